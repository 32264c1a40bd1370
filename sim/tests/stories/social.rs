//! Posts, responses, reposts and names, and reading them back from feeds and threads.

use cordial_core::ProfileChange;
use cordial_core::view::{FeedQuery, Message};
use cordial_core::{Command, limits};
use cordial_sim::World;
use proptest::prelude::*;

use crate::{MINUTE, NOTHING, SECOND, line, pushed};

fn texts(messages: &[Message]) -> Vec<&str> {
    messages.iter().map(|message| message.text.as_str()).collect()
}

#[test]
fn a_repost_shows_its_true_author_to_someone_who_does_not_follow_them() {
    let (mut world, [ann, bob, cat, dan]) = line(["Ann", "Bob", "Cat", "Dan"]);
    let post = world.post(ann, "Hello");
    world.settle();
    assert_eq!(world.feed(cat), NOTHING);

    let echo = world.echo(bob, post);
    assert_eq!(world.echo(bob, post), echo, "reposting twice writes nothing");
    world.pass(SECOND);
    // Cat reposts what Bob reposted, and Dan gets the original.
    world.echo(cat, world.query(cat).resolve_message(&echo.to_string()).unwrap());
    world.pass(SECOND);
    let [seen] = &world.messages(dan)[..] else { panic!("one message") };
    assert_eq!((seen.id, seen.author, seen.name.as_str()), (post, world.id(ann), "Ann"));
    assert_eq!(seen.echoed_by, [world.id(cat)]);
    assert!(world.blocks_by(dan, ann).is_empty());
}

#[test]
fn a_message_is_in_the_feed_once_where_it_was_last_reposted() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let old = world.post(bob, "Old");
    world.post(bob, "New");
    for who in [ann, cat] {
        world.pass(MINUTE);
        world.echo(who, old);
    }
    world.pass(MINUTE);
    assert_eq!(world.feed(bob), ["Old", "New"]);
    assert_eq!(world.messages(bob)[0].echoed_by_labels, ["Ann", "Cat"]);
    assert_eq!(world.query(bob).post_count().unwrap(), 2);

    let by = |who| world.query(bob).feed(FeedQuery::newest(9).by(world.id(who))).unwrap();
    assert_eq!(texts(&by(bob).messages), ["New", "Old"]);
    assert_eq!(texts(&by(ann).messages), ["Old"]);
}

#[test]
fn an_author_completes_threads_for_followers_without_reposting() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let post = world.post(bob, "Picnic?");
    world.pass(SECOND);
    let yes = world.respond(ann, post, "Yes");
    world.pass(SECOND);
    world.respond(cat, post, "Maybe");
    world.respond(cat, yes, "Bring plums");
    world.pass(SECOND);
    for who in [ann, bob, cat] {
        assert_eq!(world.thread(who, yes), ["Picnic?", "Yes", "Bring plums", "Maybe"]);
    }
    assert_eq!(world.feed(ann), ["Yes", "Picnic?"]);
    assert!(world.messages(ann).iter().all(|message| message.echoed_by.is_empty()));

    world.act(bob, Command::Configure { key: "echo-responses".into(), value: "false".into() });
    world.respond(ann, post, "Only Bob sees this");
    world.settle();
    assert_eq!((world.thread(bob, post).len(), world.thread(cat, post).len()), (5, 4));
}

#[test]
fn pages_and_arrivals_hold_every_message_once() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    for who in [ann, bob, ann] {
        world.post_many(who, 300);
        world.pass(SECOND);
    }
    world.echo(bob, world.messages(bob)[800].id);

    let (query, mut paged, mut from) = (world.query(bob), Vec::new(), None);
    while from.is_some() || paged.is_empty() {
        let mut part = FeedQuery::newest(70);
        part.from = from;
        let page = query.feed(part).unwrap();
        paged.extend(page.messages);
        from = page.next;
    }
    assert_eq!((paged.len(), &paged), (900, &world.messages(bob)));

    paged.sort_by_key(|message| message.seq);
    assert_eq!(query.arrivals(0, usize::MAX).unwrap(), paged);
    assert_eq!(query.arrivals(paged[99].seq, 2).unwrap(), paged[100..102]);
}

#[test]
fn two_people_with_one_name_are_told_apart_and_can_each_be_named() {
    let (mut world, [one, dad, other]) = line(["Ann", "Dad", "ANN"]);
    let labels = [one, other].map(|who| world.sees(dad, who).label);
    assert!(labels[0].starts_with("Ann (") && labels[1].starts_with("ANN ("), "{labels:?}");

    let resolve =
        |given: &str| world.query(dad).resolve_person(given).map_err(|error| error.code().as_str());
    assert_eq!(resolve("ann"), Err("ambiguous"));
    assert_eq!(resolve(&labels[1]), Ok(world.id(other)));
    assert_eq!(resolve(&world.id(one).to_string()[..9]), Ok(world.id(one)));
    assert_eq!(
        [resolve("dad"), resolve("Zed"), resolve("")],
        [Ok(world.id(dad)), Err("not-found"), Err("not-found")]
    );

    world.act(other, Command::SetProfile(ProfileChange::name("Annie")));
    world.pass(SECOND);
    assert_eq!(world.sees(dad, one).label, "Ann");
}

#[test]
fn a_command_past_a_limit_writes_nothing_and_one_at_the_limit_works() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let longest = "x".repeat(limits::TEXT_BYTES);
    let before = world.copy_store(ann);
    for (command, code) in [
        (Command::Post(vec!["Fine".into(), format!("{longest}x").into()]), "limit"),
        (Command::Post(vec![" \n\u{200b}".into()]), "empty"),
        (Command::SetProfile(ProfileChange::name("é".repeat(limits::NAME_CHARS + 1))), "limit"),
        (Command::SetProfile(ProfileChange::about("é".repeat(limits::ABOUT_CHARS + 1))), "limit"),
        (Command::Unfollow(world.id(ann)), "invalid"),
    ] {
        assert_eq!(world.execute(ann, command).unwrap_err().code().as_str(), code);
    }
    assert!(world.copy_store(ann) == before);

    world.post(ann, &longest);
    world.pass(SECOND);
    assert_eq!(world.feed(bob), [longest]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn the_same_blocks_in_any_order_give_the_same_state(order in Just((0..24).collect::<Vec<usize>>()).prop_shuffle()) {
        let mut world = World::new(1);
        let [ann, bob, cat, dan] = world.people(["Ann", "Bob", "Cat", "Dan"]);
        world.befriend(&[ann, bob, cat, dan]);
        [ann, bob].iter().for_each(|&whom| [cat, dan].iter().for_each(|&who| world.follow(who, whom)));
        world.settle();
        let known = [ann, bob].map(|who| world.blocks_by(who, who).len());

        // Cat is linked with Dan only, and is handed what Ann and Bob write in any order.
        [cat, dan].iter().for_each(|&who| world.move_to_side(who, 1));
        world.settle();
        let mut last = world.post(ann, "Start");
        for round in 0..3 {
            for who in [bob, ann] {
                world.pass(SECOND);
                world.echo(who, last);
                last = world.respond(who, last, &format!("Round {round}"));
                world.act(who, Command::SetProfile(ProfileChange::name(format!("Name {who:?} {round}"))));
            }
        }
        world.unfollow(ann, bob);
        world.pass(SECOND);
        let blocks = [ann, bob].into_iter().zip(known).flat_map(|(who, known)| world.blocks_by(who, who).split_off(known));
        let mut blocks: Vec<_> = blocks.enumerate().collect();
        blocks.sort_by_key(|(n, _)| order[n % order.len()]);
        blocks.iter().for_each(|(_, block)| world.inject(dan, cat, pushed(block.raw().clone())));
        world.settle();

        let state = |who| {
            let mut thread = world.query(who).thread(last).unwrap();
            thread.iter_mut().for_each(|message| message.echoed_by.sort());
            thread.into_iter().map(|m| (m.id, m.name, m.text, m.parent, m.responses, m.echoed_by)).collect::<Vec<_>>()
        };
        prop_assert_eq!(state(cat).len(), 7);
        prop_assert_eq!(state(cat), state(bob));
        prop_assert_eq!(world.feed(cat), world.feed(bob));
    }
}
