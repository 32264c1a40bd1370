//! Links come back after crashes and partitions, and two computers keep only one link between them.

use cordial_sim::World;

use crate::{HOUR, MINUTE, SECOND, line};

#[test]
fn a_link_is_back_at_once_after_a_crash_that_the_other_side_has_not_noticed() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    for (n, (crashes, writes)) in [(ann, bob), (bob, ann), (bob, ann)].into_iter().enumerate() {
        world.crash(crashes);
        world.post(writes, "While you were away");
        world.start(crashes);
        world.pass(SECOND);
        assert_eq!(world.feed(crashes).len(), n + 1);
    }
}

#[test]
fn a_link_is_back_within_about_a_minute_of_a_long_partition() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.move_to_side(ann, 1);
    world.pass(5 * HOUR);
    assert!(!world.sees(ann, bob).connected);
    world.move_to_side(ann, 0);
    world.pass(MINUTE + 10 * SECOND);
    assert!(world.sees(ann, bob).connected);
}

#[test]
fn two_who_dial_at_once_keep_the_same_one_link() {
    for seed in 0..30 {
        let mut world = World::new(seed);
        let [ann, bob] = world.people(["Ann", "Bob"]);
        world.follow_at_address(ann, bob);
        world.follow_at_address(bob, ann);
        world.pass(SECOND / 5);
        for _ in 0..100 {
            assert!(
                world.sees(ann, bob).connected && world.sees(bob, ann).connected,
                "seed {seed}"
            );
            world.pass(SECOND / 50);
        }
        let sent = world.sent(ann).blocks;
        world.post(ann, "Once");
        world.settle();
        assert_eq!(world.sent(ann).blocks, sent + 1, "seed {seed}");
    }
}

#[test]
fn a_block_that_a_crash_took_back_was_never_sent() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    // A crash does not always lose an unflushed write, so repeat until one does.
    let mut lost = 0;
    while lost == 0 {
        world.post(ann, "Not flushed");
        lost = world.crash(ann);
        world.start(ann);
        world.settle();
    }
    let spared = world.feed(ann).len();
    world.post(ann, "In its place");
    world.settle();
    assert_eq!((world.feed(bob).len(), world.feed(bob)), (spared + 1, world.feed(ann)));
    assert!(!world.sees(bob, ann).forked);
}

#[test]
fn many_friends_who_are_away_are_dialled_no_more_in_all_than_a_few() {
    let dials_in_an_hour = |friends| {
        let mut world = World::unchecked(1);
        let ann = world.person("Ann");
        for _ in 0..friends {
            let friend = world.person("Friend");
            world.befriend(&[ann, friend]);
            world.pass(SECOND);
            world.stop(friend);
        }
        world.pass(HOUR);
        let before = world.sent(ann).dials;
        world.pass(HOUR);
        world.sent(ann).dials - before
    };
    let [few, many] = [16, 96].map(dials_in_an_hour);
    assert!(few > 1000 && many < few * 5 / 4, "{few} and {many}");
}

#[test]
fn a_crowd_of_absent_friends_is_only_probed_and_each_is_still_found() {
    let mut world = World::unchecked(1);
    let ann = world.person("Ann");
    let friends = Vec::from_iter((0..60).map(|_| world.person("Friend")));
    friends.iter().for_each(|&friend| world.befriend(&[ann, friend]));
    world.settle();
    world.everyone().into_iter().for_each(|who| world.stop(who));
    let before = world.sent(ann);
    world.start(ann);
    world.pass(crate::MINUTE);
    let after = world.sent(ann);
    assert!((after.dials - after.probes) - (before.dials - before.probes) <= 16 + 7);

    world.set_conduct(friends[0], cordial_sim::Conduct::Outdated);
    friends[..2].iter().for_each(|&friend| world.start(friend));
    world.pass(3 * HOUR);
    let cause = world.sees(ann, friends[0]).absence.map(|absence| absence.cause);
    assert!(
        world.are_linked(ann, friends[1]) && cause == Some(cordial_core::view::Cause::Incompatible)
    );
}
