//! How this device can be reached, and why a friend cannot.

use std::net::SocketAddr;

use minicbor::{Decode, Encode};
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
    /// It knows no address of its own that works outside its local network.
    LocalNetwork,
    /// It has a public address, but its router lets in only peers that the device dials too.
    BehindRouter,
    /// Its router shows each peer a different port (symmetric NAT), so hole punching does not work.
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
    /// The addresses that its friends are given, the likeliest to work first.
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
    /// Whether a friend on another network could dial it unsolicited, or `None` if none has tried.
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
    /// The device was seen at this address when it was last on this network.
    Earlier,
    /// One of the computer's interfaces has it.
    Interface,
}

/// What came of asking the router to forward a port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", tag = "state")]
#[non_exhaustive]
pub enum Mapping {
    /// The router is not being asked.
    #[default]
    Off,
    /// The request is in progress.
    Asking,
    /// No IPv4 router stands between this computer and its addresses.
    NoRouter,
    /// The router does not answer, or refuses.
    Refused,
    /// The router forwards a port. If its address is private, it is itself behind another router.
    Mapped {
        /// The router's side of the mapping.
        address: SocketAddr,
        /// The protocol that made the mapping.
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
    /// No server is being asked.
    #[default]
    Off,
    /// The request is in progress.
    Asking,
    /// The server's name does not resolve.
    UnknownHost,
    /// The server does not answer.
    Silent,
    /// The server has answered.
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
    /// Discovery is turned off.
    #[default]
    Off,
    /// Discovery is running.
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
    /// The peers in common who are linked with the absent person.
    pub seen_by: Vec<Party>,
    /// The peers in common who are not linked with the absent person.
    pub unseen_by: Vec<Party>,
    /// The friends in common who are linked with us, and carry our messages to the absent person.
    pub carriers: Vec<Party>,
}

/// The likeliest reason why someone is not linked.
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
    /// The peers in common are not linked with them either.
    Away,
    /// This computer has no route to any of their addresses.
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

/// What came of dialling one address.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
#[cbor(index_only)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DialOutcome {
    /// The agent answered.
    #[n(0)]
    Answered,
    /// The agent answered, in a version that we do not speak.
    #[n(1)]
    Incompatible,
    /// The agent did not answer.
    #[n(2)]
    Silent,
    /// This computer has no route to the address.
    #[n(3)]
    NoRoute,
    /// The host name does not resolve.
    #[n(4)]
    UnknownHost,
}

/// The progress of fetching the blocks that friends hold and this node lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CatchUp {
    /// The blocks that have been received since the catch-up began.
    pub received: u64,
    /// Those that friends say they have, and that are still to come.
    pub remaining: u64,
}

impl CatchUp {
    /// The share that has been received, from 0 to 99.
    pub fn percent(self) -> u8 {
        (100 * self.received / (self.received + self.remaining).max(1)) as u8
    }
}

/// How things stand with posts that belong in some part of the feed, and that this computer lacks. A later
/// variant is better news.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Older {
    /// Nobody who is linked has them.
    Unavailable,
    /// A friend who is linked has them, and they come if they are [asked for](crate::Command::FetchOlder).
    OnOffer,
    /// They are being fetched.
    Coming,
}
