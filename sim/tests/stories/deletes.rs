//! Deleting for everyone.

use cordial_core::view::{History, SpaceKind};
use cordial_core::wire::{Frame, Parcel};
use cordial_core::{BlockId, Command, Error, GroupChange, Terms, Topic};
use cordial_sim::{Who, World};

use crate::by_hand::{DELETE, cbor};
use crate::{
    NOTHING, family, handmade, in_each_space, is_on_disk, line, pushed, refusal, reposted_twice,
};

fn stores_text(world: &mut World, who: Who, text: &str) -> bool {
    is_on_disk(world, who, text.as_bytes())
}

fn is_gone(world: &World, who: Who, id: BlockId) -> bool {
    matches!(world.query(who).resolve_message(&id.to_string()), Err(Error::Deleted))
}

#[test]
fn a_deleted_message_is_gone_with_its_edits_from_views_quotes_searches_and_disks() {
    in_each_space(|world, people @ [ann, bob, cat], id| {
        let reply = world.respond(ann, id, "Save me some");
        world.edit(bob, id, &"The quinces are ".repeat(100));
        world.settle();
        assert_eq!(world.search(ann, &Terms::words("quince")).len(), 1);
        let is_admin = world.query(ann).message(id).unwrap().space.kind == SpaceKind::PrivateGroup;
        let (other, why) = match is_admin {
            true => (cat, "only Bob or an admin can delete this message for everyone"),
            false => (ann, "only Bob can delete this message"),
        };
        assert_eq!(refusal(world, other, Command::Delete(id)), why);

        let delete = world.delete(bob, id);
        assert_eq!(world.delete(bob, id), delete);
        world.settle();
        for who in people {
            let reply = world.query(who).message(reply).unwrap();
            assert!(is_gone(world, who, id) && reply.parent_deleted && reply.parent_text.is_none());
            for word in ["plums", "quinces"] {
                assert!(
                    world.search(who, &Terms::words(word)).is_empty()
                        && !stores_text(world, who, word)
                );
            }
            assert!(world.query(who).chats().unwrap().iter().all(|chat| chat.unread <= 1));
        }
        world.check_silence();
    });
}

#[test]
fn a_delete_reaches_those_who_saw_only_an_echo_of_an_echo() {
    let (mut world, people @ [ann, bob, ..], post) = reposted_twice("The plums are ripe");
    world.edit(ann, post, "The plums are gone");
    world.act(bob, Command::UndoEcho(post));
    world.settle();
    assert!(people.iter().all(|who| stores_text(&mut world, *who, "plums")));
    world.delete(ann, post);
    world.settle();
    for who in people {
        assert_eq!((world.feed(who).len(), world.query(who).post_count().unwrap()), (0, 0));
        assert!(!stores_text(&mut world, who, "plums"));
    }
    world.check_silence();
}

#[test]
fn a_newcomer_is_never_sent_it_even_while_an_echoer_has_yet_to_hear() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.befriend(&[ann, cat]);
    let post = world.post(ann, "The plums are ripe");
    world.settle();
    world.echo(bob, post);
    world.settle();
    world.stop(bob);
    world.delete(ann, post);
    world.settle();

    world.tap();
    let dan = world.person("Dan");
    world.befriend(&[cat, dan]);
    world.follow(dan, bob);
    world.settle();
    assert!(!world.query(dan).heads(Topic::public(world.id(bob))).unwrap().is_empty());
    world.follow(dan, ann);
    world.start(bob);
    world.settle();
    assert!(world.tapped_for(dan).all(|frame| !cordial_sim::contains(&frame.encode(), b"plums")));
    assert_eq!(world.feed(dan), NOTHING);
    world.check_silence();
}

#[test]
fn a_newcomer_to_a_shared_history_reads_all_but_what_was_deleted() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.act(ann, Command::ChangeGroup(group, GroupChange::History(History::Shared)));
    world.settle();
    let [_, secret, _] = ["One", "A secret", "Three"].map(|text| world.say(bob, group, text));
    world.delete(bob, secret);
    world.settle();
    world.stop(bob);
    let cat = world.person("Cat");
    world.befriend(&[ann, cat]);
    world.settle();
    world.act(ann, Command::ChangeGroup(group, GroupChange::Add(world.id(cat))));
    world.settle();
    assert_eq!(world.chat(cat, group), ["One", "Three"]);
    world.check_silence();
}

#[test]
fn a_peer_who_kept_the_body_cannot_bring_it_back() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let post = world.post(ann, "The plums are ripe");
    let (chain, head) = world.query(ann).heads(Topic::public(world.id(ann))).unwrap()[0];
    let block = world.query(ann).block(chain, head).unwrap().unwrap().raw().clone();
    world.delete(ann, post);
    world.settle();
    world.inject(ann, bob, Frame::Blocks(vec![Parcel { block, age: None }]));
    world.settle();
    assert!(world.feed(bob).is_empty() && !stores_text(&mut world, bob, "plums"));
}

#[test]
fn an_edit_from_another_device_that_crosses_a_delete_is_deleted_too() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let post = world.post(ann, "The plums are ripe");
    let laptop = world.install(world.identity(ann).clone());
    world.follow_at_address(laptop, bob);
    world.settle();
    world.stop(bob);
    world.edit(laptop, post, "The pears are ripe");
    world.delete(ann, post);
    world.start(bob);
    world.settle();
    for who in [ann, laptop, bob] {
        assert!(world.feed(who).is_empty() && !stores_text(&mut world, who, "are ripe"));
    }
    world.check_silence();
}

#[test]
fn a_repost_can_be_taken_back_and_made_again() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let post = world.post(ann, "The plums are ripe");
    world.settle();
    for _ in 0..6 {
        world.echo(bob, post);
        world.settle();
        assert_eq!(world.feed(cat), ["The plums are ripe"]);
        world.act(bob, Command::UndoEcho(post));
        world.settle();
        assert_eq!(world.feed(cat), NOTHING);
        assert_eq!(world.messages(ann)[0].echoed_by, []);
    }
    assert_eq!([ann, bob, cat].map(|who| world.query(who).post_count().unwrap()), [1, 1, 0]);
}

#[test]
fn the_responses_to_a_deleted_post_stay_one_thread() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let post = world.post(ann, "What is ripe?");
    world.settle();
    let [first, _] = ["Plums", "Pears"].map(|text| world.respond(bob, post, text));
    world.delete(ann, post);
    world.settle();
    assert_eq!(world.thread(ann, first), ["Plums", "Pears"]);
}

#[test]
fn false_deletes_make_an_echoer_write_once_and_copy_nothing_unverified() {
    let (mut world, [ann, bob, ..], post) = reposted_twice("The plums are ripe");
    let before = world.blocks_by(bob, bob).len();
    for index in 0..5 {
        let mut cause = handmade(&world, ann, 99, false, b"Contraband".to_vec());
        cause.signature = Default::default();
        let drops = vec![(cordial_core::DeviceId::from_bytes([1; 8]), (50 + index, post))];
        let body = cbor((DELETE, drops, cause));
        world.inject(ann, bob, pushed(handmade(&world, ann, index, false, body)));
        world.settle();
    }
    assert_eq!(world.blocks_by(bob, bob).len(), before);

    let (mut world, [ann, bob, ..], post) = reposted_twice("The plums are ripe");
    for index in 0..5 {
        let drops = vec![(cordial_core::DeviceId::from_bytes([1; 8]), (50 + index, post))];
        let body = cbor((DELETE, drops));
        world.inject(ann, bob, pushed(handmade(&world, ann, index, false, body)));
        world.settle();
    }
    assert_eq!(world.blocks_by(bob, bob).len(), before + 1);
}
