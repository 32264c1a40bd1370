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
