//! Block headers.
//!
//! A header's bytes are the number of its [`Format`], its fields, and the hash of its body. The
//! block's id is the hash of those bytes as received, so it covers fields that this version does
//! not know.

use minicbor::{Decode, Encode};

use crate::format::id::{AgentId, BlockId, ChainId, DeviceId, Index, Position, Space, Topic};
use crate::format::succession::Succession;
use crate::format::time::Timestamp;
use crate::format::version::Format;
use crate::format::{cbor, v1};

/// The signed part of a block. It holds only the hash of the body, so a body can be erased without
/// breaking the chain.
#[derive(Clone, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Header {
    /// The format of this header, and of its body.
    #[cbor(skip)]
    pub format: Format,
    /// The chain that the block is on.
    #[n(0)]
    pub chain: ChainId,
    /// How many blocks come before it there.
    #[n(1)]
    pub index: Index,
    /// The block before it: the paper's self-pointer.
    #[n(2)]
    pub previous: Option<BlockId>,
    /// When its author claims to have written it.
    #[n(3)]
    pub time: Timestamp,
    /// Heads of other chains that the author's device held: the paper's sources.
    #[n(4)]
    pub pointers: Vec<Pointer>,
    /// Whether the block is valid without its body.
    #[n(5)]
    pub deletable: bool,
    /// For a disappearing message, after how many seconds its body is erased. It is here so that those
    /// who hold the block and cannot read it erase it too.
    #[n(6)]
    pub lifetime: Option<u32>,
    /// What has brought in the key that signed it, unless that is its author's first.
    #[n(7)]
    pub succession: Option<Box<Succession>>,
}

impl Header {
    /// Reads the bytes of a header, in whichever format they are.
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let (&number, fields) = bytes.split_last_chunk::<{ blake3::OUT_LEN }>()?.0.split_first()?;
        Format::from_number(number)?.decode(fields)
    }

    /// The bytes of a new header, up to the hash of its body.
    pub(super) fn associated_data(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(256);
        bytes.push(Format::LATEST.number());
        cbor::encode_onto(bytes, self)
    }

    /// The part of this header's `bytes` that does not depend on its body.
    pub(super) fn setting_in<'b>(&self, bytes: &'b [u8]) -> &'b [u8] {
        let unhashed = &bytes[..bytes.len().saturating_sub(blake3::OUT_LEN)];
        match self.format {
            Format::V1 => v1::without_body_length(unhashed),
            Format::V2 => unhashed,
        }
    }
}

/// A reference to a block of another chain in the same space.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
pub struct Pointer {
    /// That chain's author.
    #[n(0)]
    pub author: AgentId,
    /// That chain's device.
    #[n(1)]
    pub device: DeviceId,
    /// The block.
    #[n(2)]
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
