//! Where a node may be reached.

use std::fmt;
use std::net::SocketAddr;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// The longest name that DNS has.
const HOST_BYTES: usize = 253;

/// A UDP address to dial.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Address {
    /// An IP address and a port.
    Ip(SocketAddr),
    /// A host name, looked up at each dial, and a port.
    Host(String, u16),
}

impl Address {
    /// Whether this could be somebody's address at all.
    pub(crate) fn is_dialable(&self) -> bool {
        match self {
            Self::Ip(address) => {
                let ip = address.ip();
                address.port() != 0 && !ip.is_unspecified() && !ip.is_multicast()
            }
            Self::Host(name, port) => {
                *port != 0
                    && name.len() <= HOST_BYTES
                    && name.bytes().any(|c| c.is_ascii_alphabetic())
                    && name.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'-' || c == b'.')
            }
        }
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let host = || {
            let (name, port) = text.rsplit_once(':')?;
            Some(Self::Host(name.to_ascii_lowercase(), port.parse().ok()?))
        };
        text.parse().ok().map(Self::Ip).or_else(host).filter(Self::is_dialable).ok_or_else(|| {
            Error::Invalid(format!(
                "\"{text}\" is not an address with a port, such as 203.0.113.7:4040 or \
                 home.example.org:4040"
            ))
        })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ip(address) => address.fmt(f),
            Self::Host(name, port) => write!(f, "{name}:{port}"),
        }
    }
}
