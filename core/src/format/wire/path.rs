//! What linked nodes say about the network paths between them and to others.

use std::net::SocketAddr;

use minicbor::{Decode, Encode};

use crate::format::address::Address;
use crate::format::cbor;
use crate::format::id::AgentId;
use crate::format::view::DialOutcome;

/// One link message about NAT traversal.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum PathFrame {
    /// "Are you still there, and where do you see me?"
    #[n(0)]
    Where,
    /// Where the sender sees the receiver: on linking, on being asked, and when that changes.
    #[n(1)]
    Seen(#[n(0)] SocketAddr),
    /// "Have this person and me dial each other."
    #[n(2)]
    Introduce(#[n(0)] AgentId),
    /// "Dial this person at this address now. They are being told to dial you."
    #[n(3)]
    Meet(#[n(0)] AgentId, #[n(1)] SocketAddr),
    /// The sender is not linked with this person, or has lost the link.
    #[n(4)]
    Absent(#[n(0)] AgentId),
    /// "Try these addresses of mine as a stranger would."
    #[n(5)]
    Test(#[cbor(n(0), with = "cbor::known_items")] Vec<Address>),
    /// The results of a `Test`. An address that was not tried is left out.
    #[n(6)]
    Tested(#[cbor(n(0), with = "cbor::known_items")] Vec<(Address, DialOutcome)>),
}
