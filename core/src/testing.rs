//! What the unit tests share.

use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::format::identity::Identity;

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
