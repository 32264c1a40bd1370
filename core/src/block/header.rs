//! What a block says about itself. The order of the fields is the format.

use serde::{Deserialize, Serialize};

use crate::id::{AgentId, BlockId, ChainId, DeviceId, Index, Position, Space, Topic};
use crate::time::Timestamp;

/// The signed part of a block. It holds the body by its hash, so a body can be erased and leave
/// the chain whole.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Header {
    /// The format of this header.
    pub version: u8,
    /// The chain that the block is on.
    pub chain: ChainId,
    /// How many blocks come before it there.
    pub index: Index,
    /// The block before it: the paper's self-pointer.
    pub previous: Option<BlockId>,
    /// When its author claims to have written it.
    pub time: Timestamp,
    /// Heads of other chains that the author's device held: the paper's sources.
    pub pointers: Vec<Pointer>,
    /// Whether the block is valid without its body.
    pub deletable: bool,
    /// The length of the body.
    pub body_len: u32,
    /// The hash of the body.
    pub body_hash: [u8; 32],
}

impl Header {
    pub(super) const VERSION: u8 = 1;

    /// The header up to the length and hash of its body. A sealed body is bound to this, so it
    /// cannot be moved into a block of someone else's.
    pub(crate) fn setting(&self) -> Vec<u8> {
        let Self { version, chain, index, previous, time, pointers, deletable, .. } = self;
        crate::codec::encode(&(version, chain, index, previous, time, pointers, deletable))
    }
}

/// A block of another chain in the same space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Pointer {
    /// That chain's author.
    pub author: AgentId,
    /// That chain's device.
    pub device: DeviceId,
    /// The block.
    pub position: Position,
}

impl Pointer {
    pub(crate) fn to(chain: ChainId, position: Position) -> Self {
        Self { author: chain.topic.author, device: chain.device, position }
    }

    /// The chain pointed at by a block in `space`.
    pub fn chain(&self, space: Space) -> ChainId {
        Topic { space, author: self.author }.on(self.device)
    }
}
