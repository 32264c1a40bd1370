//! Copied folders, disks rolled back, and second computers.

use cordial_core::limits;

use crate::{MINUTE, SECOND, diamond, handmade, line, pushed};

#[test]
fn a_profile_rolled_back_and_written_to_loses_neither_branch() {
    let (mut world, [ann, bob, _, dan]) = diamond();
    let (copy, device) = (world.copy_store(ann), world.engine(ann).device());
    world.post(ann, "Lost with the disk");
    world.settle();

    world.roll_back(ann, &copy);
    world.post(ann, "Written on the old copy");
    world.settle();
    assert_ne!(world.engine(ann).device(), device);
    world.post(ann, "And on it goes");
    world.settle();
    for who in [ann, bob, dan] {
        assert_eq!(
            world.feed(who),
            ["And on it goes", "Written on the old copy", "Lost with the disk"]
        );
        let seen = world.sees(who, ann);
        assert!(seen.forked && !seen.paused);
    }
}

#[test]
fn a_profile_rolled_back_and_left_alone_gets_its_posts_back_without_a_fork() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let copy = world.copy_store(ann);
    world.post(ann, "One");
    world.settle();
    world.roll_back(ann, &copy);
    world.settle();
    world.post(ann, "Two");
    world.settle();
    assert_eq!([world.feed(ann), world.feed(bob)], [["Two", "One"]; 2]);
    assert!(!world.sees(bob, ann).forked);
}

#[test]
fn a_copy_from_before_a_friendship_gets_the_friend_back() {
    let (mut world, [ann]) = line(["Ann"]);
    let (copy, bob) = (world.copy_store(ann), world.person("Bob"));
    world.befriend(&[ann, bob]);
    world.post(bob, "Hello");
    world.settle();
    world.roll_back(ann, &copy);
    world.settle();
    assert_eq!(world.feed(ann), ["Hello"]);
}

#[test]
fn an_unfollow_that_was_lost_with_a_disk_comes_back_too() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let copy = world.copy_store(ann);
    world.unfollow(ann, bob);
    world.settle();
    world.roll_back(ann, &copy);
    world.settle();
    assert!(!world.sees(ann, bob).following && !world.sees(bob, ann).follows_me);
}

#[test]
fn an_old_fork_costs_little_more_than_its_two_branches() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.post_many(ann, 3000);
    let copy = world.copy_store(ann);
    world.post_many(ann, 100);
    world.settle();
    world.roll_back(ann, &copy);
    world.post_many(ann, 400);
    world.settle();
    assert_eq!([ann, bob].map(|who| world.query(who).post_count().unwrap()), [3500; 2]);
    let duplicates: u64 =
        [ann, bob].iter().map(|&who| world.engine(who).traffic().duplicate_blocks).sum();
    assert!(duplicates < 3 * 500, "{duplicates}");
}

#[test]
fn a_copied_folder_that_runs_beside_the_original_ends_up_as_a_second_device() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (copy, laptop) = (world.copy_store(ann), world.install(world.identity(ann).clone()));
    world.roll_back(laptop, &copy);
    world.post(ann, "From the desktop");
    world.pass(SECOND);
    world.post(laptop, "From the laptop");
    world.settle();
    assert_ne!(world.engine(ann).device(), world.engine(laptop).device());
    for who in [ann, laptop, bob] {
        assert_eq!(world.feed(who), ["From the laptop", "From the desktop"]);
    }
}

#[test]
fn a_second_installation_writes_a_chain_of_its_own() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.post(ann, "One");
    world.pass(MINUTE);
    let laptop = world.install(world.identity(ann).clone());
    world.post(laptop, "Two");
    world.befriend(&[bob, laptop]);
    world.settle();
    assert_eq!([ann, laptop, bob].map(|who| world.feed(who)), [["Two", "One"]; 3]);
    assert!(!world.sees(bob, ann).forked);
}

#[test]
fn one_branch_too_many_pauses_its_author_and_nobody_else() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    for branch in 0..=limits::BRANCHES {
        assert!(!world.sees(bob, ann).paused);
        world.inject(ann, bob, pushed(handmade(&world, ann, 1, false, vec![200, branch as u8])));
        world.pass(SECOND);
    }
    assert!(world.sees(bob, ann).paused);
    world.post(ann, "From Ann");
    world.post(cat, "From Cat");
    world.settle();
    assert_eq!(world.feed(bob), ["From Cat"]);
}

#[test]
fn two_copies_of_a_folder_that_only_read_do_not_fight_over_the_link() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let (copy, laptop) = (world.copy_store(ann), world.install(world.identity(ann).clone()));
    world.roll_back(laptop, &copy);
    world.settle();
    let sent = world.sent(bob);
    world.settle();
    assert_eq!(world.sent(bob), sent);

    world.post(bob, "For both");
    world.pass(SECOND);
    assert_eq!([world.feed(ann), world.feed(laptop)], [["For both"]; 2]);
}

#[test]
fn an_unfollow_on_the_shorter_branch_of_a_fork_still_arrives() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.unfollow(bob, ann);
    world.settle();
    let copy = world.copy_store(ann);
    world.post_many(ann, 10);
    world.settle();
    world.roll_back(ann, &copy);
    world.unfollow(ann, bob);
    world.settle();
    assert!(!world.sees(bob, ann).follows_me);
}

#[test]
fn a_former_friend_is_not_pushed_their_own_blocks_for_ever() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    // A group keeps both of Ann's computers linked with Bob.
    world.group(ann, "Choir", &[bob]);
    let laptop = world.install(world.identity(ann).clone());
    world.set_clock_error(laptop, -60);
    world.follow_at_address(laptop, bob);
    world.settle();
    world.unfollow(ann, bob);
    world.unfollow(bob, ann);
    world.settle();
    // Ann now discloses nothing of her own to Bob.
    let held = world.blocks_by(bob, ann).len();
    let block = handmade(&world, ann, 1, false, vec![200]);
    world.inject(bob, ann, pushed(block.clone()));
    world.inject(laptop, bob, pushed(block));
    world.settle();
    assert_eq!(world.blocks_by(bob, ann).len(), held + 1);
    let sent = world.sent(bob);
    world.settle();
    assert_eq!(world.sent(bob), sent);
}
