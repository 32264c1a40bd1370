//! Backlogs: the newest first, chats before posts, and signatures checked behind both.

use std::time::Duration;

use cordial_core::block::{Header, RawBlock, Strict};
use cordial_core::view::{Delivery, FeedQuery};
use cordial_core::wire::{FetchId, Frame, Parcel, Wanted};
use cordial_core::{Command, GroupChange, Space, limits};
use cordial_sim::{Conduct, Who, World};

use crate::by_hand::post_body;
use crate::{SECOND, diamond, family, handmade, line, refusal};

const MOMENT: Duration = Duration::from_millis(1);

fn posts(world: &World, who: Who) -> usize {
    world.query(who).post_count().unwrap() as usize
}

fn pass_until(world: &mut World, is_so: impl Fn(&World) -> bool) {
    let came_about = (0..60_000).any(|_| {
        world.pass(MOMENT);
        is_so(world)
    });
    assert!(came_about);
}

fn newest(world: &World, who: Who) -> Vec<String> {
    let page = world.query(who).feed(FeedQuery::newest(50)).unwrap();
    page.messages.into_iter().map(|message| message.text).collect()
}

#[test]
fn the_newest_posts_come_first_and_all_end_in_their_order_however_often_there_is_a_gap() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    for _ in 0..limits::FLOORS + limits::BRANCHES {
        let before = posts(&world, bob);
        world.stop(bob);
        world.post_many(ann, 100);
        world.pass(SECOND);
        world.start(bob);
        pass_until(&mut world, |world| posts(world, bob) > before);
        assert_eq!(posts(&world, bob), before + limits::NEWEST_BLOCKS);
        assert_eq!(newest(&world, bob), newest(&world, ann));
        assert!(!world.sees(ann, bob).up_to_date);
        world.settle();
    }
    assert_eq!(world.feed(bob), world.feed(ann));
    assert!(
        !world.has_floor(bob) && !world.sees(bob, ann).forked && world.sees(ann, bob).up_to_date
    );
    world.check_store(bob);
}

#[test]
fn a_long_chain_comes_several_pages_at_a_time_and_goes_on_after_a_crash() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.stop(bob);
    world.post_many(ann, 4000);
    world.tap();
    world.start(bob);
    pass_until(&mut world, |world| posts(world, bob) > 1500);
    let is_further = |frame: &&Frame| matches!(frame, Frame::Fetch(.., Wanted::Further));
    assert!(world.tapped().filter(is_further).count() > 4);
    world.crash(bob);
    world.start(bob);
    world.check_store(bob);
    assert!(world.has_floor(bob));
    world.settle();
    assert_eq!(world.feed(bob), world.feed(ann));
    assert_eq!(world.query(bob).unverified().unwrap(), 0);
    world.check_store(bob);
}

#[test]
fn a_post_is_not_delivered_by_those_after_it_and_a_delete_comes_before_what_it_deletes() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    world.stop(bob);
    let [first, slip] = ["The first", "A slip"].map(|text| world.post(ann, text));
    world.post_many(ann, 1000);
    world.delete(ann, slip);
    world.start(bob);
    pass_until(&mut world, |world| posts(world, bob) > 0);
    world.post(bob, "Reading along");
    world.set_conduct(ann, Conduct::Stalls);
    world.pass(SECOND);
    assert!(world.has_floor(bob) && world.query(bob).is_withdrawn(slip).unwrap());
    assert_eq!(world.query(ann).message(first).unwrap().delivery, Some(Delivery::Queued));
    world.set_conduct(ann, Conduct::Honest);
    world.settle();
    assert_eq!(world.query(ann).message(first).unwrap().delivery, Some(Delivery::Delivered));
}

#[test]
fn a_fork_that_shows_only_under_a_floor_keeps_both_branches() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let copy = world.copy_store(ann);
    world.post_many(ann, 150);
    world.settle();
    world.stop(bob);
    world.roll_back(ann, &copy);
    world.pass(SECOND);
    world.post_many(ann, 700);
    world.start(bob);
    world.settle();
    assert_eq!([ann, bob].map(|who| posts(&world, who)), [850; 2]);
    assert!(world.sees(bob, ann).forked && !world.has_floor(bob));
    world.check_store(bob);
}

#[test]
fn a_name_comes_with_the_first_page() {
    let (mut world, [ann, _, cat]) = line(["Ann", "Bob", "Cat"]);
    world.post_many(ann, 1000);
    world.settle();
    world.follow(cat, ann);
    pass_until(&mut world, |world| posts(world, cat) > 0);
    assert_eq!((posts(&world, cat), &*world.sees(cat, ann).name), (limits::NEWEST_BLOCKS, "Ann"));
}

#[test]
fn a_chat_shows_its_newest_messages_first_and_is_whole_before_earlier_posts_are_asked_for() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.say(ann, group, "0");
    world.settle();
    world.stop(bob);
    world.post_many(ann, 1000);
    (1..=900).for_each(|number| _ = world.say(ann, group, &number.to_string()));
    world.tap();
    world.start(bob);
    pass_until(&mut world, |world| world.chat(bob, group).len() > 1);
    let shown = world.chat(bob, group);
    assert_eq!((shown.len(), &*shown[limits::NEWEST_BLOCKS]), (1 + limits::NEWEST_BLOCKS, "900"));
    world.check_store(bob);
    assert_eq!(world.ticks(ann, group).last(), Some(&Delivery::Queued));

    world.settle();
    assert_eq!(world.chat(bob, group), world.chat(ann, group));
    assert!(world.ticks(ann, group).iter().all(|tick| *tick == Delivery::Delivered));
    let fetches = world.tapped().filter_map(|frame| match frame {
        Frame::Fetch(_, chain, _) if chain.topic.space != Space::Public => Some("chat"),
        Frame::Fetch(.., Wanted::Back { is_first: false, .. }) => Some("earlier posts"),
        _ => None,
    });
    let mut order = Vec::from_iter(fetches);
    order.dedup();
    assert_eq!(order, ["chat", "earlier posts"]);
    world.check_store(bob);
}

#[test]
fn a_removal_takes_back_none_of_the_newest_messages_that_were_shown_ahead_of_the_rest() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.say(cat, group, "0");
    world.settle();
    [ann, bob].into_iter().for_each(|who| world.stop(who));
    (1..=400).for_each(|number| _ = world.say(cat, group, &number.to_string()));
    world.start(bob);
    pass_until(&mut world, |world| world.chat(bob, group).len() > 1);
    world.crash(cat);
    let shown = world.chat(bob, group);
    world.start(ann);
    world.change(ann, group, GroupChange::Remove, cat);
    world.settle();
    assert!(world.has_floor(bob) && !world.sees_as_member(bob, group, cat));
    assert_eq!(world.chat(bob, group), shown);
}

/// A [`diamond`] in which Dan has 200 posts of Ann's from Bob, who has spoilt their signatures. Only Bob and Dan
/// are running.
fn spoilt() -> (World, [Who; 4]) {
    let (mut world, people @ [ann, bob, cat, dan]) = diamond();
    world.stop(dan);
    world.post_many(ann, 200);
    world.settle();
    [ann, cat].into_iter().for_each(|who| world.stop(who));
    world.set_conduct(bob, Conduct::Spoils);
    world.start(dan);
    pass_until(&mut world, |world| posts(world, dan) == 200);
    world.stop(bob);
    world.settle();
    (world, people)
}

#[test]
fn a_spoilt_signature_is_found_never_leaves_alone_and_is_fetched_from_someone_else() {
    let (mut world, [ann, _, cat, dan]) = spoilt();
    assert_eq!(world.query(dan).unverified().unwrap(), 198);
    let post = world.messages(dan)[1].id;
    assert!(refusal(&mut world, dan, Command::Echo(post)).contains("damaged signature"));
    world.check_store(dan);

    world.start(cat);
    world.settle();
    assert_eq!(world.query(dan).unverified().unwrap(), 0);
    assert!(
        world.blocks_by(dan, ann).iter().all(|block| block.raw().clone().verify(&Strict).is_ok())
    );
    world.echo(dan, post);
}

#[test]
fn whoever_holds_spoilt_signatures_sends_no_frame_that_would_end_a_link() {
    let (mut world, [ann, _, cat, dan]) = spoilt();
    let eve = world.person("Eve");
    world.befriend(&[dan, eve]);
    world.follow(eve, ann);
    world.settle();
    assert_eq!(posts(&world, eve), 200);
    world.start(cat);
    world.settle();
    assert_eq!((posts(&world, eve), world.query(eve).unverified().unwrap()), (200, 0));
}

#[test]
fn a_page_that_no_signature_and_no_floor_proves_is_dropped() {
    let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
    world.follow(cat, ann);
    world.settle();
    let genuine = handmade(&world, ann, 1, true, post_body("Genuine"));
    let forged = RawBlock {
        signature: genuine.signature,
        ..handmade(&world, ann, 2, true, post_body("Forged"))
    };
    for block in [forged, genuine] {
        world.inject(bob, cat, Frame::Page(FetchId(99), vec![Parcel { block, age: None }]));
    }
    world.settle();
    assert_eq!(world.feed(cat), ["Genuine"]);
}

#[test]
fn a_relay_that_alters_any_byte_of_a_page_gets_nothing_forged_shown() {
    let (mut world, [ann, bob, cat, dan]) = diamond();
    world.stop(dan);
    world.post_many(ann, 20);
    world.settle();
    [ann, cat].into_iter().for_each(|who| world.stop(who));
    let (empty, genuine) = (world.copy_store(dan), world.blocks_by(bob, ann));
    world.tap();
    world.start(dan);
    world.settle();
    let is_hers = |it: &&Frame| {
        it.parcels().iter().filter_map(|it| Header::read(&it.block.header)).count() == 20
    };
    let length = world.tapped_for(dan).find(is_hers).unwrap().encode().len();

    let (mut refused, mut doubted) = (0, 0);
    for at in 0..length {
        world.set_conduct(bob, Conduct::Tampers(at));
        world.roll_back(dan, &empty);
        world.pass(SECOND);
        let (held, unverified) =
            (world.blocks_by(dan, ann), world.query(dan).unverified().unwrap());
        assert!(
            held.iter()
                .zip(&genuine)
                .all(|(ours, hers)| (ours.id(), ours.body()) == (hers.id(), hers.body()))
        );
        let wrong =
            held.iter().zip(&genuine).filter(|(ours, hers)| ours.raw() != hers.raw()).count();
        assert_eq!(wrong as u64, unverified, "byte {at}");
        (refused, doubted) = (refused + usize::from(held.len() < genuine.len()), doubted + wrong);
    }
    assert!(refused > 400 && doubted > 64, "{refused} and {doubted} of {length}");
}
