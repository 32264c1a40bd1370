//! Forks and what can cause them: copied profile folders, rolled-back disks and second computers.

use cordial_core::{Command, limits};

use crate::{MINUTE, SECOND, diamond, family, handmade, line, pushed};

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
fn a_folder_can_be_put_back_any_number_of_times_and_every_message_arrives() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let chat = world.direct(ann, bob);
    world.say(ann, chat, "Before");
    world.say(ann, group, "Before");
    world.settle();
    let copy = world.copy_store(ann);
    // Cat is away throughout, so she has to learn of all the branches at once.
    world.stop(cat);
    const TIMES: usize = 40;
    for time in 0..TIMES {
        world.roll_back(ann, &copy);
        world.post(ann, &format!("Post {time}"));
        _ = [chat, group].map(|space| world.say(ann, space, &format!("Message {time}")));
        world.pass(MINUTE);
        world.say(ann, chat, "And another");
        world.pass(MINUTE);
        assert_eq!(world.chat(bob, chat).len(), 3 + 2 * time);
    }
    world.start(cat);
    world.settle();
    for who in [ann, bob, cat] {
        assert_eq!((world.feed(who).len(), world.chat(who, group).len()), (TIMES, TIMES + 1));
        world.check_store(who);
    }
    assert_eq!(world.chat(ann, chat).len(), 1 + 2 * TIMES);
    world.check_silence();

    // A removal names every branch, so it takes none of them back.
    world.leave(ann, group);
    world.settle();
    assert_eq!(world.chat(cat, group).len(), TIMES + 1);
}

#[test]
fn branches_and_chains_are_bounded_by_their_authors_quota_and_all_reach_a_latecomer() {
    // So many past the free ones cost a little over a mebibyte.
    const PAID: usize = 32;
    for (free, is_chains) in [(limits::BRANCHES, false), (limits::CHAINS, true)] {
        let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
        let quota =
            |mib: &str| Command::Configure { key: "author-quota".into(), value: mib.into() };
        world.act(bob, quota("1"));
        let (before, mut made) = (world.blocks_by(bob, ann).len(), 0u16);
        while !world.sees(bob, ann).paused {
            let (device, body) =
                (if is_chains { 1 + made } else { 1 }, [&[200], &made.to_be_bytes()[..]].concat());
            world.inject(ann, bob, pushed(handmade(&world, ann, device, false, body)));
            world.pass(SECOND);
            made += 1;
        }
        assert!((free + PAID - 4..=free + PAID).contains(&made.into()), "{made}");
        world.post(ann, "From Ann");
        world.post(cat, "From Cat");
        world.settle();
        assert_eq!(world.feed(bob), ["From Cat"]);

        world.act(bob, quota("2"));
        world.follow(cat, ann);
        world.settle();
        assert_eq!(world.blocks_by(cat, ann).len(), before + usize::from(made) + 1);
        world.check_store(bob);
        world.check_silence();
    }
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
    // After the unfollows, Ann discloses none of her own chains to Bob.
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
