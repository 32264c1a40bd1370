//! Members of a private group who run a changed program.

use cordial_core::GroupChange::{self, Promote, Remove};
use cordial_core::block::{Header, RawBlock};
use cordial_core::view::Happening;
use cordial_core::wire::{Frame, GroupFrame, Mail};
use cordial_core::{BlockId, Command, Space, Topic};
use cordial_sim::{Who, World};
use minicbor::bytes::{ByteArray, ByteVec};
use minicbor::{Decode, Encode};

use crate::by_hand::{cbor, handmade_in, in_format_1, pushed};
use crate::{MINUTE, NOTHING, SECOND, family, happenings, last_line, newcomer, overheard};

const KEY: u8 = 1;
const ERASURE: u8 = 3;

#[derive(Encode, Decode)]
struct Key {
    #[n(0)]
    scheme: u8,
    #[n(1)]
    after: Vec<BlockId>,
    #[n(2)]
    commitment: ByteArray<32>,
    #[n(3)]
    wraps: Vec<(ByteVec, ByteVec)>,
    #[n(4)]
    is_shared: bool,
    #[n(5)]
    derivation: Option<(BlockId, BlockId)>,
}

/// The key blocks that have been sent to `who`.
fn keys_seen(world: &World, who: Who) -> Vec<Key> {
    let blocks = world.tapped_for(who).flat_map(Frame::parcels).map(|parcel| &parcel.block);
    let is_private =
        |block: &&RawBlock| Header::read(&block.header).unwrap().chain.topic.space != Space::Public;
    let bodies = blocks.filter(is_private).filter_map(|block| block.body.as_ref());
    bodies.filter_map(|body| Some(minicbor::decode::<(u8, Key)>(body).ok()?.1)).collect()
}

#[test]
fn a_newcomer_gets_no_old_key_by_announcing_it_again_in_either_format() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    world.say(bob, group, "Before Cat");
    world.settle();
    let cat = newcomer(&mut world, "Cat", ann, group);
    let (after, old) = (vec![last_line(&world, cat, group)], keys_seen(&world, cat));
    assert!(old.len() >= 3);
    let (held, announced) = (world.query(ann).block_count().unwrap(), 2 * old.len() as u64);
    for (device, key) in (1..).zip(old) {
        let hint = |hint: &ByteVec| <[u8; 4]>::try_from(&hint[..]).unwrap();
        let wraps: Vec<_> = key.wraps.iter().map(|wrap| (hint(&wrap.0), &wrap.1[..])).collect();
        let old_body = postcard::to_stdvec(&(KEY, key.scheme, &after, *key.commitment, wraps));
        let body = cbor((KEY, Key { after: after.clone(), ..key }));
        let on =
            |device| handmade_in(&world, (Space::Private(group), cat, device), false, body.clone());
        for block in [on(device), in_format_1(&world, cat, &on(100 + device), old_body.unwrap())] {
            let lacks = Frame::Group(group, GroupFrame::Lacks(vec![block.id()]));
            for frame in [pushed(block), lacks] {
                world.inject(cat, ann, frame);
                world.pass(SECOND);
            }
        }
    }
    assert_eq!(world.query(ann).block_count().unwrap(), held + announced);
    assert_eq!(overheard(&world, cat), NOTHING);
}

#[test]
fn asking_for_keys_that_nobody_has_keeps_no_other_from_being_given() {
    let (mut world, [ann, bob], group) = family(["Ann", "Bob"]);
    let made_up =
        (0..2000u32).map(|n| BlockId::from_bytes(*blake3::hash(&n.to_be_bytes()).as_bytes()));
    world.inject(bob, ann, Frame::Group(group, GroupFrame::Lacks(made_up.collect())));
    let real = world.tapped_for(bob).flat_map(Frame::parcels).map(|parcel| parcel.block.id());
    let lacks = Frame::Group(group, GroupFrame::Lacks(real.collect()));
    world.tap();
    world.inject(bob, ann, lacks);
    world.pass(SECOND);
    assert!(
        world.tapped_for(bob).any(|frame| matches!(frame, Frame::Group(_, GroupFrame::Keys(_))))
    );
}

#[test]
fn a_mark_passed_off_as_a_letter_loses_no_mail() {
    let (mut world, [cat, ann, bob], group) = family(["Cat", "Ann", "Bob"]);
    let dan = world.person("Dan");
    world.befriend(&[ann, dan, cat]);
    world.say(cat, group, "Read this");
    world.settle();
    world.stop(cat);
    let chat = world.direct(ann, cat);
    world.say(ann, chat, "Carried");
    world.pass(MINUTE);
    world.stop(dan);
    world.act(ann, Command::MarkRead(group, None));
    world.pass(SECOND);
    let marks = world.tapped().filter_map(|frame| match frame {
        Frame::Group(_, GroupFrame::Marks(marks)) => Some(marks),
        _ => None,
    });
    let from_ann = marks.flatten().filter(|mark| mark.label.from == world.id(ann));
    let mark = from_ann.max_by_key(|mark| mark.label.serial).unwrap().clone();
    world.stop(ann);
    world.start(cat);
    world.pass(MINUTE);
    world.inject(bob, cat, Frame::Mail(Mail::Envelope(mark.into(), vec![])));
    world.pass(SECOND);
    assert_eq!(world.chat(cat, chat), NOTHING);
    world.start(dan);
    world.pass(MINUTE);
    assert_eq!(world.chat(cat, chat), ["Carried"]);
}

#[test]
fn an_admin_who_names_a_wrong_key_is_still_shown_to_have_deleted_a_message() {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let after = vec![last_line(&world, ann, group)];
    world.say(bob, group, "Awkward");
    world.settle();
    let topic = Topic { space: Space::Private(group), author: world.id(bob) };
    let (chain, position) = world.query(bob).heads(topic).unwrap()[0];
    let (wrong, edits) = (BlockId::from_bytes([1; 32]), [0u8; 0]);
    let erasure = ((chain.device, position), wrong, edits, (2, world.id(bob), after));
    let block =
        handmade_in(&world, (Space::Private(group), ann, 1), false, cbor((ERASURE, erasure)));
    world.inject(ann, cat, pushed(block));
    world.settle();
    assert_eq!(world.chat(cat, group), NOTHING);
    assert!(happenings(&world, cat, group).contains(&Happening::Deleted));
}

#[test]
fn an_admin_who_leaves_from_an_old_copy_undoes_nothing_that_the_founder_has_seen() {
    let (mut world, [ann, bob, eve], group) = family(["Ann", "Bob", "Eve"]);
    world.change(ann, group, Promote, bob);
    world.settle();
    let copy = world.copy_store(bob);
    let cat = newcomer(&mut world, "Cat", bob, group);
    world.change(bob, group, Remove, eve);
    world.settle();
    world.roll_back(bob, &copy);
    world.act(bob, Command::ChangeGroup(group, GroupChange::Leave));
    world.settle();
    assert_eq!(
        [bob, cat, eve].map(|who| world.sees_as_member(ann, group, who)),
        [false, true, false]
    );
    world.check_silence();
}
