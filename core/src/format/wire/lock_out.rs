//! What nodes tell each other of a lock-out, ahead of the blocks that it decides on.

use minicbor::{Decode, Encode};

use crate::format::body::cut::KeyCut;
use crate::format::id::Space;
use crate::format::succession::Succession;

/// A succession, as one node passes it to the next.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct News {
    /// The succession.
    #[n(0)]
    pub succession: Succession,
    /// How many milliseconds ago it was made, if the sender knows. Unlike its generation, this means
    /// the same whatever the receiver's clock shows.
    #[n(1)]
    pub age: Option<u64>,
}

/// What its sender held of the receiver's blocks in one space, when the receiver locked a computer
/// out. A restored computer learns from these what its own history is.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct Holding {
    #[cbor(n(0), with = "crate::format::cbor::whole")]
    pub(crate) space: Space,
    #[n(1)]
    pub(crate) cut: KeyCut,
}
