//! Envelopes, and what is said of them between their sender, a carrier and their recipient.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::signed::Signature;
use crate::block::Verifier;
use crate::id::{AgentId, DeviceId};
use crate::identity::Identity;

const PURPOSE: &str = "cordial v1 envelope";

/// One link message about an envelope.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mail {
    /// From its sender to a carrier, or from a carrier to its recipient.
    Envelope(Envelope),
    /// The carrier has it on disk.
    Held(Label),
    /// The carrier will not take it, or its recipient will not yet.
    Refused(Label),
    /// Its recipient has it, and the carrier may drop it.
    Collected(Label),
}

/// The outside of an envelope: with its size and time, all that a carrier learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    /// Who alone can open it.
    pub to: AgentId,
    /// Who sealed it.
    pub from: AgentId,
    /// On which device.
    pub device: DeviceId,
    /// It takes the place of that device's envelopes to them with a lower one.
    pub serial: u64,
}

/// Private blocks and receipts, sealed to one person and signed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Envelope {
    /// Its outside.
    pub label: Label,
    /// Its inside.
    pub sealed: Bytes,
    signature: Signature,
}

impl Envelope {
    pub(crate) fn sign(identity: &Identity, label: Label, sealed: Bytes) -> Self {
        Self { signature: Signature::of(identity, PURPOSE, &(label, &sealed)), label, sealed }
    }

    pub(super) fn is_valid(&self, verifier: &dyn Verifier) -> bool {
        self.signature.holds(verifier, self.label.from, PURPOSE, &(self.label, &self.sealed))
    }
}
