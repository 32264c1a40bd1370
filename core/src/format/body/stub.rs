//! Stubs: the signed part of an issuer's verdict, which a payer can show to a payee without
//! revealing their chat with the issuer.
//!
//! A payee therefore needs no trust to learn that a payment was refused, or that an issuer has kept
//! two ledgers.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::block::Strict;
use crate::format::codec;
use crate::format::id::{AgentId, DealKey};
use crate::format::identity::Identity;
use crate::format::view::Refusal;
use crate::format::wire::Signature;

const PURPOSE: &str = "cordial v1 verdict";

/// The outcome of a verdict: a grant, with its turn if it debits the payer, or a refusal.
pub(crate) type VerdictOutcome = Result<Option<u64>, Refusal>;

/// The part of a verdict that has a signature of its own. It reveals neither amount nor payee.
///
/// Anyone who has the verdict can make its stub, so the signature covers a fixed tuple. The tuple
/// is the same in every format, so a stub from before an upgrade can still prove a conflict with a
/// stub from after it. For the same reason it is always by the issuer's first key.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
pub(crate) struct Stub {
    #[n(0)]
    pub(crate) key: DealKey,
    #[n(1)]
    pub(crate) outcome: VerdictOutcome,
    #[n(2)]
    pub(crate) signature: Signature,
}

/// What stubs prove of a payment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Proven {
    Refused(Refusal),
    Disputed,
}

impl Stub {
    pub(crate) fn sign(
        issuer: &Identity,
        payer: AgentId,
        key: DealKey,
        outcome: VerdictOutcome,
    ) -> Self {
        Self {
            key,
            outcome,
            signature: Signature::by(
                &issuer.first_key(),
                PURPOSE,
                &codec::encode(&(payer, key, outcome)),
            ),
        }
    }

    pub(crate) fn is_signed(&self, issuer: AgentId, payer: AgentId) -> bool {
        self.signature.holds(
            &Strict,
            issuer,
            PURPOSE,
            &codec::encode(&(payer, self.key, self.outcome)),
        )
    }

    /// What this stub proves: by itself a refusal, or with a `rival` a dispute, if no single ledger
    /// could have produced both.
    pub(crate) fn proves(&self, rival: Option<&Self>) -> Option<Proven> {
        let Some(rival) = rival else { return self.outcome.err().map(Proven::Refused) };
        let conflicts = match self.key == rival.key {
            true => self.outcome.is_ok() != rival.outcome.is_ok(),
            false => matches!(self.outcome, Ok(Some(_))) && self.outcome == rival.outcome,
        };
        conflicts.then_some(Proven::Disputed)
    }
}
