//! Ceasing to hand something on: hiding a reply, blocking its author, and undoing a repost.

use cordial_core::{BlockId, Command, ContactSetting, Outcome};
use cordial_sim::{Who, World};

use crate::{NOTHING, audience, is_on_disk, line, refusal, shown};

/// Ann's audience, in which Eve has written a reply to Ann's post that everyone has.
fn trolled() -> (World, [Who; 3], [BlockId; 2]) {
    let (mut world, people @ [ann, bob, eve]) = audience(["Ann", "Bob", "Eve"]);
    let post = world.post(ann, "Fair on Sunday");
    world.settle();
    let reply = world.respond(eve, post, "Rubbish");
    world.settle();
    assert_eq!(world.thread(bob, post), ["Fair on Sunday", "Rubbish"]);
    (world, people, [post, reply])
}

fn newcomer(world: &mut World, author: Who) -> Who {
    let (link, new) = (world.follow_link(author, None), world.person("New"));
    world.accept(new, &link);
    world.settle();
    new
}

#[test]
fn the_owner_of_a_thread_hides_a_reply_for_everyone_and_can_undo_it() {
    let (mut world, [ann, bob, eve], [post, reply]) = trolled();
    assert!(refusal(&mut world, bob, Command::Hide(reply, true)).contains("under a post of yours"));
    world.act(ann, Command::Hide(reply, true));
    let new = newcomer(&mut world, ann);
    for who in [ann, bob, new] {
        assert_eq!(world.thread(who, post), ["Fair on Sunday"]);
        assert_eq!(shown(&world, who, post).responses, 0);
    }
    assert!(!is_on_disk(&mut world, new, b"Rubbish") && shown(&world, eve, reply).hidden);

    world.act(ann, Command::Hide(reply, false));
    world.settle();
    for who in [ann, bob, new] {
        assert_eq!(world.thread(who, post), ["Fair on Sunday", "Rubbish"]);
    }
}

#[test]
fn what_a_blocked_person_wrote_is_handed_on_no_more_and_they_are_not_suggested() {
    let (mut world, [ann, bob, eve], [post, _]) = trolled();
    world.react(eve, post, "💩");
    world.settle();
    world.act(ann, Command::ContactSetting(world.id(eve), ContactSetting::Blocked(true)));
    world.respond(eve, post, "More rubbish");
    let new = newcomer(&mut world, ann);
    for who in [ann, bob, new] {
        assert_eq!(world.thread(who, post), ["Fair on Sunday"]);
        assert!(shown(&world, who, post).reactions.is_empty());
        assert_eq!(world.query(who).suggestions(9).unwrap(), []);
    }
    assert!(!is_on_disk(&mut world, new, b"ubbish"));
}

#[test]
fn a_repost_that_is_undone_does_not_reach_a_newcomer() {
    let (mut world, [eve, ann]) = line(["Eve", "Ann"]);
    let post = world.post(eve, "Rubbish");
    world.settle();
    world.echo(ann, post);
    world.edit(eve, post, "Worse rubbish");
    world.settle();
    world.act(ann, Command::UndoEcho(post));
    let new = newcomer(&mut world, ann);
    assert_eq!(world.feed(new), NOTHING);
    assert!(!is_on_disk(&mut world, new, b"ubbish"));
}

#[test]
fn the_founder_of_a_public_group_hides_a_message_there() {
    let (mut world, [bob, ann, eve]) = line(["Bob", "Ann", "Eve"]);
    let group = world.public_group(ann, "Village", &[bob, eve]);
    world.settle();
    let message = world.say(eve, group, "Rubbish");
    world.settle();
    assert_eq!(world.chat(bob, group), ["Rubbish"]);
    world.act(ann, Command::Hide(message, true));
    world.settle();
    assert!([ann, bob].iter().all(|&who| world.chat(who, group).is_empty()));

    let found = world.query(ann).resolve_hidden(&message.to_string()).unwrap();
    world.act(ann, Command::Hide(found, false));
    world.settle();
    assert_eq!(world.chat(bob, group), ["Rubbish"]);
}

#[test]
fn joining_a_public_group_says_when_it_follows_its_founder_again() {
    let (mut world, [bob, ann, cat]) = line(["Bob", "Ann", "Cat"]);
    let group = world.public_group(ann, "Village", &[]);
    let text = world.group_invite(ann, group).to_string();
    world.unfollow(bob, ann);
    let says_so = [bob, cat].map(|who| {
        let outcome = world
            .act(who, Command::Accept { text: text.clone(), addresses: world.interfaces(who) });
        matches!(outcome, Outcome::Accepted { follows_again: true, .. })
    });
    assert_eq!(says_so, [true, false]);
}

#[test]
fn a_founder_does_not_follow_again_whoever_joins_without_being_asked() {
    let (mut world, [ann, eve]) = line(["Ann", "Eve"]);
    let group = world.public_group(ann, "Village", &[]);
    let code = world.group_invite(ann, group);
    world.unfollow(ann, eve);
    world.settle();
    world.accept(eve, &code);
    world.settle();
    assert!(!world.sees(ann, eve).following);
    assert_eq!(world.query(ann).requests().unwrap()[0].group, Some(group));
}
