//! What the unit tests share.

use rand::SeedableRng;
use rand::rngs::StdRng;

use crate::Identity;

pub(crate) fn person(number: u8) -> Identity {
    Identity::from_seed(&[number; 32])
}

pub(crate) fn rng() -> StdRng {
    StdRng::seed_from_u64(1)
}

/// So many cases, the same in each run.
pub(crate) fn cases(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, ..Default::default() }
}
