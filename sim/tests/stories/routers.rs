//! Getting through routers, and what people are told when that fails.

use cordial_core::Command;
use cordial_core::view::{Cause, Reachability};
use cordial_core::wire::{Frame, PathFrame};
use cordial_sim::{Router, Who, World};

use crate::{HOUR, MINUTE, SECOND};

fn behind(world: &mut World, name: &str, router: Router) -> Who {
    let (who, site) = (world.person(name), world.site(router));
    world.move_to(who, site);
    world.pass(2 * SECOND);
    who
}

/// Ann and Bob are each behind a `router`, and follow each other without having swapped addresses.
/// Both are friends with Cat and Dan, who are directly on the internet.
fn with_two_friends(router: Router) -> (World, [Who; 4]) {
    let mut world = World::new(1);
    let [ann, bob] = ["Ann", "Bob"].map(|name| behind(&mut world, name, router));
    let [cat, dan] = world.people(["Cat", "Dan"]);
    for pair in [[cat, ann], [cat, bob], [dan, ann], [dan, bob]] {
        world.befriend(&pair);
    }
    world.follow(ann, bob);
    world.follow(bob, ann);
    world.settle();
    (world, [ann, bob, cat, dan])
}

fn cause(world: &World, who: Who, whom: Who) -> Option<Cause> {
    world.sees(who, whom).absence.map(|absence| absence.cause)
}

#[test]
fn a_friend_in_common_has_two_dial_at_once_however_long_one_of_them_had_given_up() {
    let (mut world, [ann, bob, ..]) = with_two_friends(Router::Home);
    for minutes in 0..10 {
        world.stop(bob);
        world.pass(HOUR + minutes * 7 * SECOND);
        assert_eq!(cause(&world, ann, bob), Some(Cause::Away));
        world.start(bob);
        world.pass(SECOND);
        assert!(world.sees(ann, bob).connected);
        assert_eq!(world.query(bob).reachability().unwrap(), Reachability::BehindRouter);
    }
}

#[test]
fn between_strict_routers_friends_carry_everything_and_nobody_keeps_asking() {
    let (mut world, [ann, bob, cat, dan]) = with_two_friends(Router::Strict);
    let absence = world.sees(ann, bob).absence.unwrap();
    assert_eq!(
        (absence.cause, Vec::from_iter(absence.seen_by.iter().map(|it| &*it.label))),
        (Cause::Blocked, vec!["Cat", "Dan"])
    );
    assert_eq!(world.query(ann).reachability().unwrap(), Reachability::BehindStrictRouter);

    let chat = world.direct(ann, bob);
    world.post(ann, "In public");
    world.say(ann, chat, "In private");
    world.pass(SECOND);
    assert_eq!([world.feed(bob), world.chat(bob, chat)], [["In public"], ["In private"]]);
    world.settle();
    world.check_silence();

    world.stop(bob);
    world.pass(SECOND);
    assert_eq!(cause(&world, ann, bob), Some(Cause::Away));
    world.stop(cat);
    world.stop(dan);
    world.pass(MINUTE);
    assert_eq!(cause(&world, ann, bob), Some(Cause::Silent));
}

#[test]
fn a_reply_code_gets_through_at_once_however_late_it_is_accepted() {
    for delay in 0..20 {
        let mut world = World::new(1);
        let [ann, bob] = ["Ann", "Bob"].map(|name| behind(&mut world, name, Router::Home));
        for who in [ann, bob] {
            world.act(
                who,
                Command::Configure { key: "stun".into(), value: "stun.example.org".into() },
            );
        }
        world.pass(SECOND);
        let invite = world.invite(ann, 1);
        let reply = world.accept(bob, &invite);
        world.pass(3 * HOUR + delay * 3 * SECOND);
        assert_eq!(cause(&world, bob, ann), Some(Cause::Silent));
        world.accept(ann, &reply);
        world.pass(SECOND);
        assert!(world.sees(ann, bob).is_friend() && world.sees(bob, ann).is_friend());
    }
}

#[test]
fn a_friend_finds_out_whether_an_address_that_should_be_open_is() {
    let mut world = World::new(1);
    let (ann, cat) = (behind(&mut world, "Ann", Router::PortMapping), world.person("Cat"));
    let reached = |world: &World| -> Vec<_> {
        world.query(ann).network().unwrap().addresses.iter().map(|own| own.reached).collect()
    };
    assert_eq!(reached(&world), [None, None]);
    world.befriend(&[ann, cat]);
    world.settle();
    assert_eq!(reached(&world), [None, Some(true)]);

    let mapped = world.query(ann).network().unwrap().addresses[1].address.clone();
    for (key, value) in [("port-mapping", "off"), ("public-address", &mapped)] {
        world.act(ann, Command::Configure { key: key.into(), value: value.into() });
    }
    assert_eq!(world.query(ann).reachability().unwrap(), Reachability::Untested);
    world.settle();
    assert_eq!(reached(&world), [Some(false), None]);
    assert_eq!(world.query(ann).reachability().unwrap(), Reachability::BehindRouter);
    world.check_silence();
}

#[test]
fn a_stranger_is_not_believed_and_gets_nobody_dialled() {
    let mut world = World::new(1);
    let [ann, bob, eve] = world.people(["Ann", "Bob", "Eve"]);
    world.befriend(&[ann, bob]);
    world.follow_at_address(eve, ann);
    world.settle();
    world.stop(bob);
    world.settle();
    let before = (world.query(ann).network().unwrap(), world.sees(ann, bob));

    world.tap();
    let victim = "198.51.100.6:66".parse().unwrap();
    for frame in [
        PathFrame::Seen(victim),
        PathFrame::Meet(world.id(bob), victim),
        PathFrame::Introduce(world.id(bob)),
        PathFrame::Test(vec![cordial_core::Address::Ip(victim)]),
    ] {
        world.inject(eve, ann, Frame::Path(frame));
    }
    world.settle();
    assert_eq!((world.query(ann).network().unwrap(), world.sees(ann, bob)), before);
    assert!(world.tapped_for(eve).eq([&Frame::Path(PathFrame::Tested(Vec::new()))]));
}
