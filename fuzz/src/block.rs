//! A block as it travels, and any bodies in blocks that a friend has signed.

use cordial_core::block::{Block, Draft, RawBlock, Strict};
use cordial_core::wire::{Frame, Parcel};
use cordial_core::{DeviceId, Space, Timestamp, Topic};

use crate::stage::{PAST, Stage};

/// Which space, whether it is deletable, the time that it claims, and the body.
type Sketch<'a> = (u8, bool, u64, &'a [u8]);

fn spaces() -> [Space; 3] {
    let [group, direct] = PAST.private_spaces.map(Space::Private);
    [Space::Public, group, direct]
}

/// Real blocks, and sketches of each of them and of each few in a row.
pub fn seeds() -> Vec<Vec<u8>> {
    let raw = PAST.frames.iter().flat_map(Frame::parcels).map(|parcel| &parcel.block);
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
    raw.filter_map(|raw| postcard::to_stdvec(raw).ok()).chain(runs).collect()
}

/// Tries one input.
pub fn run(data: &[u8]) {
    if let Ok(Ok(block)) = postcard::from_bytes::<RawBlock>(data).map(|raw| raw.verify(&Strict)) {
        assert_eq!(postcard::to_stdvec(block.header()).ok().as_deref(), Some(&*block.raw().header));
    }
    if postcard::from_bytes::<Sketch<'_>>(data).is_ok() {
        blocks_taken(data);
    }
}

pub(crate) fn blocks_taken(mut data: &[u8]) -> u64 {
    let (mut stage, mut heads) = (Stage::new(), [None; 3]);
    for _ in 0..8 {
        let Ok(((space, deletable, time, body), rest)) =
            postcard::take_from_bytes::<Sketch<'_>>(data)
        else {
            break;
        };
        let at = usize::from(space) % heads.len();
        let chain =
            Topic { space: spaces()[at], author: PAST.bob.id() }.on(DeviceId::from_bytes([9; 8]));
        let (previous, time, body) =
            (heads[at], Timestamp::from_millis(time), body.to_vec().into());
        let block = Block::sign(
            Draft { chain, previous, time, pointers: Vec::new(), deletable, body },
            &PAST.bob,
        );
        (heads[at], data) = (Some(block.position()), rest);
        stage.receive(Frame::Blocks(vec![Parcel { block, age: None }]));
    }
    stage.finish()
}
