//! The paper's two promises, that blocks reach followers by way of friends and that the protocol is
//! grassroots, and what keeping them costs.

use cordial_core::view::Delivery;
use cordial_sim::{Conditions, Conduct, Graph, World};

use crate::{MINUTE, NOTHING, SECOND, diamond, line};

#[test]
fn a_post_crosses_any_number_of_followers_while_its_author_is_away() {
    let (mut world, people @ [ann, bob, .., fay]) =
        line(["Ann", "Bob", "Cat", "Dan", "Eve", "Fay"]);
    people.iter().for_each(|&who| world.follow(who, ann));
    people[2..].iter().for_each(|&who| world.stop(who));
    world.post(ann, "Hello");
    world.pass(SECOND);
    world.stop(ann);

    // No more than two of them are ever online together.
    let mut holder = bob;
    for &next in &people[2..] {
        world.start(next);
        world.settle();
        world.stop(holder);
        holder = next;
    }
    assert_eq!(world.feed(fay), ["Hello"]);
}

#[test]
fn nothing_passes_through_someone_who_does_not_follow_the_author() {
    let (mut world, [ann, bob, cat, dan]) = line(["Ann", "Bob", "Cat", "Dan"]);
    world.follow(dan, ann);
    world.post(ann, "Hello");
    world.settle();
    assert_eq!(world.feed(bob), ["Hello"]);
    assert!(world.blocks_by(cat, ann).is_empty() && world.blocks_by(dan, ann).is_empty());

    world.follow(cat, ann);
    world.pass(SECOND);
    assert_eq!(world.feed(dan), ["Hello"]);
}

#[test]
fn a_late_follow_brings_the_whole_history_once() {
    let (mut world, [ann, bob, cat, dan]) = diamond();
    world.unfollow(dan, ann);
    world.post_many(ann, 2000);
    world.settle();
    world.stop(ann);

    let before = [bob, cat].map(|who| world.sent(who).blocks);
    world.follow(dan, ann);
    world.settle();
    assert_eq!(world.feed(dan), world.feed(bob));
    assert_eq!(world.feed(dan).len(), 2000);
    let mut served = [world.sent(bob).blocks - before[0], world.sent(cat).blocks - before[1]];
    served.sort_unstable();
    assert_eq!(served, [0, 2000], "the backlog comes from one friend");
}

#[test]
fn posts_take_a_shortcut_once_it_has_been_seen_to_be_quicker() {
    let (mut world, people @ [ann, bob, .., zoe]) = line(["Ann"; 12]);
    let hops = || people.windows(2).map(|pair| [pair[0], pair[1]]);
    world.route_only(hops().chain([[bob, zoe]]));
    people[2..].iter().for_each(|&who| world.follow(who, ann));
    world.settle();
    let arrives_soon = |world: &mut World, text: &str| {
        world.post(ann, text);
        world.pass(SECOND / 8);
        let has_arrived = world.feed(zoe).contains(&text.to_owned());
        world.settle();
        has_arrived
    };
    assert!(!arrives_soon(&mut world, "By ten relays"));
    world.befriend(&[bob, zoe]);
    world.settle();
    assert_eq!(["One", "Two"].map(|text| arrives_soon(&mut world, text)), [false, true]);
}

#[test]
fn unfollowing_stops_a_relayed_author_and_refollowing_fills_the_gap() {
    let (mut world, [ann, _, cat]) = line(["Ann", "Bob", "Cat"]);
    world.follow(cat, ann);
    world.post(ann, "One");
    world.settle();
    world.unfollow(cat, ann);
    world.pass(SECOND);
    let held = world.blocks_by(cat, ann).len();
    world.post(ann, "Two");
    world.settle();
    assert_eq!((world.feed(cat).len(), world.blocks_by(cat, ann).len()), (0, held));

    world.follow(cat, ann);
    world.pass(SECOND);
    assert_eq!(world.feed(cat), ["Two", "One"]);
}

#[test]
fn a_friend_hears_of_an_unfollow_and_of_a_refollow() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.unfollow(bob, ann);
    world.post(bob, "Ann still follows me");
    world.pass(SECOND);
    world.post(ann, "Bob does not see this yet");
    world.settle();
    assert!(!world.sees(ann, bob).follows_me);
    assert_eq!((world.feed(ann).len(), world.feed(bob).len()), (2, 1));

    world.follow(bob, ann);
    world.pass(SECOND);
    assert!(world.sees(ann, bob).follows_me);
    assert_eq!(world.feed(bob), world.feed(ann));
}

#[test]
fn when_both_have_unfollowed_both_know_it_and_nothing_more_passes() {
    for between in [SECOND / 1000, MINUTE] {
        let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
        world.unfollow(ann, bob);
        world.pass(between);
        world.unfollow(bob, ann);
        world.settle();
        assert!(!world.sees(ann, bob).follows_me && !world.sees(bob, ann).follows_me);

        let sent = [ann, bob].map(|who| world.sent(who).blocks);
        world.post(ann, "Not for Bob");
        world.post(bob, "Not for Ann");
        world.settle();
        assert_eq!([ann, bob].map(|who| world.sent(who).blocks), sent);
    }
}

#[test]
fn a_new_post_goes_as_a_datagram_and_a_backlog_or_a_long_post_on_a_stream() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let mut gain = |text: &str, count| {
        let before = world.engine(bob).traffic();
        if count == 1 {
            _ = world.post(ann, text)
        } else {
            world.post_many(ann, count)
        }
        world.pass(SECOND);
        let after = world.engine(bob).traffic();
        (
            after.blocks_by_datagram - before.blocks_by_datagram,
            after.blocks_by_stream - before.blocks_by_stream,
        )
    };
    assert_eq!(gain(&"x".repeat(500), 1), (1, 0));
    assert_eq!(gain(&"x".repeat(5000), 1), (0, 1));
    assert_eq!(gain("", 100), (0, 100));
}

/// Tests the paper's Algorithm 3 alone, with fetching turned off: pushing, holding back and pushing
/// again.
#[test]
fn pushing_alone_delivers_new_blocks_over_lossy_links() {
    let (mut world, people @ [ann, _, _, dan]) = diamond();
    world.follow(people[1], people[2]);
    world.follow(people[2], people[1]);
    world.settle();
    people.iter().for_each(|&who| world.set_conduct(who, Conduct::NeverFetches));
    world.set_weather(Conditions { loss: 0.5, ..Conditions::default() });
    for round in 0..10 {
        people.iter().for_each(|&who| _ = world.post(who, &format!("Round {round}")));
        world.pass(SECOND / 4);
    }
    world.settle();

    people.iter().for_each(|&who| world.set_conduct(who, Conduct::Honest));
    world.check_liveness();
    assert_eq!(world.blocks_by(dan, ann), world.blocks_by(ann, ann));
}

#[test]
fn of_two_relays_only_the_source_pushes_and_the_other_takes_over() {
    let (mut world, [ann, bob, cat, dan]) = diamond();
    let relayed = |world: &mut World, text| {
        let before = [bob, cat].map(|who| world.sent(who).blocks);
        world.post(ann, text);
        world.settle();
        assert_eq!(world.feed(dan)[0], text);
        [world.sent(bob).blocks - before[0], world.sent(cat).blocks - before[1]]
    };
    let source = match relayed(&mut world, "One") {
        [1, 0] => bob,
        [0, 1] => cat,
        other => panic!("relayed {other:?}"),
    };

    world.set_conduct(source, Conduct::Stalls);
    relayed(&mut world, "Two");
    world.post(ann, "Three");
    world.pass(SECOND / 5);
    assert_eq!(world.feed(dan)[0], "Three", "the new source does not hold back");
}

#[test]
fn a_post_is_delivered_only_once_someone_else_holds_it() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.stop(bob);
    world.post(ann, "Hello");
    world.settle();
    assert_eq!(world.messages(ann)[0].delivery, Some(Delivery::Queued));

    world.start(bob);
    world.pass(SECOND);
    world.stop(bob);
    world.stop(ann);
    world.start(ann);
    assert_eq!(world.messages(ann)[0].delivery, Some(Delivery::Delivered));
}

#[test]
fn two_communities_run_apart_and_one_friendship_joins_them() {
    let mut world = World::new(1);
    let village = world.people(["Ann", "Bob", "Cat"]);
    let town = world.people(["Xia", "Yan", "Zoe"]);
    for community in [village, town] {
        world.befriend(&community);
        community
            .iter()
            .for_each(|&who| community.iter().for_each(|&whom| world.follow(who, whom)));
        community.iter().for_each(|&who| _ = world.post(who, "Before"));
    }
    world.settle();
    let everyone = world.everyone();
    let state = |world: &World, who| {
        (world.engine(who).device(), world.blocks_by(who, who), world.messages(who))
    };
    let before: Vec<_> = everyone.iter().map(|&who| state(&world, who)).collect();
    assert!(before.iter().all(|(.., messages)| messages.len() == 3));

    world.befriend(&[village[2], town[0]]);
    everyone.iter().for_each(|&who| everyone.iter().for_each(|&whom| world.follow(who, whom)));
    world.settle();
    for (&who, (device, own, messages)) in everyone.iter().zip(before) {
        let (device_now, own_now, messages_now) = state(&world, who);
        assert_eq!(messages_now.len(), 6);
        assert!(device_now == device && own_now.starts_with(&own), "nothing is reset");
        assert!(messages.iter().all(|message| messages_now.contains(message)), "nothing is lost");
    }
}

#[test]
fn an_agent_who_never_shows_up_blocks_nobody() {
    let mut world = World::new(1);
    let [ann, bob, cat, ghost] = world.people(["Ann", "Bob", "Cat", "Ghost"]);
    world.stop(ghost);
    [ann, bob, cat].iter().for_each(|&who| world.follow_at_address(who, ghost));
    world.befriend(&[ann, bob, cat]);
    world.follow(cat, ann);
    world.pass(SECOND);
    assert_eq!(world.feed(cat), NOTHING);
    world.post(ann, "Hello");
    world.pass(SECOND);
    assert_eq!(world.feed(cat), ["Hello"]);
}

#[test]
fn a_block_is_received_about_once_and_then_nothing_moves() {
    for copies in cordial_sim::copies(&Graph::club().unwrap(), 3, 0.0) {
        assert!(copies.ratio() <= 1.3, "{copies:?}");
        assert_eq!(copies.frames_in_step, 0);
    }
}

#[test]
fn what_an_agent_holds_follows_whom_it_follows_and_not_the_population() {
    // Rings, in which everyone follows two people.
    let costs = |people| {
        let scale = cordial_sim::scale(&Graph::ring(people), 2);
        [scale.cordial, scale.all_to_all].map(|costs| [costs[0].bytes_sent, costs[0].bytes_stored])
    };
    let (few, many) = (costs(10), costs(100));
    let growth =
        |protocol: usize, cost: usize| many[protocol][cost] as f64 / few[protocol][cost] as f64;
    assert!(growth(0, 0) < 1.1 && growth(0, 1) < 1.1, "{few:?} {many:?}");
    assert!(growth(1, 0) > 9.0 && growth(1, 1) > 9.0, "{few:?} {many:?}");
}

#[test]
fn a_catch_up_shows_how_far_it_has_got_until_it_is_over() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.stop(bob);
    world.post_many(ann, 6000);
    world.start(bob);
    let mut seen = Vec::new();
    while world.query(bob).post_count().unwrap() < 6000 {
        seen.extend(world.query(bob).catch_up().unwrap());
        world.pass(SECOND / 200);
    }
    seen.dedup();
    assert!(seen.len() > 3 && seen.is_sorted_by_key(|it| it.percent()), "{seen:?}");
    assert!(seen.iter().all(|it| it.received + it.remaining == 6000), "{seen:?}");
    assert_eq!(world.query(bob).catch_up().unwrap(), None);
}

#[test]
fn a_friend_who_only_claims_to_have_more_shows_as_no_catch_up() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.set_conduct(ann, cordial_sim::Conduct::Lies);
    world.post(ann, "And a thousand more");
    for _ in 0..600 {
        world.pass(SECOND / 10);
        assert_eq!(world.query(bob).catch_up().unwrap(), None);
    }
}
