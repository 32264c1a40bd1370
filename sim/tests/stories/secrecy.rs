//! Who can learn the text of private messages, the existence of groups, and people's addresses.

use cordial_core::Command;
use cordial_core::GroupChange::{Add, Demote, Promote, Remove};
use cordial_core::ProfileChange;
use cordial_core::view::DraftOf;

use crate::{SECOND, contains, family, is_located, is_on_disk, line, overheard, star};

#[test]
fn someone_who_is_out_opens_nothing_written_by_anyone_who_knew_it() {
    let (mut world, [ann, bob, cat, dan], group) = family(["Ann", "Bob", "Cat", "Dan"]);
    world.say(bob, group, "1 with all");
    world.move_to_side(bob, 1);
    world.change(ann, group, Remove, cat);
    world.say(ann, group, "2 by the remover");
    world.say(bob, group, "3 by someone who had not heard");
    world.move_to_side(bob, 0);
    world.settle();
    world.say(bob, group, "4 once he had");
    world.leave(dan, group);
    world.settle();
    world.say(bob, group, "5 after a leaving");
    world.settle();

    assert_eq!(overheard(&world, ann).len(), 5);
    assert_eq!(overheard(&world, cat), ["1 with all", "3 by someone who had not heard"]);
    assert_eq!(overheard(&world, dan).last().unwrap(), "4 once he had");
}

#[test]
fn two_concurrent_removals_force_a_third_key() {
    let (mut world, [ann, bob, cat, dan, eve], group) = family(["Ann", "Bob", "Cat", "Dan", "Eve"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    world.change(ann, group, Remove, cat);
    world.change(bob, group, Remove, dan);
    world.settle();
    world.say(eve, group, "Neither may read this");
    world.settle();
    assert_eq!([ann, cat, dan].map(|who| overheard(&world, who).len()), [1, 0, 0]);
}

#[test]
fn whoever_a_dismissed_admin_lets_in_opens_nothing_written_by_anyone_who_knew() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let eve = world.person("Eve");
    world.befriend(&[bob, eve]);
    world.change(ann, group, Promote, bob);
    world.settle();
    world.say(cat, group, "Old");
    world.pass(SECOND);

    world.move_to_side(ann, 1);
    world.change(ann, group, Demote, bob);
    world.say(ann, group, "By the founder");
    world.change(bob, group, Add, eve);
    world.settle();
    world.move_to_side(ann, 0);
    world.settle();
    world.say(cat, group, "By a member");
    world.settle();
    assert_eq!((overheard(&world, cat).len(), overheard(&world, eve)), (3, vec![]));
}

#[test]
fn a_follower_and_a_carrier_get_no_text_and_no_name_and_no_disk_has_any_in_plain() {
    let (mut world, [ann, bob, cat, dan]) = star(["Ann", "Bob", "Cat", "Dan"]);
    world.befriend(&[bob, cat]);
    world.settle();
    world.tap();
    world.stop(cat);
    let (group, direct) = (world.group(ann, "Quince", &[cat]), world.direct(ann, cat));
    world.say(ann, group, "Quince jelly");
    world.say(ann, direct, &"Quince tart ".repeat(200));
    world.act(
        ann,
        Command::SaveDraft {
            of: DraftOf::Chat(group),
            message: "Quince paste".into(),
            quote: None,
        },
    );
    let (code, eve) =
        (world.code(ann, world.invitation(ann, group, None, true)), world.person("Eve"));
    world.accept(eve, &code);
    world.post(ann, "Medlar");
    world.settle();
    assert_eq!(world.query(bob).carried_count().unwrap(), 1);
    assert_eq!(world.query(ann).draft(DraftOf::Chat(group)).unwrap().message.text, "Quince paste");
    let before_cat = [bob, dan].map(|who| is_on_disk(&mut world, who, group.as_bytes()));
    world.stop(ann);
    world.start(cat);
    world.settle();

    assert_eq!(
        (overheard(&world, cat).len(), world.chat(cat, group)),
        (2, vec!["Quince jelly".into()])
    );
    assert_eq!(before_cat, [false; 2], "nor even that there is a group");
    for outsider in [bob, dan] {
        assert!(
            overheard(&world, outsider).is_empty()
                && world.query(outsider).chats().unwrap().is_empty()
        );
        assert!(
            !world.tapped_for(outsider).any(|frame| contains(&frame.encode(), group.as_bytes()))
        );
    }
    assert!(!world.tapped().any(|frame| contains(&frame.encode(), b"Quince")));
    let token = postcard::to_stdvec(&code.token.unwrap()).unwrap();
    assert!(!is_on_disk(&mut world, eve, &token), "a copy of her store cannot join in her place");
    assert!(is_on_disk(&mut world, dan, b"Medlar"), "the search would find what is there");
    for who in world.everyone() {
        assert!(!is_on_disk(&mut world, who, b"Quince"));
    }
}

#[test]
fn friends_made_through_a_third_learn_each_others_address_and_a_mere_follower_does_not() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.tap();
    world.follow(cat, ann);
    world.post(ann, "Hello");
    world.settle();
    assert_eq!((world.feed(cat).len(), is_located(&world, cat, ann)), (1, false));

    world.follow(ann, cat);
    world.settle();
    world.stop(bob);
    assert!(is_located(&world, cat, ann) && world.sees(ann, cat).connected);
}

#[test]
fn using_someones_id_as_a_name_does_not_capture_what_is_addressed_to_them() {
    let (mut world, [ann, bob, eve], group) = family(["Ann", "Bob", "Eve"]);
    let id = world.id(bob).to_string();
    let chat = world.direct(ann, bob);
    for given in [&id[..], &id[..12], &id[..8]] {
        world.act(eve, Command::SetProfile(ProfileChange::name(given)));
        world.public_group(eve, given, &[ann]);
        world.settle();
        let query = world.query(ann);
        assert_eq!(query.resolve_chat(given).unwrap(), chat);
        let people = [
            query.resolve_member(group, given),
            query.resolve_friend(given),
            query.resolve_person(given),
        ];
        assert_eq!(people.map(Result::unwrap), [world.id(bob); 3]);
    }
}
