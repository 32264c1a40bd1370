//! The bodies of blocks in private spaces.

use bytes::Bytes;
use minicbor::{Decode, Encode};

use super::coins;
use super::cut::KeyCut;
use super::message::MessageContent;
use crate::format::block::{Block, Header, RawBlock};
use crate::format::body::amendment::{Amendment, Drops};
use crate::format::file::FileRef;
use crate::format::id::{
    AgentId, BlockId, DeviceId, InviteId, Position, PublicKey, Space, SpaceId,
};
use crate::format::invite::Terms;
use crate::format::succession::{Generation, WorkingKey};
use crate::format::time::Timestamp;
use crate::format::wire::Consent;
use crate::format::{cbor, limits};

#[derive(Clone, Debug, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Body {
    #[n(0)]
    RosterChange(#[n(0)] RosterChange),
    #[n(1)]
    Key(#[n(0)] Key),
    /// [`Content`], sealed under the key that the block `key` announces.
    #[n(2)]
    Sealed {
        #[n(0)]
        key: BlockId,
        #[cbor(n(1), with = "cbor::bytes")]
        sealed: Bytes,
        /// For an edit, the key of the message that it changes, if that is another. It then takes
        /// both keys to open the edit.
        #[n(2)]
        with: Option<BlockId>,
    },
    #[n(3)]
    Erasure(#[n(0)] Erasure),
    /// The delete of someone whose chain no longer reaches the others.
    #[n(4)]
    Forwarded(#[n(0)] Box<RawBlock>),
    /// Its author takes up the membership that this roster change gave them.
    #[n(5)]
    Joined(#[n(0)] BlockId),
    #[n(6)]
    Vouch(#[n(0)] Vouch),
    /// What the author's earlier keys signed in this direct chat, and that still counts.
    #[n(7)]
    Cut(#[n(0)] KeyCut),
}

/// An order to erase a message's text. It is not sealed, since those who cannot read the message
/// hold it too.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Erasure {
    #[n(0)]
    pub(crate) message: (DeviceId, Position),
    /// The key that the message was sealed under. Only those who hold it see what is left.
    #[n(1)]
    pub(crate) key: BlockId,
    /// The edits that go with the message.
    #[n(2)]
    pub(crate) edits: Drops,
    #[n(3)]
    pub(crate) reason: Reason,
}

#[derive(Clone, Debug, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Reason {
    /// Its author has deleted it.
    #[n(0)]
    Deleted,
    /// Its author has written an edit that takes its place.
    #[n(1)]
    Edited,
    /// An admin, who held the roster changes `after`, has deleted this `author`'s message.
    #[n(2)]
    ByAdmin {
        #[n(0)]
        author: AgentId,
        #[n(1)]
        after: Vec<BlockId>,
    },
}

/// A member's word that they had shown `who`'s messages up to `last`, when they heard of something
/// that would hide some of them.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Vouch {
    /// The latest roster changes that its author held.
    #[n(0)]
    pub(crate) after: Vec<BlockId>,
    /// The roster change whose cut leaves the messages out, or the addition that was undone.
    #[n(1)]
    pub(crate) despite: BlockId,
    #[n(2)]
    pub(crate) who: AgentId,
    #[n(3)]
    pub(crate) last: Cut,
}

/// A change to a group's roster. It is not sealed, since the roster says who gets the keys.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct RosterChange {
    /// The latest roster changes that its author held.
    #[n(0)]
    pub(crate) after: Vec<BlockId>,
    /// What the change does, or `None` if the operation is from a later version.
    #[cbor(n(1), with = "cbor::if_known")]
    pub(crate) op: Option<RosterOp>,
    /// Whether a node that does not know the `op` can still tell who may read the group, and so may
    /// go on writing.
    #[n(2)]
    pub(crate) skippable: bool,
}

/// The last of a person's blocks that still count: the head of each of their branches.
pub(crate) type Cut = Vec<(DeviceId, Position)>;

#[derive(Clone, Debug, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum RosterOp {
    #[n(0)]
    Found {
        #[cbor(n(0), with = "minicbor::bytes")]
        nonce: [u8; 16],
        /// The founder's root key.
        #[n(1)]
        root: Option<PublicKey>,
    },
    /// Adds `who`. If they asked to join, this holds their consent, and the invite if they used
    /// one.
    #[n(1)]
    Add {
        #[n(0)]
        who: AgentId,
        #[n(1)]
        consent: Option<Consent>,
        #[n(2)]
        invite: Option<InviteId>,
        /// The root that the author has pinned for `who`.
        #[n(3)]
        root: Option<PublicKey>,
    },
    #[n(2)]
    Promote {
        #[n(0)]
        who: AgentId,
    },
    #[n(3)]
    Dismiss {
        #[n(0)]
        who: AgentId,
        #[n(1)]
        last: Cut,
    },
    #[n(4)]
    Remove {
        #[n(0)]
        who: AgentId,
        #[n(1)]
        last: Cut,
    },
    #[n(5)]
    Leave {
        #[n(0)]
        last: Cut,
    },
    #[n(6)]
    Invite {
        #[n(0)]
        id: InviteId,
        #[n(1)]
        terms: Terms,
    },
    #[n(7)]
    Revoke {
        #[n(0)]
        id: InviteId,
    },
    /// Makes `who` the founder, and the author an admin.
    #[n(8)]
    Transfer {
        #[n(0)]
        who: AgentId,
    },
    /// Lets only admins write. It has a cut for each ordinary member who has written.
    #[n(9)]
    Restrict {
        #[n(0)]
        last: Vec<(AgentId, Cut)>,
    },
    #[n(10)]
    Unrestrict,
    /// Says whether those who are added later may read what is written from now on.
    #[n(11)]
    ShareHistory {
        #[n(0)]
        is_shared: bool,
    },
    /// Changes nothing. The admins whom its author outranks can no longer void the changes that it
    /// follows, by a leaving that claims to have come before them.
    #[n(12)]
    Witness,
    /// What the author's earlier keys signed in this group, and that still counts. It is a roster change
    /// so that it reaches a newcomer ahead of the chains, with the changes that it decides on.
    #[n(13)]
    Cut {
        #[n(0)]
        cut: KeyCut,
    },
}

/// A new key for a space.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Key {
    /// How keys are wrapped and content is sealed. A key of an unknown scheme has no effect.
    #[n(0)]
    pub(crate) scheme: u8,
    /// The latest roster changes that its maker held.
    #[n(1)]
    pub(crate) after: Vec<BlockId>,
    /// A hash of the key, which stops its maker from handing different keys to different members.
    #[cbor(n(2), with = "minicbor::bytes")]
    pub(crate) commitment: [u8; 32],
    #[n(3)]
    pub(crate) wraps: Vec<Wrap>,
    /// Whether the group's history was shared when it was made.
    #[cbor(n(4), default)]
    pub(crate) is_shared: bool,
    /// How those who have no wrap come by it.
    #[n(5)]
    pub(crate) derivation: Option<Derivation>,
    /// The lock-outs among the members that its maker had heard of.
    #[n(6)]
    pub(crate) allows_for: Option<LockOuts>,
}

/// Each member who is no longer under their first key, with their working key. Someone whose root is
/// in dispute has none.
pub(crate) type LockOuts = Vec<(AgentId, Option<WorkingKey>)>;

/// A key that is a hash of an earlier key and of the roster change that adds someone.
#[derive(Clone, Copy, Debug, Encode, Decode)]
pub(crate) struct Derivation {
    #[n(0)]
    pub(crate) from: BlockId,
    #[n(1)]
    pub(crate) addition: BlockId,
}

/// A new key, sealed to one member.
#[derive(Clone, Debug, Encode, Decode)]
pub(crate) struct Wrap {
    /// The first bytes of the member's id.
    #[cbor(n(0), with = "minicbor::bytes")]
    pub(crate) hint: [u8; 4],
    #[cbor(n(1), with = "cbor::bytes")]
    pub(crate) sealed: Bytes,
    /// Which of the member's working keys it is sealed to.
    #[n(2)]
    pub(crate) generation: Generation,
}

/// What only those with the key can read.
#[derive(Clone, Debug, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Content {
    #[n(0)]
    Message(#[n(0)] MessageContent),
    /// The group's name.
    #[n(1)]
    Title(#[n(0)] String),
    /// A member's signed public profile, for members who do not follow them.
    #[n(2)]
    Profile(#[n(0)] Box<RawBlock>),
    /// The id of a message, and an edit of it or a reaction to it.
    #[n(3)]
    Amendment(#[n(0)] BlockId, #[n(1)] Amendment),
    /// A delete as format 1 had it. An [`Erasure`] has taken its place.
    #[n(4)]
    Delete(#[n(0)] Drops),
    /// The entry's reader, who is the other person in the direct chat, and the entry.
    #[n(5)]
    Coins(#[n(0)] AgentId, #[n(1)] Box<coins::Entry>),
    /// The group's description or picture, or any chat's timer.
    #[n(6)]
    Detail(#[n(0)] Detail),
    /// The group's details once more, for those who lack the keys that they were set under, and
    /// the profile of someone who has just been added.
    #[n(7)]
    Welcome(#[n(0)] Vec<(Version, Detail)>, #[n(1)] Option<Box<RawBlock>>),
}

/// One of the things that admins say about a group. A direct chat has only a timer.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Detail {
    #[n(0)]
    Name(#[n(0)] String),
    #[n(1)]
    About(#[n(0)] String),
    #[n(2)]
    Picture(#[n(0)] Option<FileRef>),
    /// After how many seconds new messages disappear, if they do.
    #[n(3)]
    Timer(#[n(0)] Option<u32>),
}

/// Where a [`Detail`] was first set. Of two, the higher rank wins, and then the later time.
#[derive(Clone, Copy, Debug, Encode, Decode)]
pub(crate) struct Version {
    /// How many roster changes the key of its block follows.
    #[n(0)]
    pub(crate) rank: u64,
    #[n(1)]
    pub(crate) time: Timestamp,
    #[n(2)]
    pub(crate) block: BlockId,
}

impl Detail {
    pub(crate) fn is_within_limits(&self) -> bool {
        match self {
            Self::Name(_) => true,
            Self::About(about) => about.chars().count() <= limits::ABOUT_CHARS,
            Self::Picture(picture) => picture.is_none_or(|it| it.check_as_thumbnail().is_ok()),
            Self::Timer(seconds) => seconds.is_none_or(|seconds| {
                (limits::SHORTEST_TIMER.as_secs()..=limits::LONGEST_TIMER.as_secs())
                    .contains(&seconds.into())
            }),
        }
    }
}

impl Body {
    /// The space that `block` is in and what it says there, if this version understands it.
    pub(crate) fn of(block: &Block) -> Option<(SpaceId, Self)> {
        let Space::Private(space) = block.header().chain.topic.space else { return None };
        let body: Self = block.decode_body()?;
        let is_valid = match &body {
            Self::Sealed { .. } => true,
            // Nothing else may be deletable, or a relay could change who is a member by stripping
            // a body.
            _ if block.header().deletable => false,
            Self::Erasure(erasure) => erasure.edits.is_within_limits(),
            Self::Cut(cut)
            | Self::RosterChange(RosterChange { op: Some(RosterOp::Cut { cut }), .. }) => {
                cut.is_within_limits()
            }
            _ => true,
        };
        is_valid.then_some((space, body))
    }
}

impl Content {
    /// Reads what was sealed in the block with this `header`.
    pub(crate) fn read(header: &Header, plain: &[u8]) -> Option<Self> {
        let content: Self = header.format.decode(plain)?;
        let fits = match &content {
            Self::Message(message) => message.is_within_limits(),
            Self::Amendment(_, amendment) => amendment.is_within_limits(),
            Self::Delete(drops) => drops.is_within_limits(),
            Self::Detail(detail) => detail.is_within_limits(),
            Self::Welcome(details, _) => {
                details.len() <= limits::DETAILS && details.iter().all(|it| it.1.is_within_limits())
            }
            Self::Title(_) | Self::Profile(_) | Self::Coins(..) => true,
        };
        (fits && header.deletable == content.is_deletable()).then_some(content)
    }

    pub(crate) fn is_deletable(&self) -> bool {
        matches!(self, Self::Message(_) | Self::Amendment(..))
    }
}
