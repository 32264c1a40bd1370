//! Blocks: a header, its author's signature, and a body.
//!
//! A [`Block`] is known to be its author's; a [`RawBlock`] is only bytes. Validity
//! depends on nothing but the block itself, so every node comes to the same verdict. Validity does
//! not depend on what the body means: a block whose body nobody understands is still kept and
//! relayed.

mod claims;
mod header;
mod stretch;
mod verify;

use std::sync::LazyLock;
use std::time::Duration;

use blake3::hazmat::{ContextKey, HasherExt, hash_derive_key_context};
use bytes::Bytes;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

pub use self::claims::{Checked, Claims};
#[doc(hidden)]
pub use self::header::{Header, Pointer};
pub(crate) use self::stretch::Stretch;
pub use self::verify::{InvalidBlock, Strict, Verifier};
use crate::format::cbor;
use crate::format::error::{Damage, StoreError};
use crate::format::id::{AgentId, BlockId, ChainId, Index, Position};
use crate::format::identity::Identity;
use crate::format::succession::{Generation, Succession};
use crate::format::time::Timestamp;
use crate::format::version::{Format, Versioned};

static ID_CONTEXT: LazyLock<ContextKey> =
    LazyLock::new(|| hash_derive_key_context("cordial v1 block id"));
static BODY_CONTEXT: LazyLock<ContextKey> =
    LazyLock::new(|| hash_derive_key_context("cordial v1 block body"));
const SIGNATURE_LABEL: &[u8] = b"cordial v1 block signature\0";

/// An unverified block, as it is sent and stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
pub struct RawBlock {
    /// The encoded header.
    #[cbor(n(0), with = "cbor::bytes")]
    pub header: Bytes,
    /// The two halves of the author's Ed25519 signature of the block's id.
    #[cbor(n(1), with = "cbor::signature")]
    pub signature: [[u8; 32]; 2],
    /// The body. Only a deletable block may come without it.
    #[cbor(n(2), with = "cbor::optional_bytes")]
    pub body: Option<Bytes>,
}

impl RawBlock {
    /// The hash of the header.
    pub fn id(&self) -> BlockId {
        BlockId::of_header(&self.header)
    }

    /// An upper bound on the bytes that this block takes in a frame.
    pub(crate) fn size(&self) -> usize {
        const SIGNATURE_AND_FRAMING: usize = 64 + 24;
        self.header.len() + self.body.as_ref().map_or(0, Bytes::len) + SIGNATURE_AND_FRAMING
    }
}

/// What an author chooses about a new block. The rest of its header follows from this.
#[derive(Clone, Debug)]
#[doc(hidden)]
pub struct Draft {
    /// The chain to write on.
    pub chain: ChainId,
    /// The block to follow, unless this is the chain's first.
    pub previous: Option<Position>,
    /// The time to claim.
    pub time: Timestamp,
    /// Blocks of other chains in the space that the author holds.
    pub pointers: Vec<Pointer>,
    /// Whether the chain stays valid without the body.
    pub deletable: bool,
    /// After how many seconds the body is to be erased, if ever.
    pub lifetime: Option<u32>,
    /// What has brought in the key that will sign it, unless that is the author's first.
    pub succession: Option<Succession>,
    /// The body.
    pub body: Bytes,
}

/// A block that some working key of its author's is known to have signed, or to have named by its hash
/// in a later block.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    id: BlockId,
    header: Header,
    raw: RawBlock,
    /// The block by which its author says how to read it, now that its body is erased.
    restatement: Option<Box<Block>>,
    /// Whether it has come in a page, with only a later block's signature checked.
    is_unchecked: bool,
}

impl Draft {
    /// The first block of `chain`: a lasting one, to be signed with its author's first key.
    pub fn first(chain: ChainId, time: Timestamp, body: Bytes) -> Self {
        let (previous, pointers, deletable, lifetime, succession) = Default::default();
        Self { chain, previous, time, pointers, deletable, lifetime, succession, body }
    }

    /// The [setting](Block::associated_data) of the block that this will be.
    pub(crate) fn associated_data(&self) -> Vec<u8> {
        self.header().associated_data()
    }

    fn header(&self) -> Header {
        Header {
            format: Format::LATEST,
            chain: self.chain,
            index: self.previous.map_or(Index::FIRST, |p| Index(p.index.0.saturating_add(1))),
            previous: self.previous.map(|previous| previous.id),
            time: self.time,
            pointers: self.pointers.clone(),
            deletable: self.deletable,
            lifetime: self.lifetime,
            succession: self.succession.clone().map(Box::new),
        }
    }
}

impl Block {
    /// Signs `draft`. Other nodes accept the result if `identity` is the chain's author and the
    /// draft keeps within [`limits`](crate::format::limits).
    #[doc(hidden)]
    pub fn sign(draft: Draft, identity: &Identity) -> Self {
        let header = draft.header();
        let mut bytes = header.associated_data();
        bytes.extend(body_hash(&draft.body));
        let mut raw = RawBlock {
            header: bytes.into(),
            signature: Default::default(),
            body: Some(draft.body),
        };
        let id = raw.id();
        raw.signature.as_flattened_mut().copy_from_slice(&identity.sign(&signed_message(id)));
        Self { id, header, raw, restatement: None, is_unchecked: false }
    }

    /// Reads back a block that was verified before it was stored.
    pub(crate) fn from_store(raw: RawBlock) -> Result<Self, StoreError> {
        let header = Header::read(&raw.header).ok_or(StoreError::Damaged(Damage::Header))?;
        Ok(Self { id: raw.id(), header, raw, restatement: None, is_unchecked: false })
    }

    /// This block, as if its header had been read from format 1.
    #[cfg(test)]
    pub(crate) fn into_format_1(mut self) -> Self {
        self.header.format = Format::V1;
        self
    }

    /// Whether its own signature is still to be checked. The store has its own record of that.
    pub(crate) fn is_unchecked(&self) -> bool {
        self.is_unchecked
    }

    /// Whether `next` is the block after this one.
    pub(crate) fn precedes(&self, next: &Self) -> bool {
        next.predecessor() == Some(self.position()) && next.header.chain == self.header.chain
    }

    pub(crate) fn without_body(mut self) -> Self {
        self.raw.body = None;
        self
    }

    /// This block without its body, to be read as `restatement` says.
    pub(crate) fn restated_by(self, restatement: Self) -> Self {
        Self { restatement: Some(restatement.into()), ..self.without_body() }
    }

    pub(crate) fn restatement(&self) -> Option<&Self> {
        self.restatement.as_deref()
    }

    /// Whether it has neither a body nor a restatement.
    pub(crate) fn is_blank(&self) -> bool {
        self.body().is_none() && self.restatement.is_none()
    }

    /// The hash of the header.
    pub fn id(&self) -> BlockId {
        self.id
    }

    /// The header.
    #[doc(hidden)]
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The body, unless it was left out.
    pub fn body(&self) -> Option<&Bytes> {
        self.raw.body.as_ref()
    }

    /// What the body says, if it is here and this version can read it as a `T`.
    pub(crate) fn decode_body<T: Versioned>(&self) -> Option<T> {
        self.header.format.decode(self.body()?)
    }

    /// The header's bytes, without the part that depends on the body. They are the associated data
    /// of sealed content, so that the content cannot be moved into someone else's block.
    pub(crate) fn associated_data(&self) -> &[u8] {
        self.header.setting_in(&self.raw.header)
    }

    /// The block as it travels.
    pub fn raw(&self) -> &RawBlock {
        &self.raw
    }

    /// Who signed it.
    pub fn author(&self) -> AgentId {
        self.header.chain.topic.author
    }

    /// What has brought in the key that signed it, unless that is its author's first.
    pub fn succession(&self) -> Option<&Succession> {
        self.header.succession.as_deref()
    }

    /// Which of its author's working keys signed it.
    pub fn generation(&self) -> Generation {
        Generation::of(self.succession())
    }

    /// How long its body is kept, if it is a disappearing message. Only private ones can be.
    pub(crate) fn lifetime(&self) -> Option<Duration> {
        let Header { chain, deletable, lifetime, .. } = self.header;
        let seconds = lifetime.filter(|_| deletable && chain.topic.space.is_sealed())?;
        Some(Duration::from_secs(seconds.into()))
    }

    /// Where it is on its chain.
    pub fn position(&self) -> Position {
        Position { index: self.header.index, id: self.id }
    }

    /// Where the block before it is.
    pub fn predecessor(&self) -> Option<Position> {
        Some(Position { index: self.header.index.back(1)?, id: self.header.previous? })
    }
}

impl BlockId {
    pub(crate) fn of_header(header: &[u8]) -> Self {
        Self::from_bytes(hash(&ID_CONTEXT, header))
    }
}

fn body_hash(body: &[u8]) -> [u8; 32] {
    hash(&BODY_CONTEXT, body)
}

/// The same as [`blake3::derive_key`], without hashing the context each time.
fn hash(context: &ContextKey, bytes: &[u8]) -> [u8; 32] {
    blake3::Hasher::new_from_context_key(context).update(bytes).finalize().into()
}

fn signed_message(id: BlockId) -> Vec<u8> {
    [SIGNATURE_LABEL, id.as_bytes()].concat()
}
