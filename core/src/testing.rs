//! What the unit tests share.

use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::format::block::{Block, Draft};
use crate::format::id::{DeviceId, Topic};
use crate::format::identity::Identity;
use crate::format::time::Timestamp;
use crate::lace::store::Bytes;

pub(crate) fn person(number: u8) -> Identity {
    Identity::from_seed(&[number; 32])
}

pub(crate) fn rng() -> StdRng {
    StdRng::seed_from_u64(1)
}

/// A proptest configuration with this many `cases` and a fixed seed, so that every run is the same.
pub(crate) fn cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, ..Default::default() }
}

/// A chain of deletable blocks with these bodies, signed by the first [`person`].
pub(crate) fn chain_of(topic: Topic, bodies: impl Iterator<Item = Bytes>) -> Vec<Block> {
    let (chain, signer, mut previous) = (topic.on(DeviceId::from_bytes([2; 8])), person(1), None);
    let sign = |(number, body)| {
        let first = Draft::first(chain, Timestamp::from_millis(number), body);
        let block = Block::sign(Draft { previous, deletable: true, ..first }, &signer);
        previous = Some(block.position());
        block
    };
    (0..).zip(bodies).map(sign).collect()
}
