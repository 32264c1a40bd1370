//! The paper's `ip_address` block. It is on no chain, so a new one leaves no trace of the old.

use serde::{Deserialize, Serialize};

use super::signed::Signature;
use crate::block::Verifier;
use crate::id::{AgentId, DeviceId};
use crate::identity::Identity;
use crate::{Address, limits};

const PURPOSE: &str = "cordial v1 address block";

/// Which address block this is. Of one device's, the highest counter wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Edition {
    /// Whose it is.
    pub agent: AgentId,
    /// Which of their devices it is about.
    pub device: DeviceId,
    /// It rises with each change.
    pub counter: u64,
}

/// Where one device may be reached, signed by its owner.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AddressBlock {
    /// Which one this is.
    pub edition: Edition,
    /// Where to dial, the likeliest first.
    pub addresses: Vec<Address>,
    /// Whether the device is always running, and so a good carrier.
    pub always_on: bool,
    signature: Signature,
}

impl AddressBlock {
    pub(crate) fn sign(
        identity: &Identity,
        edition: Edition,
        addresses: Vec<Address>,
        always_on: bool,
    ) -> Self {
        let signature = Signature::of(identity, PURPOSE, &(edition, &addresses, always_on));
        Self { edition, addresses, always_on, signature }
    }

    pub(super) fn is_valid(&self, verifier: &dyn Verifier) -> bool {
        let fields = (self.edition, &self.addresses, self.always_on);
        self.addresses.len() <= limits::ADDRESSES
            && self.addresses.iter().all(Address::is_dialable)
            && self.signature.holds(verifier, self.edition.agent, PURPOSE, &fields)
    }
}
