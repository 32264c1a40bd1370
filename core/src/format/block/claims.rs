//! Signatures that the engine has its driver check, away from the engine's thread.

use super::verify::Claim;
use super::{Block, Verifier};
use crate::format::id::BlockId;

/// The signatures of some blocks that are held already.
#[derive(Clone, Debug, PartialEq)]
pub struct Claims {
    slots: (u64, u64),
    claims: Vec<Claim>,
}

/// What came of checking some [`Claims`].
#[derive(Clone, Debug, PartialEq)]
pub struct Checked {
    pub(crate) first: u64,
    pub(crate) last: u64,
    /// The blocks whose signatures are wrong.
    pub(crate) spoilt: Vec<BlockId>,
}

impl Claims {
    /// `slots` are the first and the last place of `blocks` in the store, and come back with the result.
    pub(crate) fn of(slots: (u64, u64), blocks: &[Block]) -> Self {
        Self { slots, claims: blocks.iter().map(Claim::of).collect() }
    }

    /// Checks each signature. It takes some milliseconds.
    pub fn check(self, verifier: &dyn Verifier) -> Checked {
        let ((first, last), mut spoilt) = (self.slots, Vec::new());
        for claims in self.claims.chunk_by(|one, next| one.signer == next.signer) {
            let check = verifier.signed_by(claims[0].signer);
            spoilt.extend(claims.iter().filter(|claim| !claim.holds(&check)).map(|claim| claim.id));
        }
        Checked { first, last, spoilt }
    }
}
