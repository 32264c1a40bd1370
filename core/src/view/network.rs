//! How this device can be reached, and why a friend cannot.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::Party;
/// From how far away a device can be dialled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Reachability {
    /// No node is running.
    #[default]
    Offline,
    /// It listens on loopback, or the computer is on no network.
    ThisComputer,
    /// It knows of no address of its own outside its network.
    LocalNetwork,
    /// It has an address outside, where a router lets in only those whom it dials too.
    BehindRouter,
    /// Its router shows each peer another port, so dialling at once does not help.
    BehindStrictRouter,
    /// It has been given a public address, which no friend has tried yet.
    Untested,
    /// It has an address that anyone can dial.
    PublicAddress,
}

/// Where this device is on the network, and how it knows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Network {
    /// What its friends are told, the likeliest first.
    pub addresses: Vec<OwnAddress>,
    /// What came of asking the router to forward a port.
    pub mapping: Mapping,
    /// What came of asking the STUN server.
    pub stun: Stun,
    /// Whether friends are looked for on the local network.
    pub discovery: Discovery,
}

/// One address of this device.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OwnAddress {
    /// The address.
    pub address: String,
    /// How it is known.
    pub source: Source,
    /// Whether a friend elsewhere got through to it as a stranger would, once one has tried.
    pub reached: Option<bool>,
}

/// How a device knows an address of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Source {
    /// It is the setting `public-address`.
    Setting,
    /// The router forwards it.
    Router,
    /// Peers see the device there.
    Peers,
    /// The STUN server sees it there.
    Stun,
    /// It was seen there when it was last on this network.
    Earlier,
    /// One of the computer's interfaces has it.
    Interface,
}

/// What came of asking the router to forward a port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", tag = "state")]
#[non_exhaustive]
pub enum Mapping {
    /// It is not asked.
    #[default]
    Off,
    /// It is being asked.
    Asking,
    /// No IPv4 router stands between this computer and its addresses.
    NoRouter,
    /// It does not answer, or refuses.
    Refused,
    /// It forwards a port of its own. If that address is private, it is behind another router.
    Mapped {
        /// The router's side of the mapping.
        address: SocketAddr,
        /// How it was asked.
        protocol: MappingProtocol,
    },
}

/// A way to ask a router for a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MappingProtocol {
    /// RFC 6887.
    Pcp,
    /// RFC 6886.
    NatPmp,
    /// UPnP's Internet Gateway Device.
    Upnp,
}

/// What came of asking a STUN server where it sees this device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", tag = "state")]
#[non_exhaustive]
pub enum Stun {
    /// None is asked.
    #[default]
    Off,
    /// It is being asked.
    Asking,
    /// Its name leads to no address.
    UnknownHost,
    /// It does not answer.
    Silent,
    /// It has answered.
    Answered {
        /// Where it sees us.
        address: SocketAddr,
    },
}

/// Whether friends are looked for on the local network.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Discovery {
    /// They are not.
    #[default]
    Off,
    /// They are.
    On,
    /// The system does not allow it.
    Failed,
}

/// Why someone whom we follow is not linked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Absence {
    /// The likeliest cause.
    pub cause: Cause,
    /// What the last dial tried.
    pub tried: Vec<Attempt>,
    /// Those who know us both, and are linked with them.
    pub seen_by: Vec<Party>,
    /// Those who know us both, and are not.
    pub unseen_by: Vec<Party>,
}

/// The likeliest reason for someone's not being linked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// The first dial has not ended yet.
    Trying,
    /// We have no address of theirs.
    NoAddress,
    /// They are online, and the routers between us let nothing through.
    Blocked,
    /// Those who know us both are not linked with them either.
    Away,
    /// This computer has no way to any of their addresses.
    NoRoute,
    /// Nothing answers, and all their addresses are on a local network.
    LocalOnly,
    /// Nothing answers.
    Silent,
    /// They answer, in a version that we do not speak.
    Incompatible,
}

/// One address that was dialled.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attempt {
    /// The address.
    pub address: String,
    /// What came of it.
    pub outcome: DialOutcome,
}

/// What came of dialling one address. The order of variants is part of the wire's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DialOutcome {
    /// The agent answered.
    Answered,
    /// The agent answered, in a version that we do not speak.
    Incompatible,
    /// The agent did not answer.
    Silent,
    /// This computer is on no network that leads there.
    NoRoute,
    /// The host name leads to no address.
    UnknownHost,
}

/// How far the fetching of what friends hold has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatchUp {
    /// The blocks that have come since it began.
    pub received: u64,
    /// Those that friends say they have, and that are still to come.
    pub remaining: u64,
}

impl CatchUp {
    /// From 0 to 99.
    pub fn percent(self) -> u8 {
        (100 * self.received / (self.received + self.remaining).max(1)) as u8
    }
}
