//! Properties of the encodings: of blocks, link messages and invites.

use std::collections::HashMap;
use std::mem::discriminant;
use std::sync::LazyLock;

use cordial_core::block::{Block, Draft, Pointer, RawBlock, Strict};
use cordial_core::wire::Frame;
use cordial_core::{
    Address, AgentId, BlockId, Code, DeviceId, GroupCode, Identity, Index, Position, Space,
    SpaceId, Timestamp, Topic,
};
use proptest::prelude::*;
use proptest::sample;

use crate::family;

/// Sample frames, up to 20 of each kind, recorded while a private group gains a member and its
/// founder adds a computer.
pub(crate) static FRAMES: LazyLock<Vec<Frame>> = LazyLock::new(|| {
    let (mut world, [ann, bob, cat], group) = family(["Ann", "Bob", "Cat"]);
    let (dan, laptop, code) =
        (world.person("Dan"), world.restore(ann), world.group_invite(ann, group));
    world.accept(dan, &code);
    world.befriend(&[bob, laptop]);
    world.befriend(&[bob, cat, dan]);
    world.follow(dan, bob);
    world.settle();
    let link = world.follow_link(dan, None);
    world.accept(ann, &link);
    world.settle();
    world.stop(cat);
    world.say(bob, world.direct(bob, cat), "To be carried");
    let file = world.file(bob, "plums.jpg", 9);
    let message = cordial_core::Composition::new("Plums", vec![file]);
    world.act(bob, cordial_core::Command::Send { chat: group, parent: None, message });
    world.settle();
    let mut kinds = HashMap::new();
    let is_among_first = |frame: &&Frame| {
        *kinds.entry(discriminant(*frame)).and_modify(|n| *n += 1).or_insert(0) < 20
    };
    let frames = world.tapped().filter(is_among_first).cloned().collect();
    assert_eq!(kinds.len(), 18, "every kind is among {kinds:?}");
    frames
});

fn position() -> impl Strategy<Value = Position> {
    (0..u32::MAX, any::<[u8; 32]>())
        .prop_map(|(at, id)| Position { index: Index(at), id: BlockId::from_bytes(id) })
}

prop_compose! {
    fn block()(
        seed: [u8; 32], space: Option<[u8; 32]>, device: [u8; 8], time: u64, deletable: bool, body: Vec<u8>,
        previous in prop::option::of(position()),
        pointed in prop::collection::vec(position(), 0..=4),
    ) -> Block {
        let (identity, device) = (Identity::from_seed(&seed), DeviceId::from_bytes(device));
        let space = space.map_or(Space::Public, |id| Space::Private(SpaceId::from_bytes(id)));
        let (author, time, body) = (identity.id(), Timestamp::from_millis(time), body.into());
        let pointers = pointed.into_iter().map(|position| Pointer { author, device, position }).collect();
        Block::sign(Draft { chain: Topic { space, author }.on(device), previous, time, pointers, deletable, lifetime: None, succession: None, body }, &identity)
    }
}

prop_compose! {
    fn code()(
        agent: [u8; 32], expires: u64, name in ".{0,64}", group: Option<([u8; 32], bool)>,
        ips: Vec<(std::net::IpAddr, u16)>, host in "[a-z.]{1,40}",
    ) -> Code {
        let (agent, device) = (AgentId::from_bytes(agent), DeviceId::from_bytes([1; 8]));
        let ips = ips.into_iter().take(7).map(|at| Address::Ip(at.into()));
        let addresses: Vec<_> = ips.chain([Address::Host(host, 1)]).collect();
        let admins = vec![(agent, addresses.clone())];
        let group = group.map(|(id, public)| minicbor::to_vec((SpaceId::from_bytes(id), &name, public, admins)).unwrap());
        let mut code = Code::new(agent, device, Timestamp::from_millis(expires));
        code.group = group.map(|fields| minicbor::decode::<GroupCode>(&fields).unwrap());
        (code.name, code.addresses) = (name, addresses);
        code
    }
}

fn altered(bytes: &[u8], at: sample::Index, by: u8) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    *at.get_mut(&mut bytes) ^= by;
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn a_block_comes_back_from_its_bytes_and_from_no_others(block in block(), at: sample::Index, by in 1u8..) {
        let read = |bytes: &[u8]| minicbor::decode::<RawBlock>(bytes).ok()?.verify(&Strict).ok();
        let bytes = minicbor::to_vec(block.raw()).unwrap();
        prop_assert_eq!(read(&bytes), Some(block.clone()));
        // If the altered bytes still verify, they give the same block without its body, which is
        // allowed only if the block is deletable.
        let other = read(&altered(&bytes, at, by)).filter(|other| *other != block);
        prop_assert!(other.is_none_or(|it| it.id() == block.id() && it.header().deletable && it.body().is_none()));
    }

    #[test]
    fn a_link_message_comes_back_from_its_bytes_and_from_no_part_of_them(which: sample::Index, at: sample::Index, by in 1u8..) {
        let (frame, bytes) = (which.get(&FRAMES), which.get(&FRAMES).encode());
        prop_assert_eq!(&Frame::decode(&bytes).unwrap(), frame);
        prop_assert!(Frame::decode(&bytes[..at.index(bytes.len())]).is_err());
        if let Ok(other) = Frame::decode(&altered(&bytes, at, by)) {
            prop_assert_eq!(Frame::decode(&other.encode()).unwrap(), other);
        }
    }

    #[test]
    fn an_invite_comes_back_from_its_text_and_from_none_with_a_wrong_letter(code in code(), at: sample::Index) {
        let find = |text: &str| Code::find(text, AgentId::from_bytes([0; 32]), DeviceId::from_bytes([0; 8]));
        let mut text = code.to_string();
        prop_assert_eq!(find(&text), Ok(code));
        let at = "cordial:".len() + at.index(text.len() - "cordial:".len());
        text.replace_range(at..=at, if text[at..].starts_with('a') { "b" } else { "a" });
        prop_assert!(find(&text).is_err());
    }
}
