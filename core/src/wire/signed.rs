//! Signatures on things that are not blocks of a chain.

use serde::{Deserialize, Serialize};

use crate::block::Verifier;
use crate::codec;
use crate::id::AgentId;
use crate::identity::Identity;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Signature([[u8; 32]; 2]);

impl Signature {
    pub(crate) fn of(identity: &Identity, purpose: &str, fields: &impl Serialize) -> Self {
        let mut halves = [[0; 32]; 2];
        halves.as_flattened_mut().copy_from_slice(&identity.sign(&message(purpose, fields)));
        Self(halves)
    }

    pub(crate) fn holds(
        &self,
        verifier: &dyn Verifier,
        signer: AgentId,
        purpose: &str,
        fields: &impl Serialize,
    ) -> bool {
        let signature = std::array::from_fn(|at| self.0.as_flattened()[at]);
        verifier.signed(signer, &message(purpose, fields), &signature)
    }
}

fn message(purpose: &str, fields: &impl Serialize) -> Vec<u8> {
    [purpose.as_bytes(), b"\0", blake3::hash(&codec::encode(fields)).as_bytes()].concat()
}
