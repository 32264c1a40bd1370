//! Deleting a private message: as its author, even when out of the chat; as an admin; and for
//! oneself alone.

use cordial_core::GroupChange::{Demote, Promote, Remove, Rename};
use cordial_core::view::{Happening, Item};
use cordial_core::{BlockId, Command, Composition, ContactSetting, Outcome, SpaceId, Terms};
use cordial_sim::{Who, World, overhear};

use crate::{HOUR, NOTHING, family, line, newcomer, refusal};

/// Who deleted the message `id`, according to the placeholder that `who` has for it.
fn deleter(world: &World, who: Who, chat: SpaceId, id: BlockId) -> Option<String> {
    world.lines(who, chat).into_iter().find_map(|line| match line.item {
        Item::Notice(notice) if notice.id == id => Some(notice.who.label),
        _ => None,
    })
}

#[test]
fn someone_who_has_left_or_been_removed_can_still_delete_their_own_message() {
    for is_removed in [false, true] {
        let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
        let [_, regretted] = ["Kept", "Regretted"].map(|text| world.say(bob, group, text));
        world.edit(bob, regretted, "Still regretted");
        world.settle();
        match is_removed {
            true => world.change(ann, group, Remove, bob),
            false => world.leave(bob, group),
        }
        world.pass(HOUR);
        world.stop(ann);
        world.delete(bob, regretted);
        world.settle();
        assert!(!world.are_linked(bob, cat), "he hangs up once it is taken");
        world.stop(bob);
        world.start(ann);
        world.settle();
        for who in [ann, cat] {
            assert_eq!(world.chat(who, group), ["Kept"]);
            assert_eq!(deleter(&world, who, group, regretted).unwrap(), "Bob");
            world.check_store(who);
        }
        world.check_silence();
    }
}

#[test]
fn a_message_can_be_deleted_after_either_of_two_friends_has_blocked_the_other() {
    for author_blocks in [true, false] {
        let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
        let chat = world.direct(ann, bob);
        let id = world.say(ann, chat, "Regretted");
        world.settle();
        let [who, whom] = if author_blocks { [ann, bob] } else { [bob, ann] };
        let blocking = |is| Command::ContactSetting(world.id(whom), ContactSetting::Blocked(is));
        let [block, unblock] = [true, false].map(blocking);
        world.act(who, block);
        world.pass(HOUR);
        world.delete(ann, id);
        world.pass(HOUR);
        assert!(!world.sees(whom, who).connected && !world.are_linked(ann, bob));
        // Someone who is blocked gets no link, so without a carrier their delete has to wait.
        if !author_blocks {
            world.act(bob, unblock);
            world.pass(HOUR);
        }
        assert_eq!(world.chat(bob, chat), NOTHING, "the author blocks: {author_blocks}");
        assert_eq!(deleter(&world, bob, chat, id).unwrap(), "Ann");
    }
}

#[test]
fn an_admin_deletes_anyones_message_and_its_file_and_a_member_does_not() {
    let (mut world, [ann, bob, cat, dan], group) = family(["Ann", "Bob", "Cat", "Dan"]);
    world.stop(dan);
    world.settle();
    let photo = world.file(bob, "rude.jpg", 1000);
    let (file, message) = (photo.file.id, Composition::new("Rude", vec![photo]));
    let Outcome::Written(ids) =
        world.act(bob, Command::Send { chat: group, parent: None, message })
    else {
        unreachable!()
    };
    world.settle();
    assert!(refusal(&mut world, cat, Command::Delete(ids[0])).contains("Bob"));
    assert_eq!(
        [ann, cat].map(|who| world.query(who).message(ids[0]).unwrap().deletable),
        [true, false]
    );
    world.delete(ann, ids[0]);
    world.settle();
    world.start(dan);
    world.pass(2 * HOUR);

    for who in [bob, cat, dan] {
        assert_eq!(deleter(&world, who, group, ids[0]).unwrap(), "Ann");
        assert_eq!(world.listed(who, group).unwrap().unread, 0);
        assert!(world.search(who, &Terms::words("rude")).is_empty() && !world.has_file(who, file));
        world.check_store(who);
    }
    assert!(overhear(world.identity(dan), world.tapped_for(dan)).is_empty());
    let eve = newcomer(&mut world, "Eve", ann, group);
    assert_eq!(deleter(&world, eve, group, ids[0]), None, "it was before her time");
}

#[test]
fn a_message_comes_back_if_its_deleter_turns_out_to_have_been_demoted() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.change(ann, group, Promote, bob);
    let id = world.say(cat, group, "Harmless");
    world.settle();
    world.move_to_side(ann, 1);
    world.change(ann, group, Demote, bob);
    world.delete(bob, id);
    world.settle();
    assert_eq!(world.chat(cat, group), NOTHING);
    world.move_to_side(ann, 0);
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!(
            (world.chat(who, group), deleter(&world, who, group, id)),
            (vec!["Harmless".into()], None)
        );
        world.check_store(who);
    }
    world.check_silence();
}

#[test]
fn a_message_that_is_deleted_for_me_goes_from_all_my_computers_and_nobody_elses() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (chat, laptop) = (world.direct(ann, bob), world.restore(bob));
    world.follow_at_address(laptop, ann);
    let [_, id] = ["Kept", "Spoiler"].map(|text| world.say(ann, chat, text));
    world.settle();
    world.act(bob, Command::DeleteForMe(id));
    world.edit(ann, id, "Bigger spoiler");
    world.pass(HOUR);
    for who in [bob, laptop] {
        assert_eq!(world.lines(who, chat).len(), 1);
        assert_eq!(world.listed(who, chat).unwrap().unread, 1);
        assert!(world.search(who, &Terms::words("spoiler")).is_empty());
        assert!(world.query(who).message(id).is_err());
        world.check_store(who);
    }
    assert_eq!(world.chat(ann, chat), ["Kept", "Bigger spoiler"]);
}

#[test]
fn a_message_that_is_deleted_for_oneself_can_still_be_deleted_for_everyone() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let id = world.say(ann, group, "Oops");
    world.settle();
    world.act(ann, Command::DeleteForMe(id));
    world.delete(ann, id);
    world.settle();
    assert_eq!(deleter(&world, bob, group, id).unwrap(), "Ann");
}

#[test]
fn what_a_dismissed_admin_did_meanwhile_leaves_its_lines() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    world.move_to_side(ann, 1);
    world.change(ann, group, Demote, bob);
    let id = world.say(cat, group, "Nobody keeps this");
    world.settle();
    world.delete(bob, id);
    world.act(bob, Command::ChangeGroup(group, Rename("Bob's".into())));
    let eve = newcomer(&mut world, "Eve", bob, group);
    world.move_to_side(ann, 0);
    world.settle();

    let notices = |who| {
        let lines = world.lines(who, group).into_iter();
        lines.filter_map(|line| if let Item::Notice(it) = line.item { Some(it) } else { None })
    };
    assert!(notices(cat).any(|it| it.what == Happening::Deleted && it.who.label == "Bob"));
    assert!(notices(ann).any(|it| matches!(it.what, Happening::Named { .. }) && it.confirmable));
    let eves = world.listed(eve, group).unwrap();
    assert_eq!((&*eves.name, eves.undone), ("Bob's", true));
    assert_eq!(world.listed(cat, group).unwrap().name, "Family");
}

#[test]
fn an_edit_erases_the_earlier_texts_in_every_space_and_a_restore_still_has_the_message() {
    crate::in_each_space(|world, [ann, bob, cat], id| {
        let reply = world.respond(ann, id, "Which?");
        for text in ["The pears are", "The figs are"] {
            world.edit(bob, id, text);
            world.settle();
        }
        let restored = [ann, bob, cat].map(|who| world.restore(who));
        restored.iter().zip([ann, bob, cat]).for_each(|(&new, old)| world.befriend(&[old, new]));
        world.settle();
        for who in [ann, bob, cat].into_iter().chain(restored) {
            let message = world.query(who).message(id).unwrap();
            assert_eq!((&*message.text, message.edited), ("The figs are", true), "{who:?}");
            assert_eq!(world.query(who).message(reply).unwrap().parent, Some(id));
            assert!(
                !crate::is_on_disk(world, who, b"plums")
                    && !crate::is_on_disk(world, who, b"pears"),
                "{who:?}"
            );
            world.check_store(who);
        }
        world.check_silence();
    });
}

#[test]
fn an_edit_erases_the_first_text_down_a_line_of_reposts_and_a_delete_erases_the_rest() {
    let (mut world, people @ [ann, _, _, dan], post) = crate::reposted_twice("Plums");
    world.edit(ann, post, "Pears");
    world.settle();
    let eve = world.person("Eve");
    world.echo(dan, post);
    world.befriend(&[dan, eve]);
    world.settle();
    for who in people.into_iter().chain([eve]) {
        assert_eq!(
            (world.feed(who), crate::is_on_disk(&mut world, who, b"Plums")),
            (vec!["Pears".into()], false),
            "{who:?}"
        );
        assert_eq!(world.search(who, &cordial_core::Terms::words("pears")), ["Pears"]);
        world.check_store(who);
    }
    world.delete(ann, post);
    world.settle();
    for who in people.into_iter().chain([eve]) {
        assert!(
            world.feed(who).is_empty() && !crate::is_on_disk(&mut world, who, b"Pears"),
            "{who:?}"
        );
        world.check_store(who);
    }
    world.check_liveness();
    world.check_silence();
}
