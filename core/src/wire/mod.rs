//! What linked nodes say to each other. The order of variants and fields is the format.
//!
//! A frame leaves as `Frame<RawBlock>` and reaches the engine as `Frame<Block>`: between the two
//! stands [`Frame::verify`], which the driver runs beside the engine's thread.

mod address;
mod file;
mod group;
mod mail;
mod note;
mod path;
mod signed;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

#[doc(hidden)]
pub use self::address::{AddressBlock, Edition, Location};
#[doc(hidden)]
pub use self::file::{Errand, FileFrame};
#[doc(hidden)]
pub use self::group::{Consent, GroupFrame};
#[doc(hidden)]
pub use self::mail::{Envelope, Label, Mail};
#[doc(hidden)]
pub use self::note::{Digest, KeepsakeFrame, Note};
#[doc(hidden)]
pub use self::path::PathFrame;
pub(crate) use self::signed::Signature;
use crate::block::{Block, InvalidBlock, RawBlock, Verifier};
use crate::id::{AgentId, ChainId, DeviceId, Position, SpaceId, Topic};
use crate::invite::Token;
use crate::time::Timestamp;
use crate::{codec, limits};

/// The version of this format that a [`Hello`] announces.
pub(crate) const VERSION: u16 = 1;

/// How a frame travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Channel {
    /// The link's one reliable, ordered stream.
    Control,
    /// A datagram, which may be lost, doubled or overtaken.
    Datagram,
    /// A stream of its own, at once: a new block that is too large for a datagram.
    Stream,
    /// A stream of its own, after earlier backlogs and behind all other traffic.
    Backlog,
}

/// One link message. A driver only carries it, so its kinds are hidden, and free to change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Frame<B = RawBlock> {
    /// The first frame of each side, and again if its device id changes.
    #[doc(hidden)]
    Hello(Hello),
    /// "I accepted an invite of yours."
    #[doc(hidden)]
    Knock(Knock),
    /// The reply to a knock.
    #[doc(hidden)]
    Answer(Answer),
    /// What the sender holds, wants and offers.
    #[doc(hidden)]
    Disclosure(Vec<TopicState>),
    /// New blocks, pushed unasked.
    #[doc(hidden)]
    Blocks(Vec<Parcel<B>>),
    /// A request for one page of a backlog.
    #[doc(hidden)]
    Fetch(FetchId, ChainId, Wanted),
    /// The reply to a fetch. Every fetch gets one, if only an empty one.
    #[doc(hidden)]
    Page(FetchId, Vec<Parcel<B>>),
    /// Something about one group.
    #[doc(hidden)]
    Group(SpaceId, GroupFrame<B>),
    /// Which address blocks the sender holds, of those that the receiver may have.
    #[doc(hidden)]
    Editions {
        /// The blocks.
        editions: Vec<Edition>,
        /// Whether the sender wants the receiver's list in return.
        asks: bool,
    },
    /// Address blocks.
    #[doc(hidden)]
    Addresses(Vec<AddressBlock>),
    /// An envelope, or news of one.
    #[doc(hidden)]
    Mail(Mail),
    /// Something about getting through routers.
    #[doc(hidden)]
    Path(PathFrame),
    /// Something about files.
    #[doc(hidden)]
    File(FileFrame),
    /// "These friends of mine, who have these names, follow you."
    #[doc(hidden)]
    Referrals(Vec<(AgentId, String)>),
    /// Notes, from one of a person's devices to another.
    #[doc(hidden)]
    Notes(Vec<Note>),
    /// Something about a keepsake.
    #[doc(hidden)]
    Keepsake(KeepsakeFrame),
}

/// Which device is speaking. The transport has already proved which agent it belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Hello {
    /// The highest version of this format that the sender speaks.
    pub version: u16,
    /// The sender's device.
    pub device: DeviceId,
    /// Random for each start of the sender, which shows its earlier links to be dead.
    pub run: u64,
    /// It rises with each of the sender's links. Of two, both sides keep the one with the higher sum.
    pub lot: u64,
    /// The sender's clock.
    pub time: Timestamp,
}

/// A request to be followed back.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Knock {
    /// The invite's secret. A reply code has none.
    pub token: Option<Token>,
    /// The sender's name, to show with a friend request.
    pub name: String,
}

/// What became of a [`Knock`], or of a request to join a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub enum Answer {
    /// The inviter follows back, or has made the sender a member.
    Welcome,
    /// The invite did not admit the sender, and a person has to decide.
    Waiting(Lapse),
}

/// Why an invite did not admit someone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Lapse {
    /// Others have used it as often as it allows.
    UsedUp,
    /// It expired before the two were online together.
    Expired,
    /// Its maker withdrew it.
    Revoked,
    /// There was no token, or none that its maker knows.
    Unknown,
    /// Its maker asked to approve everyone who uses it.
    Approval,
    /// The group has as many members as it can have.
    Full,
    /// They have been removed from the group since it was made.
    Removed,
}

/// Part of a disclosure: where the sender stands on one topic.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct TopicState {
    /// The topic.
    pub topic: Topic,
    /// The sender takes pushes of this topic's blocks from the receiver, and will disclose them.
    pub wants: bool,
    /// The sender gives this topic's blocks to the receiver.
    pub offers: bool,
    /// The sender has only now begun to share this topic, and asks where the receiver stands.
    pub asks: bool,
    /// The chains that are new or changed on this link. A chain never listed is empty.
    pub chains: Vec<ChainState>,
}

/// What the sender holds of one chain.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct ChainState {
    /// Which of the topic's chains this is.
    pub device: DeviceId,
    /// The head of each branch.
    pub heads: Vec<Position>,
    /// The bodies that it lacks below those heads.
    pub gaps: Gaps,
    /// The receiver is the sender's source for this chain, and should not hold back.
    pub source: bool,
}

/// A count of missing bodies, kept as two totals that only grow so that any change shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Gaps {
    /// Blocks that arrived without their body.
    pub opened: u32,
    /// Those of them whose body has come since.
    pub closed: u32,
}

/// Which of a link's fetches a page answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct FetchId(pub u64);

/// What a fetch asks for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub enum Wanted {
    /// The blocks that lead to `head`, after the last one among `held` on the way there.
    Blocks {
        /// A head that the receiver disclosed.
        head: Position,
        /// Blocks of the chain that the sender holds, with all that comes before them.
        held: Vec<Position>,
    },
    /// These blocks again, with their bodies.
    Bodies(Vec<Position>),
}

/// A block in transit.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Parcel<B = RawBlock> {
    /// The block.
    pub block: B,
    /// How many milliseconds ago the sender reckons that it was written. A duration means the
    /// same on every clock, which a block's own time does not.
    pub age: Option<u64>,
}

/// Why some bytes are not a frame. No correct peer sends such bytes.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// They do not decode, or are too many.
    #[error("a link message is malformed")]
    Malformed,
    /// They carry an invalid block.
    #[error("a block was refused because {0}")]
    Block(#[from] InvalidBlock),
    /// They carry an address block or an envelope that its author did not sign.
    #[error("a link message is forged")]
    Forged,
}

impl Frame {
    /// The bytes to send.
    pub fn encode(&self) -> Bytes {
        codec::encode(self).into()
    }

    /// Reads the bytes that a peer sent.
    pub fn decode(bytes: &[u8]) -> Result<Self, WireError> {
        let within_limit = Some(bytes).filter(|bytes| bytes.len() <= limits::FRAME_BYTES);
        within_limit.and_then(codec::decode).ok_or(WireError::Malformed)
    }

    /// Verifies every signature in this frame that can be checked without opening anything.
    pub fn verify(self, verifier: &dyn Verifier) -> Result<Frame<Block>, WireError> {
        let verify = |parcels: Vec<Parcel>| {
            let ages: Vec<_> = parcels.iter().map(|parcel| parcel.age).collect();
            let blocks = RawBlock::verify_all(parcels.into_iter().map(|it| it.block), verifier)?;
            let parcels = blocks.into_iter().zip(ages).map(|(block, age)| Parcel { block, age });
            Ok::<_, InvalidBlock>(parcels.collect())
        };
        Ok(match self {
            Self::Hello(hello) => Frame::Hello(hello),
            Self::Knock(knock) => Frame::Knock(knock),
            Self::Answer(answer) => Frame::Answer(answer),
            Self::Disclosure(topics) => Frame::Disclosure(topics),
            Self::Blocks(parcels) => Frame::Blocks(verify(parcels)?),
            Self::Fetch(id, chain, wanted) => Frame::Fetch(id, chain, wanted),
            Self::Page(id, parcels) => Frame::Page(id, verify(parcels)?),
            Self::Group(space, frame) => Frame::Group(space, frame.verify(verifier)?),
            Self::Editions { editions, asks } => Frame::Editions { editions, asks },
            Self::Addresses(blocks) if blocks.iter().all(|block| block.is_valid(verifier)) => {
                Frame::Addresses(blocks)
            }
            Self::Addresses(_) => return Err(WireError::Forged),
            Self::Mail(Mail::Envelope(envelope)) if !envelope.is_valid(verifier) => {
                return Err(WireError::Forged);
            }
            Self::Mail(mail) => Frame::Mail(mail),
            Self::Path(frame) => Frame::Path(frame),
            Self::File(frame) => Frame::File(frame),
            Self::Referrals(askers) => Frame::Referrals(askers),
            Self::Notes(notes) => Frame::Notes(notes),
            Self::Keepsake(frame) => Frame::Keepsake(frame),
        })
    }
}

/// Splits `items`, each of some `size`, into lists that each fit a frame.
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
