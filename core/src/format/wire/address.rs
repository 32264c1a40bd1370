//! Address blocks: the paper's `ip_address` block. They are on no chain, so a new one leaves no
//! trace of the old.

use minicbor::{Decode, Encode};

use super::signed::{Signed, Statement};
use crate::format::address::Address;
use crate::format::beacon::BeaconKey;
use crate::format::block::Verifier;
use crate::format::cbor;
use crate::format::id::{AgentId, DeviceId, Index};
use crate::format::limits;

/// Identifies one version of a device's address block. The highest counter wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Encode, Decode)]
pub struct Edition {
    /// Whose it is.
    #[n(0)]
    pub agent: AgentId,
    /// Which of their devices it is about.
    #[n(1)]
    pub device: DeviceId,
    /// The version number, which rises with each change.
    #[n(2)]
    pub counter: u64,
}

/// Where one device may be reached, signed by its owner.
pub type AddressBlock = Signed<Location>;

/// What an address block says.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct Location {
    /// Which block this is.
    #[n(0)]
    pub edition: Edition,
    /// Where to dial, the likeliest first.
    #[cbor(n(1), with = "cbor::known_items")]
    pub addresses: Vec<Address>,
    /// Whether the device is always running, and so a good carrier.
    #[n(2)]
    pub always_on: bool,
    #[n(3)]
    pub(crate) beacon_key: BeaconKey,
    /// Where the author's last unfollow is on their public chains. A node that lacks that block
    /// does not know who the author's friends are, and so passes the address block on to none of
    /// them.
    #[n(4)]
    pub(crate) after: Option<(DeviceId, Index)>,
    /// The aliases of the people whom the author has blocked. Nobody passes it on to them.
    #[n(5)]
    pub(crate) withheld_from: Option<Vec<u64>>,
    /// Whether the device offers to serve its friends' followers. It is left out if it does not.
    #[n(6)]
    pub(crate) serves_followers: Option<bool>,
}

impl Location {
    pub(crate) fn is_withheld_from(&self, agent: AgentId) -> bool {
        let aliases = self.withheld_from.as_ref();
        aliases.is_some_and(|aliases| aliases.contains(&self.beacon_key.alias(agent)))
    }
}

impl Statement for Location {
    const NAME: &str = "address block";

    fn signer(&self) -> AgentId {
        self.edition.agent
    }
}

impl AddressBlock {
    pub(crate) fn is_valid(&self, verifier: &dyn Verifier) -> bool {
        self.size() <= limits::ADDRESS_BLOCK_BYTES
            && self.addresses.len() <= limits::ADDRESSES
            && self.addresses.iter().all(Address::is_dialable)
            && self.is_signed(verifier)
    }
}
