//! People who have left a private group or been removed from it, and go on sending handmade blocks
//! for it.

use cordial_core::GroupChange::{Add, Promote, Remove, Rename};
use cordial_core::block::RawBlock;
use cordial_core::view::ChatState;
use cordial_core::wire::{Frame, GroupFrame, Parcel};
use cordial_core::{BlockId, Command, DeviceId, Index, Position, Space, SpaceId, Topic};
use cordial_sim::{Conduct, Who, World};
use minicbor::Encode;

use crate::by_hand::{handmade_in, pushed, roster_change};
use crate::{NOTHING, SECOND, family, last_line};

const ADD: u8 = 1;
const REMOVE: u8 = 4;
const LEAVE: u8 = 5;
const NO_BLOCKS: &[(DeviceId, Position)] = &[];

/// A frame with a loose roster change, whose chain is never sent to anyone.
fn loose(world: &World, by: Who, group: SpaceId, after: &[BlockId], op: impl Encode<()>) -> Frame {
    let block =
        handmade_in(world, (Space::Private(group), by, 7), false, roster_change(after, op, false));
    Frame::Group(group, GroupFrame::RosterChanges(vec![block]))
}

fn blocks_sent_to(world: &World, who: Who) -> Vec<RawBlock> {
    let blocks = |frame: &Frame| match frame {
        Frame::Group(_, GroupFrame::RosterChanges(changes)) => changes.clone(),
        other => other.parcels().iter().map(|parcel| parcel.block.clone()).collect(),
    };
    world.tapped_for(who).flat_map(blocks).collect()
}

#[test]
fn a_leaving_that_lists_blocks_to_come_does_not_let_its_author_write_on() {
    let (mut world, [ann, cat], group) = family(["Ann", "Cat"]);
    let added = last_line(&world, ann, group);
    world.set_conduct(cat, Conduct::Stalls);
    let id = world.say(cat, group, "Still here");
    let (chain, head) = world
        .query(cat)
        .heads(Topic { space: Space::Private(group), author: world.id(cat) })
        .unwrap()[0];
    let message =
        world.query(cat).block(chain, head).unwrap().filter(|block| block.id() == id).unwrap();

    let far = Position { index: Index(u32::MAX), id: BlockId::from_bytes([1; 32]) };
    world.inject(cat, ann, loose(&world, cat, group, &[added], (LEAVE, vec![(chain.device, far)])));
    world.inject(cat, ann, Frame::Blocks(vec![Parcel { block: message.raw().clone(), age: None }]));
    world.settle();
    assert!(
        world.query(ann).block(chain, head).unwrap().is_some()
            && !world.sees_as_member(ann, group, cat)
    );
    assert_eq!(world.chat(ann, group), NOTHING);
}

#[test]
fn what_was_delivered_stays_though_its_authors_leaving_comes_without_their_last_message() {
    let (mut world, [ann, cat], group) = family(["Ann", "Cat"]);
    world.say(cat, group, "Delivered");
    world.settle();
    world.set_conduct(cat, Conduct::Stalls);
    world.say(cat, group, "Never delivered");
    world.leave(cat, group);
    world.settle();
    assert_eq!(
        (world.chat(ann, group), world.sees_as_member(ann, group, cat)),
        (vec!["Delivered".into()], false)
    );
}

#[test]
fn someone_who_was_removed_learns_of_no_later_roster_change_and_forces_no_new_key() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.change(ann, group, Remove, cat);
    let removal = last_line(&world, ann, group);
    world.change(ann, group, Promote, bob);
    let later = last_line(&world, ann, group);
    world.settle();

    let blocks = world.query(ann).block_count().unwrap();
    let claim = Frame::Group(
        group,
        GroupFrame::MembershipClaim { both_members: true, asks: true, landmarks: Vec::new() },
    );
    for frame in [
        loose(&world, cat, group, &[removal], (LEAVE, NO_BLOCKS)),
        loose(&world, cat, group, &[later], (LEAVE, NO_BLOCKS)),
        claim,
    ] {
        world.inject(cat, ann, frame);
    }
    world.settle();
    world.say(ann, group, "Under the same key");
    assert_eq!(world.query(ann).block_count().unwrap(), blocks + 1);

    let ids: Vec<_> = blocks_sent_to(&world, cat).iter().map(RawBlock::id).collect();
    assert!(ids.contains(&removal) && !ids.contains(&later));
    let names_it = |frame: &Frame| cordial_sim::contains(&frame.encode(), later.as_bytes());
    assert!(!world.tapped_for(cat).any(names_it));
}

#[test]
fn a_founder_or_an_admin_who_has_left_cannot_backdate_a_change_even_with_a_members_help() {
    for leaver in [0, 1] {
        let (mut world, people @ [ann, bob, cat, dan], group) =
            family(["Ann", "Bob", "Cat", "Dan"]);
        [cat, bob].into_iter().for_each(|admin| world.change(ann, group, Promote, admin));
        world.settle();
        let (leaver, puppet) = (people[leaver], world.person("Puppet"));
        let before = last_line(&world, ann, group);
        world.leave(leaver, group);
        world.settle();
        let members = world.members(cat, group);
        let add = loose(&world, leaver, group, &[before], (ADD, world.id(puppet)));
        let remove = loose(&world, leaver, group, &[before], (REMOVE, world.id(dan), NO_BLOCKS));
        [add, remove].into_iter().for_each(|frame| world.inject(dan, cat, frame));
        world.settle();
        assert_eq!([cat, dan].map(|who| world.members(who, group)), [members.clone(), members]);
    }
}

#[test]
fn someone_whose_chain_is_still_awaited_after_leaving_can_put_no_roster_change_on_it() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    let (before, puppet) = (last_line(&world, ann, group), world.person("Puppet"));
    world.inject(bob, ann, loose(&world, bob, group, &[before], (LEAVE, NO_BLOCKS)));
    world.pass(SECOND);
    let add = roster_change(&[before], (ADD, world.id(puppet)), false);
    let taken = [(8, add), (9, b"Anything else".to_vec())].map(|(device, body)| {
        let held = world.query(ann).block_count().unwrap();
        let block = handmade_in(&world, (Space::Private(group), bob, device), false, body);
        world.inject(bob, ann, pushed(block));
        world.pass(SECOND);
        world.query(ann).block_count().unwrap() - held
    });
    assert_eq!((taken, world.members(ann, group).len()), ([0, 1], 1));
}

#[test]
fn a_group_whose_only_name_is_voided_keeps_it_until_it_has_another() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    world.leave(ann, group);
    world.settle();
    let left = last_line(&world, bob, group);
    world.inject(bob, cat, loose(&world, bob, group, &[left], (REMOVE, world.id(ann), NO_BLOCKS)));
    world.settle();
    assert_eq!(
        world.listed(cat, group).map(|c| (c.name, c.state)),
        Some(("Family".into(), ChatState::Open))
    );

    world.act(bob, Command::ChangeGroup(group, Rename("Ours".into())));
    world.settle();
    assert_eq!(world.listed(cat, group).unwrap().name, "Ours");
}

#[test]
fn a_request_to_join_that_is_played_again_after_leaving_writes_nothing() {
    let (mut world, [ann], group) = family(["Ann"]);
    let (code, bob) = (world.group_invite(ann, group), world.person("Bob"));
    world.befriend(&[ann, bob]);
    world.accept(bob, &code);
    world.settle();
    world.leave(bob, group);
    world.settle();

    let is_join = |frame: &&Frame| matches!(frame, Frame::Group(_, GroupFrame::Join { .. }));
    let (join, blocks) =
        (world.tapped().find(is_join).unwrap().clone(), world.query(ann).block_count().unwrap());
    world.inject(bob, ann, join);
    world.settle();
    assert_eq!(world.query(ann).block_count().unwrap(), blocks);
    assert!(world.execute(ann, Command::ChangeGroup(group, Add(world.id(bob)))).is_err());
}

#[test]
fn someone_who_has_left_hands_nothing_more_to_a_member_whom_they_then_see_removed() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let added = last_line(&world, ann, group);
    world.set_conduct(bob, Conduct::Stalls);
    world.say(bob, group, "Goodbye");
    world.leave(bob, group);
    world.pass(SECOND);
    world.inject(ann, bob, loose(&world, ann, group, &[added], (REMOVE, world.id(cat), NO_BLOCKS)));
    world.pass(SECOND);
    world.stop(ann);
    world.set_conduct(bob, Conduct::Honest);
    world.settle();
    assert_eq!(world.chat(cat, group), NOTHING);
}
