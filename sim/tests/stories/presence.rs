//! Who in a group is shown one's address, and that one is online.

use cordial_core::GroupChange::{Add, Remove, Transfer};
use cordial_core::view::{ChatState, Delivery};
use cordial_core::wire::{Frame, GroupFrame};
use cordial_core::{Command, ContactSetting, SpaceId};
use cordial_sim::{Who, World};

use crate::{HOUR, MINUTE, family, is_located, star};

fn block(world: &mut World, who: Who, whom: Who, is_blocked: bool) {
    world.act(who, Command::ContactSetting(world.id(whom), ContactSetting::Blocked(is_blocked)));
}

fn sees_online(world: &World, who: Who, group: SpaceId, whom: Who) -> bool {
    let members = world.query(who).members(group).unwrap();
    members.iter().any(|member| member.id == world.id(whom) && member.connected)
}

/// Ann has added Bob and Cat, who do not know each other, to a group. Only Cat has joined.
fn invited() -> (World, [Who; 3], SpaceId) {
    let (mut world, people @ [ann, bob, cat]) = star(["Ann", "Bob", "Cat"]);
    world.tap();
    let group = world.group(ann, "Family", &[bob, cat]);
    world.settle();
    world.join(&[cat], group);
    (world, people, group)
}

#[test]
fn someone_who_is_added_shows_strangers_nothing_until_they_join_or_write() {
    for writes in [false, true] {
        let (mut world, [ann, bob, cat], group) = invited();
        world.say(cat, group, "Welcome");
        world.pass(HOUR);
        assert!(
            world.listed(bob, group).unwrap().invited && !world.listed(cat, group).unwrap().invited
        );
        assert_eq!(world.chat(bob, group), ["Welcome"]);
        assert!(!is_located(&world, cat, bob) && !world.has_told(bob, cat));
        let members = world.query(ann).members(group).unwrap();
        assert_eq!(
            Vec::from_iter(members.iter().filter(|it| it.invited).map(|it| &*it.name)),
            ["Bob"]
        );

        match writes {
            true => _ = world.say(bob, group, "Thank you"),
            false => world.join(&[bob], group),
        }
        world.settle();
        assert!(is_located(&world, cat, bob) && sees_online(&world, cat, group, bob));
        assert!(!world.listed(bob, group).unwrap().invited);
    }
}

#[test]
fn declining_shows_strangers_nothing_either() {
    let (mut world, [_, bob, cat], group) = invited();
    world.leave(bob, group);
    world.pass(HOUR);
    assert!(!world.sees_as_member(cat, group, bob));
    assert!(!is_located(&world, cat, bob) && !world.has_told(bob, cat));
    assert_eq!(world.listed(bob, group).unwrap().state, ChatState::Left);
}

#[test]
fn having_joined_once_does_not_show_someone_who_is_added_again_to_newer_members() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.change(ann, group, Remove, bob);
    let (code, cat) = (world.group_invite(ann, group), world.person("Cat"));
    world.accept(cat, &code);
    world.settle();
    world.change(ann, group, Add, bob);
    world.pass(HOUR);
    assert!(world.sees_as_member(cat, group, bob) && world.listed(bob, group).unwrap().invited);
    assert!(!is_located(&world, cat, bob) && !world.has_told(bob, cat));
}

#[test]
fn someone_blocked_gets_no_link_presence_or_address_and_the_group_goes_on_through_others() {
    let (mut world, [ann, bob, eve], group) = family(["Ann", "Bob", "Eve"]);
    assert!(sees_online(&world, eve, group, bob));
    block(&mut world, bob, eve, true);
    world.pass(MINUTE);
    world.tap();
    for who in [bob, eve] {
        world.stop(who);
        world.start(who);
    }
    world.act(bob, Command::Typing(group));
    world.say(bob, group, "From Bob");
    world.say(eve, group, "From Eve");
    for _ in 0..600 {
        world.pass(MINUTE / 600);
        assert!(
            !sees_online(&world, eve, group, bob)
                && world.listed(eve, group).unwrap().typing.is_empty()
        );
    }
    world.pass(HOUR);
    assert!(!is_located(&world, eve, bob) && !world.has_told(bob, eve));
    assert_eq!(world.chat(ann, group).len(), 2);
    assert_eq!(world.chat(eve, group).len(), 2);
    assert_eq!(world.ticks(eve, group), [Delivery::Carried], "a mark would show that he is there");

    block(&mut world, bob, eve, false);
    world.settle();
    assert!(sees_online(&world, eve, group, bob));
}

#[test]
fn someone_who_was_blocked_before_they_came_is_never_told_the_address() {
    let (mut world, [ann, bob, eve]) = star(["Ann", "Bob", "Eve"]);
    block(&mut world, bob, eve, true);
    world.settle();
    world.tap();
    let group = world.group(ann, "Family", &[bob, eve]);
    world.settle();
    world.join(&[bob, eve], group);
    assert!(is_located(&world, bob, eve));
    assert!(!is_located(&world, eve, bob) && !world.has_told(bob, eve));
}

#[test]
fn two_members_become_friends_with_no_invite_code_even_if_never_online_together() {
    let (mut world, [_, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.stop(cat);
    world.follow(bob, cat);
    world.settle();
    world.stop(bob);
    world.start(cat);
    world.settle();
    let requests = world.query(cat).requests().unwrap();
    let asking: Vec<_> = requests.iter().map(|it| (&*it.name, it.met_in.as_deref())).collect();
    assert_eq!(asking, [("Bob", Some("Family"))]);

    world.act(cat, Command::Approve(world.id(bob), None));
    world.start(bob);
    world.settle();
    let chat = world.direct(bob, cat);
    world.say(bob, chat, "Just us");
    world.settle();
    assert_eq!(world.chat(cat, chat), ["Just us"]);
    assert!(world.query(cat).requests().unwrap().is_empty());
    assert!(
        world.query(cat).members(group).unwrap().iter().any(|it| it.name == "Bob" && it.friend)
    );
}

#[test]
fn someone_who_is_blocked_is_passed_no_mark_of_whoever_blocked_them() {
    let (mut world, [bob, ann, cat, mal], group) = family(["Bob", "Ann", "Cat", "Mal"]);
    world.act(ann, Command::ContactSetting(world.id(mal), ContactSetting::Blocked(true)));
    world.say(cat, group, "Read this");
    world.settle();
    world.stop(cat);
    world.tap();
    world.act(ann, Command::MarkRead(group, None));
    world.settle();
    let has_mark = |who| {
        let mut frames = world.tapped_for(who);
        frames.any(|frame| matches!(frame, Frame::Group(_, GroupFrame::Marks(_))))
    };
    assert_eq!([bob, mal].map(has_mark), [true, false]);
}

#[test]
fn declining_a_group_that_one_has_been_handed_shows_strangers_nothing() {
    let (mut world, [ann, bob, vic]) = star(["Ann", "Bob", "Vic"]);
    world.tap();
    let group = world.group(ann, "Club", &[bob, vic]);
    world.settle();
    world.join(&[bob], group);
    world.change(ann, group, Transfer, vic);
    world.settle();
    world.stop(ann);
    world.leave(vic, group);
    world.settle();
    world.start(ann);
    world.settle();
    assert!(!world.has_told(vic, bob) && !is_located(&world, bob, vic));
    assert!(!world.sees_as_member(bob, group, vic));
}
