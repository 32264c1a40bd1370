//! The paper's `ip_address` block. It is on no chain, so a new one leaves no trace of the old.

use serde::{Deserialize, Serialize};

use super::signed::Signature;
use crate::block::Verifier;
use crate::id::{AgentId, DeviceId, Index};
use crate::identity::Identity;
use crate::link::BeaconKey;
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
    /// What it says.
    pub location: Location,
    signature: Signature,
}

/// What an address block says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Location {
    /// Where to dial, the likeliest first.
    pub addresses: Vec<Address>,
    /// Whether the device is always running, and so a good carrier.
    pub always_on: bool,
    pub(crate) beacon_key: BeaconKey,
    /// Where its author's last unfollow is on their public chains. Someone who lacks that does not
    /// know who the author's friends are, and passes the block on to none of them.
    pub(crate) after: Option<(DeviceId, Index)>,
}

impl AddressBlock {
    pub(crate) fn sign(identity: &Identity, edition: Edition, location: Location) -> Self {
        Self {
            signature: Signature::of(identity, PURPOSE, &(edition, &location)),
            edition,
            location,
        }
    }

    pub(crate) fn is_valid(&self, verifier: &dyn Verifier) -> bool {
        let (addresses, fields) = (&self.location.addresses, (self.edition, &self.location));
        addresses.len() <= limits::ADDRESSES
            && addresses.iter().all(Address::is_dialable)
            && self.signature.holds(verifier, self.edition.agent, PURPOSE, &fields)
    }
}
