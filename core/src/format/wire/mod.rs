//! What linked nodes say to each other.
//!
//! A frame is sent as `Frame<RawBlock>` and reaches the engine as `Frame<Block>`. [`Frame::verify`]
//! converts it, which the driver runs off the engine's thread.
//!
//! A frame of a kind that this version does not know is skipped, and the link stays open. So before
//! a node sends a new kind of frame that needs an answer, it checks the peer's [`Capabilities`].

mod address;
mod dispatch;
mod enclosed;
mod file;
mod group;
mod hello;
mod lock_out;
mod mail;
mod mark;
mod note;
mod path;
mod reader;
mod signed;
mod sync;

use bytes::Bytes;
use minicbor::{Decode, Encode};

#[doc(hidden)]
pub use self::address::{AddressBlock, Edition, Location};
#[doc(hidden)]
pub use self::dispatch::{Delay, Dispatch, DispatchFrame, Reception, Slip};
pub(crate) use self::enclosed::{BundleItems, Item, Letter, Section};
#[doc(hidden)]
pub use self::file::{FileFrame, RelayRequest};
#[doc(hidden)]
pub use self::group::{Consent, GroupFrame, WrappedKey};
pub use self::hello::Lapse;
#[doc(hidden)]
pub use self::hello::{Answer, Capabilities, Hello, Knock};
#[doc(hidden)]
pub use self::lock_out::{Holding, News};
#[doc(hidden)]
pub use self::mail::{Envelope, Label, Mail, Packet, Perishable};
pub(crate) use self::mark::{ChainMark, Gap, Mark};
#[doc(hidden)]
pub use self::note::{Digest, Note, SnapshotFrame};
#[doc(hidden)]
pub use self::path::PathFrame;
#[doc(hidden)]
pub use self::reader::{Hosting, ReaderFrame};
pub(crate) use self::signed::Signature;
#[doc(hidden)]
pub use self::signed::{Signed, Statement};
#[doc(hidden)]
pub use self::sync::{ChainState, FetchId, Gaps, Parcel, Range, TopicState, Wanted};
use crate::format::block::{Block, InvalidBlock, RawBlock, Verifier};
use crate::format::id::{AgentId, ChainId, SpaceId};
use crate::format::succession::Generation;
use crate::format::{cbor, limits};

/// How a frame travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// A reliable, ordered stream, which is ahead of all other traffic.
    Control,
    /// A datagram, which may be lost, duplicated or reordered.
    Datagram,
    /// A stream of its own, sent at once. It is for a new block that is too large for a datagram.
    Stream,
    /// A second reliable, ordered stream, which is behind all other traffic.
    Backlog,
}

/// One link message. A driver only transports frames, so the variants are hidden and may change.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum Frame<B = RawBlock> {
    /// The first frame that each side sends. A side sends it again if its device id changes.
    #[doc(hidden)]
    #[n(0)]
    Hello(#[n(0)] Hello),
    /// "I accepted an invite of yours."
    #[doc(hidden)]
    #[n(1)]
    Knock(#[n(0)] Knock),
    /// The reply to a knock.
    #[doc(hidden)]
    #[n(2)]
    Answer(#[n(0)] Answer),
    /// What the sender holds, wants and offers.
    #[doc(hidden)]
    #[n(3)]
    Disclosure(#[n(0)] Vec<TopicState>),
    /// New blocks, pushed unasked.
    #[doc(hidden)]
    #[n(4)]
    Blocks(#[n(0)] Vec<Parcel<B>>),
    /// A request for one page of a backlog.
    #[doc(hidden)]
    #[n(5)]
    Fetch(#[n(0)] FetchId, #[n(1)] ChainId, #[n(2)] Wanted),
    /// The reply to a fetch. Every fetch gets a page, even if it is empty.
    #[doc(hidden)]
    #[n(6)]
    Page(
        #[n(0)] FetchId,
        #[cbor(n(1), with = "sync::page")]
        #[cbor(encode_bound = "B: Encode<Ctx> + std::borrow::Borrow<RawBlock>")]
        #[cbor(decode_bound = "B: Decode<'bytes, Ctx> + From<RawBlock>")]
        Vec<Parcel<B>>,
    ),
    /// Something about one group or direct chat.
    #[doc(hidden)]
    #[n(7)]
    Group(#[n(0)] SpaceId, #[n(1)] GroupFrame<B>),
    /// Which address blocks the sender holds, of those that the receiver may have.
    #[doc(hidden)]
    #[n(8)]
    Editions {
        /// The edition of each address block.
        #[n(0)]
        editions: Vec<Edition>,
        /// Whether the sender wants the receiver's list in return.
        #[n(1)]
        asks: bool,
    },
    /// Address blocks.
    #[doc(hidden)]
    #[n(9)]
    Addresses(#[n(0)] Vec<AddressBlock>),
    /// An envelope, or news of one.
    #[doc(hidden)]
    #[n(10)]
    Mail(#[n(0)] Mail),
    /// A message about NAT traversal.
    #[doc(hidden)]
    #[n(11)]
    Path(#[n(0)] PathFrame),
    /// Something about files.
    #[doc(hidden)]
    #[n(12)]
    File(#[n(0)] FileFrame),
    /// "These friends of mine, who have these names, follow you."
    #[doc(hidden)]
    #[n(13)]
    Referrals(#[n(0)] Vec<(AgentId, String)>),
    /// Notes, from one of a person's devices to another.
    #[doc(hidden)]
    #[n(14)]
    Notes(#[n(0)] Vec<Note>),
    /// Something about a recovery snapshot.
    #[doc(hidden)]
    #[n(15)]
    RecoverySnapshot(#[n(0)] SnapshotFrame),
    /// Lock-outs that concern the receiver. It needs no hello.
    #[doc(hidden)]
    #[n(16)]
    LockOuts(#[n(0)] Vec<News>),
    /// The sender has heard of this lock-out of the receiver's, and held these blocks of theirs then.
    #[doc(hidden)]
    #[n(17)]
    Heard(#[n(0)] Generation, #[n(1)] Vec<Holding>),
    /// Blocks that may lie below the first page of a chain, and that should not wait: its author's
    /// profile, and their follow of the receiver.
    #[doc(hidden)]
    #[n(18)]
    Foreword(#[n(0)] Vec<B>),
    /// Something about reading by a follow link.
    #[doc(hidden)]
    #[n(19)]
    Reader(#[n(0)] ReaderFrame),
    /// A block for someone who does not follow its author, or news of one.
    #[doc(hidden)]
    #[n(20)]
    Dispatch(#[n(0)] DispatchFrame<B>),
    /// Stands in for a frame of a later version, which is skipped.
    #[doc(hidden)]
    #[n(255)]
    Unknown,
}

/// Why some bytes are not a frame. No correct peer sends such bytes.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// The bytes do not decode, or are longer than a frame may be.
    #[error("a link message is malformed")]
    Malformed,
    /// The frame holds an invalid block.
    #[error("a block was refused because {0}")]
    Block(#[from] InvalidBlock),
    /// The frame holds an invalid address block or succession, or a statement that its signer did not sign.
    #[error("a link message is forged")]
    Forged,
}

impl Frame {
    /// The bytes to send.
    pub fn encode(&self) -> Bytes {
        cbor::encode(self).into()
    }

    /// Reads the bytes that a peer sent.
    pub fn decode(bytes: &[u8]) -> Result<Self, WireError> {
        if bytes.len() > limits::FRAME_BYTES {
            return Err(WireError::Malformed);
        }
        let frame = cbor::if_known::decode(&mut minicbor::Decoder::new(bytes), &mut ());
        Ok(frame.map_err(|_| WireError::Malformed)?.unwrap_or(Self::Unknown))
    }

    /// Verifies all in this frame that can be checked without decrypting anything. Most posts of a long
    /// page are proven by their hashes, and the engine has their signatures checked later.
    pub fn verify(self, verifier: &dyn Verifier) -> Result<Frame<Block>, WireError> {
        let verify = |mut parcels: Vec<Parcel>, is_page: bool| {
            // A block of a later format cannot even be placed on a chain, so it is dropped. That is
            // no reason to end the link.
            parcels.retain(|parcel| parcel.block.is_in_a_known_format());
            let ages: Vec<_> = parcels.iter().map(|parcel| parcel.age).collect();
            let blocks = parcels.into_iter().map(|parcel| parcel.block);
            let blocks = match is_page {
                true => RawBlock::verify_page(blocks, verifier)?,
                false => RawBlock::verify_all(blocks, verifier)?,
            };
            let parcels = blocks.into_iter().zip(ages).map(|(block, age)| Parcel { block, age });
            Ok::<_, InvalidBlock>(parcels.collect())
        };
        Ok(match self {
            Self::Hello(hello) => Frame::Hello(hello),
            Self::Knock(knock) => Frame::Knock(knock),
            Self::Answer(answer) => Frame::Answer(answer),
            Self::Disclosure(topics) => Frame::Disclosure(topics),
            Self::Blocks(parcels) => Frame::Blocks(verify(parcels, false)?),
            Self::Fetch(id, chain, wanted) => Frame::Fetch(id, chain, wanted),
            Self::Page(id, parcels) => Frame::Page(id, verify(parcels, true)?),
            Self::Foreword(mut blocks) => {
                blocks.retain(RawBlock::is_in_a_known_format);
                Frame::Foreword(RawBlock::verify_all(blocks.into_iter(), verifier)?)
            }
            Self::Group(_, GroupFrame::Marks(marks))
                if !marks.iter().all(|mark| mark.is_signed(verifier)) =>
            {
                return Err(WireError::Forged);
            }
            Self::Group(space, frame) => {
                frame.verify(verifier)?.map_or(Frame::Unknown, |frame| Frame::Group(space, frame))
            }
            Self::Editions { editions, asks } => Frame::Editions { editions, asks },
            Self::Addresses(blocks) if blocks.iter().all(|block| block.is_valid(verifier)) => {
                Frame::Addresses(blocks)
            }
            Self::Addresses(_) => return Err(WireError::Forged),
            Self::Mail(Mail::Envelope(envelope, _)) if !envelope.is_signed(verifier) => {
                return Err(WireError::Forged);
            }
            Self::Mail(mail) => Frame::Mail(mail),
            Self::Path(frame) => Frame::Path(frame),
            Self::File(frame) => Frame::File(frame),
            Self::Referrals(askers) => Frame::Referrals(askers),
            Self::Notes(notes) => Frame::Notes(notes),
            Self::RecoverySnapshot(frame) => Frame::RecoverySnapshot(frame),
            Self::LockOuts(news) => {
                let is_signed =
                    |News { succession, .. }: &News| succession.is_by(succession.agent, verifier);
                news.iter()
                    .all(is_signed)
                    .then_some(Frame::LockOuts(news))
                    .ok_or(WireError::Forged)?
            }
            Self::Heard(generation, holdings) => Frame::Heard(generation, holdings),
            Self::Reader(frame) => Frame::Reader(frame),
            Self::Dispatch(frame) => {
                frame.verify(verifier)?.map_or(Frame::Unknown, Frame::Dispatch)
            }
            Self::Unknown => Frame::Unknown,
        })
    }
}

/// Splits `items` into lists that each fit a frame. `size` gives the bytes of an item.
pub(crate) fn pages<T>(items: Vec<T>, size: fn(&T) -> usize) -> Vec<Vec<T>> {
    let (mut pages, mut bytes) = (Vec::<Vec<T>>::new(), limits::PAGE_BYTES);
    for item in items {
        if bytes >= limits::PAGE_BYTES {
            pages.push(Vec::new());
            bytes = 0;
        }
        bytes += size(&item);
        if let Some(page) = pages.last_mut() {
            page.push(item);
        }
    }
    pages
}

impl<B> Frame<B> {
    /// The blocks that this frame disseminates.
    #[doc(hidden)]
    pub fn parcels(&self) -> &[Parcel<B>] {
        match self {
            Self::Blocks(parcels) | Self::Page(_, parcels) => parcels,
            _ => &[],
        }
    }
}
