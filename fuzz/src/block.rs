//! Fuzzes blocks. The input is tried as an encoded block, and as bodies in blocks that a friend has
//! signed.

use cordial_core::block::{Block, Draft, Header, RawBlock, Strict};
use cordial_core::wire::{Frame, Parcel};
use cordial_core::{DeviceId, Space, Timestamp, Topic};

use crate::harness::{FIXTURE, Harness};

/// The bit in a sketch's space byte that asks for a block in format 1.
const FORMAT_1: u8 = 0x80;

/// What the fuzzer chooses for one block: its space, whether it is deletable, its claimed time, and
/// its body.
type Sketch<'a> = (u8, bool, u64, &'a [u8]);

fn spaces() -> [Space; 3] {
    let [group, direct] = FIXTURE.private_spaces.map(Space::Private);
    [Space::Public, group, direct]
}

/// Real blocks, and their sketches, both singly and in runs of three.
pub fn seeds() -> Vec<Vec<u8>> {
    let raw = FIXTURE.frames.iter().flat_map(Frame::parcels).map(|parcel| &parcel.block);
    let blocks: Vec<_> = raw.clone().filter_map(|raw| raw.clone().verify(&Strict).ok()).collect();
    let sketch = |block: &Block| {
        let header = block.header();
        let space = spaces().iter().position(|space| *space == header.chain.topic.space)?;
        postcard::to_stdvec(&(
            space as u8,
            header.deletable,
            header.time.as_millis(),
            block.body()?,
        ))
        .ok()
    };
    let sketches: Vec<_> = blocks.iter().filter_map(sketch).collect();
    let runs = sketches.chunks(1).chain(sketches.windows(3)).map(<[_]>::concat);
    raw.filter_map(|raw| minicbor::to_vec(raw).ok()).chain(runs).collect()
}

/// Tries one input.
pub fn run(data: &[u8]) {
    if let Ok(Ok(block)) = minicbor::decode::<RawBlock>(data).map(|raw| raw.verify(&Strict)) {
        assert_eq!(Header::read(&block.raw().header).as_ref(), Some(block.header()));
    }
    if postcard::from_bytes::<Sketch<'_>>(data).is_ok() {
        blocks_taken(data);
    }
}

pub(crate) fn blocks_taken(mut data: &[u8]) -> u64 {
    let (mut harness, mut heads) = (Harness::new(), [None; 3]);
    for _ in 0..8 {
        let Ok(((space, deletable, time, body), rest)) =
            postcard::take_from_bytes::<Sketch<'_>>(data)
        else {
            break;
        };
        let at = usize::from(space & !FORMAT_1) % heads.len();
        let chain = Topic { space: spaces()[at], author: FIXTURE.bob.id() }
            .on(DeviceId::from_bytes([9; 8]));
        let (previous, time, body) =
            (heads[at], Timestamp::from_millis(time), body.to_vec().into());
        let block = Block::sign(
            Draft { previous, deletable, ..Draft::first(chain, time, body) },
            &FIXTURE.bob,
        );
        let block = if space & FORMAT_1 == 0 { Some(block) } else { in_format_1(&block) };
        let Some(block) = block else { break };
        (heads[at], data) = (Some(block.position()), rest);
        harness.receive(Frame::Blocks(vec![Parcel { block, age: None }]));
    }
    harness.finish()
}

/// Re-signs `block` with a header of release 1, so that its body goes through that release's
/// decoders.
fn in_format_1(block: &Block) -> Option<Block> {
    let (Header { chain, index, previous, time, deletable, .. }, body) =
        (block.header(), block.body()?);
    let hash = blake3::derive_key("cordial v1 block body", body);
    let fields = (1u8, chain, index, previous, time, 0u8, deletable, body.len(), hash);
    let mut raw =
        RawBlock { header: postcard::to_stdvec(&fields).ok()?.into(), ..block.raw().clone() };
    let signature =
        FIXTURE.bob.sign(&[&b"cordial v1 block signature\0"[..], raw.id().as_bytes()].concat());
    raw.signature.as_flattened_mut().copy_from_slice(&signature);
    raw.verify(&Strict).ok()
}
