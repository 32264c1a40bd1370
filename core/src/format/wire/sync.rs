//! What is said in dissemination: disclosures, fetches, and the blocks themselves.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::block::RawBlock;
use crate::format::id::{DeviceId, Position, Topic};

/// Part of a disclosure: what the sender wants, offers and holds of one topic.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct TopicState {
    /// The topic.
    #[n(0)]
    pub topic: Topic,
    /// The sender takes pushes of this topic's blocks from the receiver, and will disclose them.
    #[n(1)]
    pub wants: bool,
    /// The sender gives this topic's blocks to the receiver.
    #[n(2)]
    pub offers: bool,
    /// The sender has just begun to share this topic, and asks for the receiver's state of it.
    #[n(3)]
    pub asks: bool,
    /// The chains that are new or changed on this link. A chain never listed is empty.
    #[n(4)]
    pub chains: Vec<ChainState>,
}

/// What the sender holds of one chain.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct ChainState {
    /// Which of the topic's chains this is.
    #[n(0)]
    pub device: DeviceId,
    /// The head of each branch.
    #[n(1)]
    pub heads: Vec<Position>,
    /// How many bodies the sender lacks below those heads.
    #[n(2)]
    pub gaps: Gaps,
    /// The receiver is the sender's source for this chain, and so should push new blocks without
    /// delay.
    #[n(3)]
    pub source: bool,
}

/// A count of missing bodies. It is kept as two totals that only grow, so that every change is
/// visible even if the difference stays the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
pub struct Gaps {
    /// Blocks that arrived without their body.
    #[n(0)]
    pub opened: u32,
    /// How many of those blocks have since received their body, or been deleted.
    #[n(1)]
    pub closed: u32,
}

/// Which of a link's fetches a page answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Encode, Decode)]
#[cbor(transparent)]
pub struct FetchId(#[n(0)] pub u64);

/// What a fetch asks for.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
pub enum Wanted {
    /// The blocks on the path to `head`, starting after the last of `held` that is on that path.
    #[n(0)]
    Blocks {
        /// A head that the receiver disclosed.
        #[n(0)]
        head: Position,
        /// Blocks of the chain that the sender holds, with all that comes before them.
        #[n(1)]
        held: Vec<Position>,
    },
    /// These blocks again, with their bodies.
    #[n(1)]
    Bodies(#[n(0)] Vec<Position>),
}

/// A block in transit.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct Parcel<B = RawBlock> {
    /// The block.
    #[n(0)]
    pub block: B,
    /// How many milliseconds ago the block was written, by the sender's estimate. A duration means
    /// the same on every clock, which the block's own timestamp does not.
    #[n(1)]
    pub age: Option<u64>,
}
