//! Marks: how much of one person's messages in one chat another holds and has read. A mark travels
//! in an envelope of its own, and replaces every earlier one from the same device.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::mail::Enclosed;
use crate::format::id::{DeviceId, Index, Position, SpaceId};
use crate::format::time::Timestamp;

/// What a reader's device tells an author.
#[derive(Encode, Decode)]
pub(crate) struct Mark {
    #[n(0)]
    pub(crate) space: SpaceId,
    #[n(1)]
    pub(crate) chains: Vec<ChainMark>,
    /// Whether the reader follows the author, and asks to be followed back.
    #[n(2)]
    pub(crate) asks_to_be_friends: bool,
}

/// What a mark says of one of the author's chains.
#[derive(Clone, PartialEq, Serialize, Deserialize, Encode, Decode)]
pub(crate) struct ChainMark {
    #[n(0)]
    pub(crate) device: DeviceId,
    #[n(1)]
    pub(crate) heads: Vec<Position>,
    /// The mark says nothing of the blocks before this one.
    #[n(2)]
    pub(crate) first: Index,
    /// The messages whose text or files the reader lacks.
    #[n(3)]
    pub(crate) incomplete: Vec<Gap>,
    /// The last message that has been read, and the time that it claims.
    #[n(4)]
    pub(crate) read: Option<(Index, Timestamp)>,
}

/// Names a block in few bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode)]
pub(crate) struct Gap {
    #[n(0)]
    pub(crate) index: Index,
    /// The start of its id, since the branches of a forked chain have the same indexes.
    #[n(1)]
    branch: u32,
}

impl Gap {
    pub(crate) fn at(Position { index, id }: Position) -> Self {
        Self { index, branch: u32::from_be_bytes(std::array::from_fn(|at| id.as_bytes()[at])) }
    }
}

impl Enclosed for Mark {
    const NAME: &str = "mark";
}
