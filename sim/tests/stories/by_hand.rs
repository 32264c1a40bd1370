//! Helpers that build blocks directly from the documented format, for tests of input that no
//! correct node of this version would send.

use cordial_core::block::{Block, Draft, Header, RawBlock};
use cordial_core::wire::{Frame, Parcel};
use cordial_core::{BlockId, DeviceId, Space, Timestamp, Topic};
use cordial_sim::{Who, World};
use minicbor::Encode;
use minicbor::bytes::{ByteArray, ByteVec};

/// The variant numbers of public bodies.
pub(crate) const UNFOLLOW: u8 = 2;
pub(crate) const POST: u8 = 3;
pub(crate) const ECHO: u8 = 4;
pub(crate) const DELETE: u8 = 9;

#[derive(Default, Encode)]
#[cbor(map)]
pub(crate) struct Content<'a> {
    #[n(0)]
    pub(crate) text: &'a str,
    #[n(1)]
    pub(crate) parent: Option<BlockId>,
    #[n(4)]
    pub(crate) extras: Option<Vec<(u32, ByteVec)>>,
    #[n(99)]
    pub(crate) later_field: Option<ByteVec>,
}

pub(crate) fn salt() -> ByteArray<16> {
    [0; 16].into()
}

pub(crate) fn cbor(value: impl Encode<()>) -> Vec<u8> {
    minicbor::to_vec(value).unwrap()
}

pub(crate) fn post_body(text: &str) -> Vec<u8> {
    cbor((POST, salt(), Content { text, ..Default::default() }))
}

/// Signs the first block of a public chain of `author`'s, with an arbitrary body. The chain's
/// device id is the byte `device`, repeated.
pub(crate) fn handmade(
    world: &World,
    author: Who,
    device: u16,
    deletable: bool,
    body: Vec<u8>,
) -> RawBlock {
    handmade_in(world, (Space::Public, author, device), deletable, body)
}

/// Like [`handmade`], in any space.
pub(crate) fn handmade_in(
    world: &World,
    (space, author, device): (Space, Who, u16),
    deletable: bool,
    body: Vec<u8>,
) -> RawBlock {
    let draft = Draft {
        chain: Topic { space, author: world.id(author) }
            .on(DeviceId::from_bytes(u64::from(device).to_be_bytes())),
        previous: None,
        time: Timestamp::from_millis(1_800_000_000_000),
        pointers: Vec::new(),
        deletable,
        lifetime: None,
        succession: world.identity(author).succession().cloned(),
        body: body.into(),
    };
    Block::sign(draft, world.identity(author)).raw().clone()
}

/// Signs `block` again in format 1, with `body`. Anyone can still do that.
pub(crate) fn in_format_1(world: &World, author: Who, block: &RawBlock, body: Vec<u8>) -> RawBlock {
    let Header { chain, index, previous, time, deletable, .. } =
        Header::read(&block.header).unwrap();
    let no_pointers: &[()] = &[];
    let fields = (1u8, chain, index, previous, time, no_pointers, deletable, body.len());
    let mut header = postcard::to_stdvec(&fields).unwrap();
    header.extend(blake3::derive_key("cordial v1 block body", &body));
    let mut block = RawBlock { header: header.into(), body: Some(body.into()), ..block.clone() };
    let signed = [b"cordial v1 block signature\0", &block.id().as_bytes()[..]].concat();
    block.signature.as_flattened_mut().copy_from_slice(&world.identity(author).sign(&signed));
    block
}

pub(crate) fn roster_change(after: &[BlockId], op: impl Encode<()>, skippable: bool) -> Vec<u8> {
    cbor((0, (after, op, skippable)))
}

/// The frame that pushes `block` to a peer.
pub(crate) fn pushed(block: RawBlock) -> Frame {
    Frame::Blocks(vec![Parcel { block, age: None }])
}
