//! Friends who stall, lie or strip bodies, and blocks that no correct node would write.

use cordial_core::view::Delivery;
use cordial_core::wire::{ChainState, FetchId, Frame, Gaps, TopicState, Wanted};
use cordial_core::{Topic, limits};
use cordial_sim::{Conditions, Conduct, World};

use crate::by_hand::{Content, ECHO, POST, UNFOLLOW, cbor, post_body, salt};
use crate::{MINUTE, NOTHING, SECOND, diamond, handmade, line, pushed};

#[test]
fn a_backlog_moves_to_another_friend_when_the_first_stalls_lies_or_strips() {
    for conduct in [Conduct::Stalls, Conduct::Lies, Conduct::Strips] {
        let (mut world, [ann, bob, cat, dan]) = diamond();
        world.stop(dan);
        world.post_many(ann, 1500);
        world.settle();
        world.stop(ann);
        world.stop(cat);
        world.set_conduct(bob, conduct);

        world.start(dan);
        world.pass(SECOND / 4);
        assert_eq!(world.feed(dan), NOTHING, "{conduct:?}");
        world.start(cat);
        world.pass(10 * SECOND);
        assert_eq!(world.feed(dan), world.feed(cat), "{conduct:?}");
    }
}

#[test]
fn a_backlog_goes_on_from_where_it_was_when_its_source_stalls_half_way() {
    let (mut world, [ann, bob, cat, dan]) = diamond();
    world.stop(dan);
    world.post_many(ann, 3000);
    world.settle();
    world.stop(ann);
    let before = world.sent(bob).blocks;
    world.start(dan);
    while world.feed(dan).is_empty() {
        world.pass(SECOND / 100);
    }
    world.set_conduct(if world.sent(bob).blocks > before { bob } else { cat }, Conduct::Stalls);
    world.pass(SECOND);
    assert!(world.feed(dan).len() < 1000);
    world.pass(6 * SECOND);
    assert_eq!((world.feed(dan).len(), world.engine(dan).traffic().duplicate_blocks), (3000, 0));
}

#[test]
fn two_who_stall_cannot_keep_an_honest_friend_from_being_asked() {
    let (mut world, [ann, bob, cat, dan]) = diamond();
    let eve = world.person("Eve");
    world.befriend(&[dan, eve]);
    world.follow(eve, ann);
    world.settle();
    // Dan and Eve get a post without its body, and each asks the other for the body in vain.
    [bob, cat].iter().for_each(|&who| world.set_conduct(who, Conduct::Strips));
    world.post(ann, "Censored");
    world.settle();
    for who in [bob, cat] {
        world.set_conduct(who, Conduct::Stalls);
        world.stop(who);
        world.start(who);
    }
    world.pass(SECOND);
    world.befriend(&[ann, eve]);
    world.settle();
    assert_eq!(world.feed(dan), ["Censored"]);
}

#[test]
fn a_stripped_body_is_still_wanted_after_a_restart_and_through_a_relay_that_lacks_it_too() {
    for seed in 0..20 {
        let mut world = World::new(seed);
        let [ann, bob, cat, dan] = world.people(["Ann", "Bob", "Cat", "Dan"]);
        world.befriend(&[ann, bob, cat, dan]);
        world.follow(cat, ann);
        world.follow(dan, ann);
        world.set_conduct(bob, Conduct::Strips);
        world.post(ann, "Censored");
        world.settle();
        assert_eq!((world.feed(dan).len(), world.blocks_by(dan, ann).len()), (0, 3));

        // Dan asks Cat just as Cat gets the body, and answers overtake each other.
        world.set_weather(Conditions { jitter: SECOND / 2, loss: 0.3, ..Conditions::default() });
        world.stop(dan);
        world.start(dan);
        world.befriend(&[ann, cat]);
        world.settle();
        assert_eq!(world.feed(dan), ["Censored"], "seed {seed}");
    }
}

#[test]
fn a_block_that_means_nothing_is_kept_and_relayed_and_has_no_effect() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.follow(cat, ann);
    world.settle();
    let held = world.blocks_by(cat, ann).len();
    let blocks = [
        handmade(&world, ann, 1, true, vec![200, 1, 2, 3]),
        handmade(&world, ann, 2, true, Vec::new()),
        handmade(&world, ann, 3, false, post_body("A post that could never be deleted")),
        handmade(&world, ann, 4, true, cbor((UNFOLLOW, world.id(bob)))),
        handmade(
            &world,
            ann,
            5,
            true,
            cbor((
                POST,
                salt(),
                Content { text: "A post with a field from the future", ..Default::default() },
                7,
            )),
        ),
    ];
    blocks.into_iter().for_each(|block| world.inject(ann, bob, pushed(block)));
    world.settle();
    assert_eq!(world.blocks_by(cat, ann).len(), held + 5);
    assert_eq!(world.feed(cat), ["A post with a field from the future"]);
}

#[test]
fn a_padded_response_cannot_make_its_echo_too_large() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let post = world.post(bob, "First");
    for (device, size) in [(1, limits::ECHOED_BODY_BYTES), (2, limits::BODY_BYTES)] {
        let text = &device.to_string();
        let mut body =
            cbor((POST, salt(), Content { text, parent: Some(post), ..Default::default() }));
        body.resize(size, 0);
        world.inject(ann, bob, pushed(handmade(&world, ann, device, true, body)));
    }
    world.pass(MINUTE);
    world.post(bob, "Second");
    world.settle();
    assert_eq!(world.feed(cat), ["Second", "First"]);
    assert_eq!(world.thread(cat, post), ["First", "1"]);
}

#[test]
fn an_echo_counts_once_and_only_if_its_original_verifies() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    let genuine = handmade(&world, ann, 1, true, post_body("Genuine"));
    let mut forged = handmade(&world, ann, 2, true, post_body("Forged"));
    forged.signature = genuine.signature;
    for (device, original) in [(1, genuine.clone()), (2, genuine), (3, forged)] {
        let body = cbor((ECHO, salt(), 0, original));
        world.inject(bob, cat, pushed(handmade(&world, bob, device, true, body)));
    }
    world.settle();
    let feed = world.messages(cat);
    assert_eq!(world.feed(cat), ["Genuine"]);
    assert_eq!((feed[0].author, &feed[0].echoed_by), (world.id(ann), &vec![world.id(bob)]));
}

#[test]
fn a_stranger_can_neither_store_blocks_nor_take_any_nor_fake_a_delivery() {
    let mut world = World::new(1);
    let [ann, eve] = world.people(["Ann", "Eve"]);
    world.post(ann, "For my friends");
    world.follow_at_address(eve, ann);
    world.settle();
    let (chain, head) = world.query(ann).heads(Topic::public(world.id(ann))).unwrap()[0];
    let before = world.copy_store(ann);

    let chains = vec![ChainState {
        ranges: Vec::new(),
        device: chain.device,
        heads: vec![head],
        gaps: Gaps::default(),
        source: true,
    }];
    for frame in [
        pushed(world.blocks_by(eve, eve)[0].raw().clone()),
        Frame::Fetch(FetchId(1), chain, Wanted::Blocks { head, held: Vec::new() }),
        Frame::Disclosure(vec![TopicState {
            topic: chain.topic,
            wants: true,
            offers: true,
            asks: true,
            chains,
        }]),
    ] {
        world.inject(eve, ann, frame);
    }
    world.settle();
    assert!(world.copy_store(ann) == before);
    assert_eq!(
        (world.sent(ann).blocks, world.messages(ann)[0].delivery),
        (0, Some(Delivery::Queued))
    );
}
