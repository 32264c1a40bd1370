//! Compatibility: how this version treats the frames, bodies, fields and roster changes of later
//! versions, and a friend who runs an earlier one.

use cordial_core::GroupChange::{Add, Demote, Promote, Remove};
use cordial_core::view::{Cause, ChatState, Delivery, Happening, Item};
use cordial_core::wire::{Capabilities, Frame, GroupFrame, Hello};
use cordial_core::{Command, ErrorCode, Space, SpaceId};
use cordial_sim::{Conduct, Who, World};
use minicbor::Encode;
use minicbor::bytes::{ByteArray, ByteVec};
use proptest::prelude::*;
use proptest::sample::Index;

use crate::by_hand::{Content, POST, cbor, handmade_in, roster_change, salt};
use crate::codecs::FRAMES;
use crate::{MINUTE, NOTHING, SECOND, family, handmade, line, pushed};

/// Any CBOR at all, to stand for what a later version has added.
#[derive(Clone, Debug, Encode)]
#[cbor(flat)]
enum Later {
    #[n(0)]
    Number(#[n(0)] u64),
    #[n(1)]
    Text(#[n(0)] String),
    #[n(2)]
    List(#[n(0)] Vec<Later>),
}

fn later() -> impl Strategy<Value = Later> {
    let leaf = prop_oneof![any::<u64>().prop_map(Later::Number), ".{0,9}".prop_map(Later::Text)];
    leaf.prop_recursive(3, 12, 3, |inner| prop::collection::vec(inner, 0..3).prop_map(Later::List))
}

fn cases(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() }
}

fn state(world: &World, who: Who, group: SpaceId) -> ChatState {
    world.listed(who, group).unwrap().state
}

fn warnings(world: &World, who: Who, group: SpaceId) -> usize {
    let is_warning =
        |item| matches!(item, Item::Notice(it) if it.what == Happening::NeedsNewerVersion);
    world.lines(who, group).into_iter().filter(|line| is_warning(line.item.clone())).count()
}

/// Sends `to` a roster change of an unknown kind, as a later version might write. It is signed by
/// `by`, and follows the group's last line.
fn change_in_a_new_way(
    world: &mut World,
    [by, to]: [Who; 2],
    group: SpaceId,
    op: impl Encode<()>,
    skippable: bool,
) {
    let body = roster_change(&[world.lines(by, group).last().unwrap().id()], op, skippable);
    world.inject(by, to, pushed(handmade_in(world, (Space::Private(group), by, 7), false, body)));
    world.settle();
}

proptest! {
    #![proptest_config(cases(256))]

    #[test]
    fn a_frame_of_an_unknown_kind_is_skipped(kind in 21..100_000u32, value in later()) {
        prop_assert_eq!(Frame::decode(&cbor((kind, &value, &value))).unwrap(), Frame::Unknown);
        const GROUP: u8 = 7;
        let nested = cbor((GROUP, SpaceId::from_bytes([1; 32]), (kind, value)));
        prop_assert_eq!(Frame::decode(&nested).unwrap(), Frame::Unknown);
    }

    #[test]
    fn an_unknown_field_of_a_frame_is_ignored(which: Index, value in later()) {
        let frame = which.get(&FRAMES);
        let mut bytes = [frame.encode().into(), cbor(value)].concat();
        // The first byte of a short array holds its length.
        bytes[0] += 1;
        prop_assert_eq!(&Frame::decode(&bytes).unwrap(), frame);
    }
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn an_unknown_body_is_kept_and_passed_on_and_shows_nothing(kind in 10..100_000u32, deletable: bool, value in later()) {
        let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
        world.follow(cat, ann);
        world.settle();
        let block = handmade(&world, ann, 1, deletable, cbor((kind, value)));
        world.inject(ann, bob, Frame::Unknown);
        world.inject(ann, bob, pushed(block.clone()));
        world.settle();
        prop_assert!(world.blocks_by(cat, ann).iter().any(|held| *held.raw() == block));
        prop_assert_eq!(world.feed(cat), NOTHING);
    }

    #[test]
    fn a_message_shows_its_text_and_says_whether_more_of_it_needs_a_newer_version(
        text in "[a-z]{0,9}", kinds: Vec<u32>, value in later(),
    ) {
        let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
        let extras = kinds.iter().take(3).map(|kind| (*kind, cbor(&value).into())).collect();
        let content = Content { text: &text, parent: None, extras: Some(extras), later_field: Some(cbor(&value).into()) };
        let block = handmade(&world, ann, 1, true, cbor((POST, salt(), content, value)));
        world.inject(ann, bob, pushed(block.clone()));
        world.settle();
        // Cat gets it inside Bob's repost, where it has to verify as Ann signed it.
        world.echo(bob, block.id());
        world.settle();
        for reader in [bob, cat] {
            let shown = world.query(reader).message(block.id()).unwrap();
            prop_assert_eq!((&shown.text, shown.needs_newer_version), (&text, !kinds.is_empty()));
        }
    }

    #[test]
    fn an_address_block_is_passed_on_as_it_was_signed(value in later()) {
        let (mut world, [ann, bob, cat], _) = family(["Ann", "Bob", "Cat"]);
        let edition = (world.id(bob), world.engine(bob).device(), u64::MAX);
        let addresses = ((99, &value), "192.0.2.7:7".parse::<cordial_core::Address>().unwrap());
        let fields = cbor((edition, &addresses, false, ByteArray::from([0; 16]), None::<u8>, None::<u8>, None::<u8>, &value));
        let message = [&b"cordial v2 address block\0"[..], blake3::hash(&fields).as_bytes()].concat();
        let signature = ByteArray::from(world.identity(bob).sign(&message));
        const ADDRESSES: u8 = 9;
        let bytes = cbor((ADDRESSES, [(2, ByteVec::from(fields), signature)]));
        world.inject(bob, ann, Frame::decode(&bytes).unwrap());
        world.pass(SECOND);
        let passed_on = world.tapped_for(cat).find_map(|frame| match frame {
            Frame::Addresses(blocks) => blocks.iter().find(|it| it.edition.counter == u64::MAX),
            _ => None,
        });
        prop_assert_eq!(&passed_on.unwrap().addresses, &[addresses.1]);
        prop_assert_eq!(Frame::Addresses(vec![passed_on.unwrap().clone()]).encode(), bytes);
    }

    #[test]
    fn an_unknown_roster_change_stops_writing_only_if_an_admin_says_that_it_must(
        kind in 8..100_000u32, value in later(), by_admin: bool, skippable: bool,
    ) {
        let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
        let dan = world.person("Dan");
        world.befriend(&[ann, dan]);
        world.settle();
        world.change(ann, group, Promote, bob);
        world.settle();
        change_in_a_new_way(&mut world, [if by_admin { bob } else { cat }, ann], group, (kind, value), skippable);

        if by_admin && !skippable {
            for member in [ann, cat] {
                prop_assert_eq!((state(&world, member, group), warnings(&world, member, group)), (ChatState::NeedsNewerVersion, 1));
                let refusal = world.execute(member, Command::Send { chat: group, parent: None, message: "Plums".into() });
                prop_assert_eq!(refusal.unwrap_err().code(), ErrorCode::NewerVersion);
            }
            world.leave(cat, group);
            world.settle();
            prop_assert_eq!(world.members(ann, group).len(), 2);
        } else {
            // This addition follows the unknown change, so Dan becomes a member only if the unknown
            // change has been recorded in the roster.
            world.change(ann, group, Add, dan);
            world.say(ann, group, "Plums");
            world.settle();
            for member in [ann, cat, dan] {
                prop_assert_eq!((world.members(member, group).len(), warnings(&world, member, group)), (4, 0));
                prop_assert_eq!(world.chat(member, group), ["Plums"]);
            }
        }
    }
}

#[test]
fn no_key_is_handed_on_while_it_is_unknown_who_may_read() {
    let is_given_a_key = |skippable| {
        let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
        let blocks =
            world.tapped().flat_map(Frame::parcels).map(|parcel| parcel.block.id()).collect();
        world.change(ann, group, Promote, bob);
        world.settle();
        change_in_a_new_way(&mut world, [bob, ann], group, (99,), skippable);
        world.inject(cat, ann, Frame::Group(group, GroupFrame::Lacks(blocks)));
        let before = world.tapped_for(cat).count();
        world.settle();
        world
            .tapped_for(cat)
            .skip(before)
            .any(|it| matches!(it, Frame::Group(_, GroupFrame::Keys(_))))
    };
    assert_eq!([true, false].map(is_given_a_key), [true, false]);
}

#[test]
fn an_unknown_roster_change_is_undone_with_its_authors_demotion() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    let body = roster_change(&[world.lines(bob, group).last().unwrap().id()], (99,), false);
    let change = handmade_in(&world, (Space::Private(group), bob, 7), false, body);
    // Ann demotes Bob without having seen his change.
    world.befriend(&[bob, cat]);
    world.settle();
    world.move_to_side(ann, 1);
    world.change(ann, group, Demote, bob);
    world.inject(bob, cat, Frame::Group(group, GroupFrame::RosterChanges(vec![change])));
    world.pass(SECOND);
    assert_eq!(state(&world, cat, group), ChatState::NeedsNewerVersion);
    world.move_to_side(ann, 0);
    world.settle();
    assert_eq!(state(&world, cat, group), ChatState::Open);
}

#[test]
fn the_founder_can_overrule_an_admin_who_has_stopped_the_group() {
    for (change, members) in [(Demote as fn(_) -> _, 3), (Remove, 2)] {
        let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
        world.change(ann, group, Promote, bob);
        world.settle();
        world.say(bob, group, "Plums");
        world.settle();
        let promotion = world.lines(bob, group).into_iter().rev().nth(1).unwrap().id();
        let body = roster_change(&[promotion], (99,), false);
        world.inject(
            bob,
            ann,
            pushed(handmade_in(&world, (Space::Private(group), bob, 7), false, body)),
        );
        world.settle();
        assert_eq!(state(&world, ann, group), ChatState::NeedsNewerVersion);
        let by_a_member = world.execute(cat, Command::ChangeGroup(group, change(world.id(bob))));
        assert_eq!(by_a_member.unwrap_err().code(), ErrorCode::NewerVersion);

        world.change(ann, group, change, bob);
        world.settle();
        world.say(cat, group, "Pears");
        world.settle();
        assert_eq!(world.chat(ann, group), ["Plums", "Pears"]);
        assert_eq!(world.members(cat, group).len(), members);
        assert_eq!(world.chat(bob, group).len(), members - 1);
    }
}

#[test]
fn a_key_of_an_unknown_scheme_shows_a_warning() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let key = (2, [0u8; 0], ByteArray::from([0; 32]), [0u8; 0]);
    world.inject(
        bob,
        ann,
        pushed(handmade_in(&world, (Space::Private(group), bob, 7), false, cbor((1, key)))),
    );
    world.settle();
    assert_eq!((warnings(&world, ann, group), state(&world, ann, group)), (1, ChatState::Open));
}

#[test]
fn a_block_under_an_unknown_header_is_skipped_and_those_beside_it_are_taken() {
    let (mut world, [ann, bob]) = line(["Ann", "Bob"]);
    let known = handmade(&world, ann, 1, true, crate::by_hand::post_body("Plums"));
    let mut unknown = known.clone();
    unknown.header = [&[3], &known.header[1..]].concat().into();
    world.inject(
        ann,
        bob,
        Frame::Blocks([unknown, known].map(|it| pushed(it).parcels()[0].clone()).into()),
    );
    world.settle();
    assert_eq!(world.feed(bob), ["Plums"]);
}

#[test]
fn only_a_friend_whose_hello_says_that_they_carry_is_handed_an_envelope() {
    let tick_with = |capabilities| {
        let (mut world, [ann, bob, cat]) = line(["Ann", "Bob", "Cat"]);
        world.befriend(&[cat, ann]);
        world.settle();
        world.stop(cat);
        let (device, time) = (world.engine(bob).device(), Default::default());
        world.inject(
            bob,
            ann,
            Frame::Hello(Hello { device, run: 1, rank: 1, time, capabilities, root: None }),
        );
        let chat = world.direct(ann, cat);
        world.say(ann, chat, "Plums");
        world.settle();
        world.ticks(ann, chat)
    };
    assert_eq!(tick_with(Capabilities(u64::MAX)), [Delivery::Carried]);
    assert_eq!(tick_with(Capabilities(!Capabilities::CARRIES.0)), [Delivery::Queued]);
}

#[test]
fn a_friend_who_has_not_upgraded_is_named_and_gets_everything_when_they_have() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.stop(bob);
    world.set_conduct(bob, Conduct::Outdated);
    world.start(bob);
    let chat = world.direct(ann, bob);
    world.post(ann, "Plums");
    world.say(ann, chat, "Pears");
    world.say(bob, group, "Quinces");
    world.pass(5 * MINUTE);
    assert_eq!(world.sees(ann, bob).absence.unwrap().cause, Cause::Incompatible);
    assert!(world.listed(ann, chat).unwrap().incompatible);
    assert_eq!(world.ticks(ann, chat), [Delivery::Queued]);

    world.stop(bob);
    world.set_conduct(bob, Conduct::Honest);
    world.start(bob);
    world.settle();
    assert!(!world.listed(ann, chat).unwrap().incompatible);
    assert_eq!(
        [world.feed(bob), world.chat(bob, chat), world.chat(ann, group)],
        [["Plums"], ["Pears"], ["Quinces"]]
    );
}

#[test]
fn an_own_computer_that_has_not_upgraded_is_named() {
    let (mut world, [ann, _bob]) = line(["Ann", "Bob"]);
    let laptop = world.restore(ann);
    let code = world.invite(ann, 1);
    world.accept(laptop, &code);
    world.settle();
    for (conduct, is_named) in [(Conduct::Outdated, true), (Conduct::Honest, false)] {
        world.stop(laptop);
        world.set_conduct(laptop, conduct);
        world.start(laptop);
        world.pass(5 * MINUTE);
        let devices = world.query(ann).devices().unwrap();
        assert_eq!(Vec::from_iter(devices.iter().map(|it| it.incompatible)), [false, is_named]);
    }
}
