//! What a node calls itself on the local network: a name that only those who hold its address block
//! can tell from noise, and that is new on each network.
//!
//! The port is hidden in it too. It stays the same for years, and so would be a name of its own.

use std::fmt;
use std::str::FromStr;

use data_encoding::HEXLOWER_PERMISSIVE as HEX;
use serde::{Deserialize, Serialize};

use crate::id::DeviceId;
use crate::identity::Identity;

/// What it takes to recognise one device's beacons.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct BeaconKey([u8; 16]);

/// A nonce, and a port that is masked under a device's key. As text it is 32 hex digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Beacon {
    nonce: u64,
    masked: u64,
}

impl BeaconKey {
    /// The key of one of `identity`'s devices. It never changes, or friends who had been apart would
    /// not recognise it. A former friend gains nothing by that: they can dial our id on our port.
    pub(crate) fn derive(identity: &Identity, device: DeviceId) -> Self {
        let secret = blake3::derive_key("cordial v1 beacon key", identity.seed());
        let hash = blake3::keyed_hash(&secret, device.as_bytes());
        Self(std::array::from_fn(|at| hash.as_bytes()[at]))
    }

    pub(crate) fn beacon(self, nonce: u64, port: u16) -> Beacon {
        Beacon { nonce, masked: u64::from(port) ^ self.mask(nonce) }
    }

    /// The port in `beacon`, if this key made it. The 48 bits above the port show that.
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
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Self, crate::Error> {
        match HEX.decode(text.as_bytes()).unwrap_or_default().as_chunks() {
            (&[nonce, masked], []) => {
                Ok(Self { nonce: u64::from_be_bytes(nonce), masked: u64::from_be_bytes(masked) })
            }
            _ => Err(crate::Error::Invalid("a beacon is 32 hex digits".into())),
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
