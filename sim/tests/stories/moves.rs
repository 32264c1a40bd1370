//! People move and computers sleep, and links come back within five seconds.

use cordial_core::GroupChange;
use cordial_core::view::Cause;
use cordial_core::wire::{Frame, PathFrame};
use cordial_sim::{Router, Who, World};

use crate::{HOUR, MINUTE, SECOND, family, line, star};

/// Whether a direct message arrives within a quarter of a second, which needs a direct link between
/// the two.
fn are_linked(world: &mut World, from: Who, to: Who) -> bool {
    let chat = world.direct(from, to);
    let before = world.chat(to, chat).len();
    world.say(from, chat, "Are you there?");
    world.pass(SECOND / 4);
    world.chat(to, chat).len() > before
}

/// Ann, Bob and Cat are all friends. Ann and Bob are each behind a home router, and Cat is directly
/// on the internet.
fn triangle(seed: u64) -> (World, [Who; 3]) {
    let mut world = World::new(seed);
    let [ann, bob, cat] = world.people(["Ann", "Bob", "Cat"]);
    world.befriend(&[ann, bob, cat, ann]);
    world.settle();
    for who in [ann, bob] {
        let home = world.site(Router::Home);
        world.move_to(who, home);
    }
    world.settle();
    (world, [ann, bob, cat])
}

#[test]
fn after_each_move_every_link_is_back_within_five_seconds() {
    for seed in 0..20 {
        let (mut world, [ann, bob, cat]) = triangle(seed);
        // Ann moves twice in a row, because a link that is only seconds old has to be replaced too.
        for mover in [ann, ann, bob, ann] {
            let cafe = world.site(Router::Home);
            world.move_to(mover, cafe);
            world.pass(4 * SECOND);
            for (from, to) in [(ann, bob), (bob, ann), (mover, cat), (cat, mover)] {
                assert!(are_linked(&mut world, from, to), "seed {seed}");
            }
        }
        world.settle();
        world.check_silence();
    }
}

#[test]
fn after_a_sleep_every_link_is_back_within_five_seconds_and_nobody_was_seen_meanwhile() {
    for seed in 0..20 {
        let (mut world, [ann, bob, cat]) = triangle(seed);
        world.sleep(ann, 8 * HOUR);
        world.pass(4 * SECOND);
        for (from, to) in [(ann, bob), (bob, ann), (ann, cat), (cat, ann)] {
            assert!(are_linked(&mut world, from, to), "seed {seed}");
        }

        world.post(ann, "Good night");
        let fell_asleep = world.messages(ann)[0].time;
        world.crash(bob);
        world.sleep(ann, 8 * HOUR);
        world.settle();
        let last_seen = world.sees(ann, bob).last_seen.unwrap();
        assert!(last_seen.since(fell_asleep).max(fell_asleep.since(last_seen)) < MINUTE);
    }
}

#[test]
fn members_who_are_not_friends_find_each_other_again_too() {
    let (mut world, [cat, ann, bob]) = star(["Cat", "Ann", "Bob"]);
    let group = world.group(cat, "Family", &[ann, bob]);
    world.settle();
    world.join(&[ann, bob], group);
    for mover in [ann, bob, ann] {
        let home = world.site(Router::Home);
        world.move_to(mover, home);
        world.pass(5 * SECOND);
    }
    world.crash(cat);
    world.say(ann, group, "Still here");
    world.pass(SECOND / 4);
    assert_eq!(world.chat(bob, group), ["Still here"]);
}

#[test]
fn two_who_both_moved_while_apart_meet_through_a_friend_who_stayed() {
    let (mut world, [ann, bob, cat]) = triangle(1);
    for (mover, other) in [(ann, bob), (bob, ann)] {
        world.stop(other);
        world.start(mover);
        let elsewhere = world.site(Router::PortMapping);
        world.move_to(mover, elsewhere);
        world.settle();
    }
    // Bob has learned Ann's new address from Cat, and Ann learns Bob's from Bob himself.
    world.stop(cat);
    world.start(ann);
    world.pass(70 * SECOND);
    assert!(are_linked(&mut world, ann, bob));
}

#[test]
fn a_change_that_breaks_nothing_costs_no_link_and_no_address_block() {
    let (mut world, [ann, bob, _]) = triangle(1);
    world.tap();
    world.act(ann, cordial_core::Command::Reconnect);
    world.settle();
    assert!(
        world
            .tapped()
            .all(|frame| matches!(frame, Frame::Path(PathFrame::Where | PathFrame::Seen(_))))
    );
    assert!(are_linked(&mut world, ann, bob));
}

#[test]
fn a_former_friend_who_still_follows_never_learns_a_new_address() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.befriend(&[cat, ann]);
    world.settle();
    let old = world.sees(bob, ann).address;
    world.tap();
    world.unfollow(ann, bob);
    world.settle();

    // Bob must not learn Ann's new address from Ann, from Cat, or by being on the same network.
    let cafe = world.site(Router::Home);
    world.move_to(ann, cafe);
    world.settle();
    world.move_to(bob, cafe);
    world.post(ann, "For anyone to read");
    world.settle();
    world.stop(ann);
    world.start(ann);
    world.settle();
    let ann_id = world.id(ann);
    let locates_ann = |frame: &Frame| match frame {
        Frame::Addresses(blocks) => blocks.iter().any(|block| block.edition.agent == ann_id),
        Frame::Path(PathFrame::Meet(agent, _) | PathFrame::Absent(agent)) => *agent == ann_id,
        _ => false,
    };
    assert!(world.tapped_for(cat).any(locates_ann) && !world.tapped_for(bob).any(locates_ann));
    assert_eq!(
        (world.sees(bob, ann).address, world.feed(bob)),
        (old, vec!["For anyone to read".into()])
    );

    world.inject(bob, cat, Frame::Path(PathFrame::Introduce(ann_id)));
    world.settle();
    assert!(!world.tapped_for(bob).any(locates_ann));
}

#[test]
fn friends_on_a_network_with_no_internet_find_each_other_unless_that_is_turned_off() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (cabin, boat) = (world.site(Router::Unplugged), world.site(Router::Unplugged));
    for who in [ann, bob] {
        world.move_to(who, cabin);
    }
    world.pass(4 * SECOND);
    assert!(are_linked(&mut world, ann, bob));

    world.act(
        ann,
        cordial_core::Command::Configure { key: "discovery".into(), value: "off".into() },
    );
    for who in [ann, bob] {
        world.move_to(who, boat);
    }
    world.settle();
    assert_eq!(world.sees(ann, bob).absence.unwrap().cause, Cause::Silent);
}

#[test]
fn a_new_address_does_not_overtake_an_unfollow_on_its_way_through_friends() {
    let (mut world, [ann, bob, cat, dan]) = line(["Ann", "Bob", "Cat", "Dan"]);
    world.befriend(&[cat, ann, dan, bob]);
    world.settle();
    let old = world.sees(bob, ann).address;
    world.move_to_side(ann, 1);
    world.unfollow(ann, bob);
    let cafe = world.site(Router::PortMapping);
    world.move_to(ann, cafe);
    world.route_only([[ann, cat], [cat, dan], [cat, bob], [dan, bob]]);
    world.settle();
    world.move_to_side(ann, 0);
    world.settle();
    assert_eq!(world.sees(bob, ann).address, old);
    assert_ne!(world.sees(dan, ann).address, old);
}

#[test]
fn friends_still_find_each_other_nearby_after_each_has_unfollowed_someone() {
    let (mut world, [cat, ann, bob]) = star(["Cat", "Ann", "Bob"]);
    world.befriend(&[ann, bob]);
    world.settle();
    world.stop(cat);
    for who in [ann, bob] {
        let elsewhere = world.site(Router::Unplugged);
        world.move_to(who, elsewhere);
        world.unfollow(who, cat);
    }
    world.settle();
    let cabin = world.site(Router::Unplugged);
    [ann, bob].into_iter().for_each(|who| world.move_to(who, cabin));
    world.pass(5 * SECOND);
    assert!(are_linked(&mut world, ann, bob));
}

#[test]
fn no_link_that_would_follow_us_is_kept_with_someone_who_was_removed() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.change(ann, group, GroupChange::Promote, bob);
    let home = world.site(Router::Home);
    world.move_to(bob, home);
    world.settle();
    assert_eq!(world.link_count(bob), 2);
    world.change(bob, group, GroupChange::Remove, cat);
    world.pass(MINUTE / 2);
    assert_eq!(world.link_count(bob), 1);
}

#[test]
fn an_address_that_was_planted_as_a_friends_is_not_dialled_from_the_next_network() {
    let (mut world, [ann, bob, cat]) = triangle(1);
    world.stop(bob);
    world.settle();
    let planted = "203.0.113.66:66";
    world.inject(cat, ann, Frame::Path(PathFrame::Meet(world.id(bob), planted.parse().unwrap())));
    let is_dialled = |world: &mut World| {
        world.settle();
        world.sees(ann, bob).absence.unwrap().tried.iter().any(|tried| tried.address == planted)
    };
    assert!(is_dialled(&mut world));
    let cafe = world.site(Router::Home);
    world.move_to(ann, cafe);
    assert!(!is_dialled(&mut world));
}
