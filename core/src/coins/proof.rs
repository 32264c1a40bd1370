//! What a payer can show a payee of the issuer's verdicts, without opening their chat to them.
//!
//! So a payee takes nobody's word that a payment was refused, or that an issuer has kept two ledgers.

use serde::{Deserialize, Serialize};

use crate::block::Strict;
use crate::id::{AgentId, DealKey};
use crate::identity::Identity;
use crate::view::Refusal;
use crate::wire::Signature;

const PURPOSE: &str = "cordial v1 verdict";

/// A grant has its turn, if it is a debit.
pub(super) type Gist = Result<Option<u64>, Refusal>;

/// The part of a verdict that is signed by itself. It shows no amount and no payee.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Stub {
    pub(super) key: DealKey,
    pub(super) gist: Gist,
    pub(super) signature: Signature,
}

/// What stubs prove of a payment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Proven {
    Refused(Refusal),
    Disputed,
}

impl Stub {
    pub(super) fn sign(issuer: &Identity, payer: AgentId, key: DealKey, gist: Gist) -> Self {
        Self { key, gist, signature: Signature::of(issuer, PURPOSE, &(payer, key, gist)) }
    }

    pub(super) fn is_signed(&self, issuer: AgentId, payer: AgentId) -> bool {
        self.signature.holds(&Strict, issuer, PURPOSE, &(payer, self.key, self.gist))
    }

    /// By itself, or beside a `rival` that no one ledger could have too.
    pub(super) fn proves(&self, rival: Option<&Self>) -> Option<Proven> {
        let Some(rival) = rival else { return self.gist.err().map(Proven::Refused) };
        let conflicts = match self.key == rival.key {
            true => self.gist.is_ok() != rival.gist.is_ok(),
            false => matches!(self.gist, Ok(Some(_))) && self.gist == rival.gist,
        };
        conflicts.then_some(Proven::Disputed)
    }
}
