//! Beacons: the names that a node announces on the local network. A beacon is new on each network,
//! and looks random to anyone who does not hold the node's address block.
//!
//! The beacon also hides the node's port. A port stays the same for years, so it would otherwise
//! identify the node.

use std::fmt;
use std::str::FromStr;

use data_encoding::HEXLOWER_PERMISSIVE as HEX;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::error::Invalid;
use crate::format::id::{AgentId, DeviceId, abbreviate};
use crate::format::identity::Identity;

/// The key that recognises one device's beacons. It travels in the device's address block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(transparent)]
pub(crate) struct BeaconKey(#[cbor(n(0), with = "minicbor::bytes")] [u8; 16]);

/// A nonce, and a port that is masked under a device's key. As text it is 32 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Beacon {
    nonce: u64,
    masked: u64,
}

impl BeaconKey {
    /// The key of one of `identity`'s devices. It changes only with the working key and who is `blocked`, since friends
    /// who have been out of touch do not recognise the device after a change.
    pub(crate) fn derive(identity: &Identity, device: DeviceId, blocked: &[AgentId]) -> Self {
        let mut hasher = blake3::Hasher::new_keyed(&identity.beacon_secret());
        hasher.update(device.as_bytes());
        blocked.iter().for_each(|agent| _ = hasher.update(agent.as_bytes()));
        let hash = hasher.finalize();
        Self(std::array::from_fn(|at| hash.as_bytes()[at]))
    }

    /// What stands for `agent` in an address block with this key.
    pub(crate) fn alias(self, agent: AgentId) -> u64 {
        let material = [&self.0[..], agent.as_bytes()].concat();
        abbreviate(&blake3::derive_key("cordial v2 withheld", &material))
    }

    pub(crate) fn beacon(self, nonce: u64, port: u16) -> Beacon {
        Beacon { nonce, masked: u64::from(port) ^ self.mask(nonce) }
    }

    /// The port in `beacon`, if this key made the beacon. The check is that the 48 bits above the
    /// port unmask to zero.
    pub(crate) fn port_in(self, beacon: Beacon) -> Option<u16> {
        u16::try_from(beacon.masked ^ self.mask(beacon.nonce)).ok()
    }

    fn mask(self, nonce: u64) -> u64 {
        let material = [&self.0[..], &nonce.to_be_bytes()].concat();
        let hash = blake3::derive_key("cordial v1 beacon", &material);
        u64::from_be_bytes(std::array::from_fn(|at| hash[at]))
    }
}

impl fmt::Display for Beacon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}{:016x}", self.nonce, self.masked)
    }
}

impl FromStr for Beacon {
    type Err = crate::format::error::Error;

    fn from_str(text: &str) -> Result<Self, crate::format::error::Error> {
        match HEX.decode(text.as_bytes()).unwrap_or_default().as_chunks() {
            (&[nonce, masked], []) => {
                Ok(Self { nonce: u64::from_be_bytes(nonce), masked: u64::from_be_bytes(masked) })
            }
            _ => Err(Invalid::NotABeacon.into()),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(256))]

        #[test]
        fn only_its_own_key_reads_a_beacon(key: [u8; 16], other: [u8; 16], nonce: u64, port: u16) {
            let beacon = BeaconKey(key).beacon(nonce, port).to_string().parse().unwrap();
            prop_assert_eq!(BeaconKey(key).port_in(beacon), Some(port));
            prop_assert_eq!(BeaconKey(other).port_in(beacon), None);
            prop_assert_ne!(BeaconKey(key).beacon(nonce ^ 1, port).masked, beacon.masked);
        }

        #[test]
        fn no_other_name_is_a_beacon(name in "[0-9a-f]{0,31}|[0-9a-f]{33,40}|.{0,40}[g-z]") {
            prop_assert!(name.parse::<Beacon>().is_err());
        }
    }
}
