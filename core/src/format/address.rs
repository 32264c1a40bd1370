//! Where a node may be reached.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::error::{Error, Invalid};

/// The length of the longest name that DNS allows.
const HOST_BYTES: usize = 253;

/// A UDP address to dial.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum Address {
    /// An IP address and a port.
    #[n(0)]
    Ip(#[n(0)] SocketAddr),
    /// A host name, looked up at each dial, and a port.
    #[n(1)]
    Host(#[n(0)] String, #[n(1)] u16),
}

/// From where an address can be dialled, ignoring what routers and firewalls let through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scope {
    /// From the same computer.
    Computer,
    /// From the same home, office, VPN or provider's network.
    Network,
    /// From anywhere.
    Internet,
}

impl Scope {
    /// The scope of `ip`.
    pub fn of(ip: IpAddr) -> Self {
        let is_private = match ip.to_canonical() {
            ip if ip.is_loopback() => return Self::Computer,
            // The last test is for 100.64.0.0/10, which providers use for carrier-grade NAT.
            IpAddr::V4(ip) => ip.is_private() || ip.is_link_local() || ip.to_bits() >> 22 == 0x191,
            IpAddr::V6(ip) => ip.is_unique_local() || ip.is_unicast_link_local(),
        };
        if is_private { Self::Network } else { Self::Internet }
    }
}

impl Address {
    /// Checks an address as people type or paste one, which may leave out the port. Returns it
    /// without quotes, scheme or trailing slash, ready for [`Self::with_port`].
    pub(crate) fn tidy(text: &str) -> Result<String, Error> {
        let bare = text.trim_matches(|c: char| c.is_whitespace() || "\"'<>\u{feff}".contains(c));
        let bare = bare.split_once("://").map_or(bare, |(_, rest)| rest).to_ascii_lowercase();
        let is_scheme = |rest: &&str| rest.parse::<u16>().is_err();
        let bare = bare.strip_prefix("stun:").filter(is_scheme).unwrap_or(&bare);
        let bare = bare.trim_end_matches('/');
        Self::with_port(bare, 1)
            .map(|_| bare.to_owned())
            .ok_or_else(|| Error::from(Invalid::NotAnAddress { text: text.into() }))
    }

    /// Parses `text` as a dialable address, using `port` if `text` has no port of its own.
    pub(crate) fn with_port(text: &str, port: u16) -> Option<Self> {
        let unbracketed = text.strip_prefix('[').and_then(|text| text.strip_suffix(']'));
        match unbracketed.unwrap_or(text).parse() {
            Ok(ip) => Some(Self::Ip(SocketAddr::new(ip, port))),
            Err(_) if text.contains(':') => text.parse().ok(),
            Err(_) => Some(Self::Host(text.to_owned(), port)),
        }
        .filter(Self::is_dialable)
    }

    pub(crate) fn port(&self) -> u16 {
        match self {
            Self::Ip(address) => address.port(),
            Self::Host(_, port) => *port,
        }
    }

    pub(crate) fn is_ipv6(&self) -> bool {
        matches!(self, Self::Ip(SocketAddr::V6(_)))
    }

    /// From how far away it can be dialled.
    pub fn scope(&self) -> Scope {
        match self {
            Self::Ip(address) => Scope::of(address.ip()),
            Self::Host(name, _) => match name.trim_end_matches('.').rsplit_once('.') {
                None if name == "localhost" => Scope::Computer,
                None | Some((_, "local" | "lan" | "internal" | "arpa")) => Scope::Network,
                Some(_) => Scope::Internet,
            },
        }
    }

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
        text.parse()
            .ok()
            .map(Self::Ip)
            .or_else(host)
            .filter(Self::is_dialable)
            .ok_or_else(|| Error::from(Invalid::NoPort { text: text.into() }))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_read_as_people_write_it() {
        for (written, meant) in [
            ("Home.Example.org", "home.example.org:7"),
            (" \"home.example.org:4040\"\r\n", "home.example.org:4040"),
            ("https://home.example.org/", "home.example.org:7"),
            ("stun:stun.example.org:19302", "stun.example.org:19302"),
            ("stun:3478", "stun:3478"),
            ("udp://203.0.113.7:4040", "203.0.113.7:4040"),
            ("203.0.113.7", "203.0.113.7:7"),
            ("2001:db8::7", "[2001:db8::7]:7"),
            ("[2001:DB8::7]", "[2001:db8::7]:7"),
            ("[2001:db8::7]:4040", "[2001:db8::7]:4040"),
        ] {
            let read = Address::with_port(&Address::tidy(written).unwrap(), 7);
            assert_eq!(read.unwrap().to_string(), meant);
        }
        for nonsense in
            ["my house", "203.0.113", "0.0.0.0", "host:0", "host:65536", "a.org/b", ":1"]
        {
            assert!(Address::tidy(nonsense).is_err(), "{nonsense}");
        }
    }

    #[test]
    fn private_ranges_and_local_names_are_not_the_internet() {
        for (scope, addresses) in [
            (Scope::Computer, "127.0.0.2 ::1 ::ffff:127.0.0.1 localhost"),
            (Scope::Network, "10.0.0.1 100.64.0.0 100.127.255.255 169.254.1.1 fd00::1 fe80::1"),
            (Scope::Network, "::ffff:192.168.1.1 pi pi.local pi.home.arpa."),
            (Scope::Internet, "100.63.255.255 100.128.0.0 203.0.113.7 2001:db8::7 example.org"),
        ] {
            for address in addresses.split(' ') {
                assert_eq!(Address::with_port(address, 1).unwrap().scope(), scope, "{address}");
            }
        }
    }
}
