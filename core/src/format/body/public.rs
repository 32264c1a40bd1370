//! The bodies of public blocks, and of those in an inbox.

use bytes::Bytes;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::cut::KeyCut;
use super::message::MessageContent;
use crate::format::block::{Block, RawBlock};
use crate::format::body::amendment::{Amendment, Drops};
use crate::format::file::FileRef;
use crate::format::id::{AgentId, BlockId, DeviceId, Position, PublicKey, Space, SpaceId};
use crate::format::{cbor, codec, limits};

/// Makes a body unguessable, so that its hash gives nothing away once it is erased.
pub(crate) type Salt = [u8; 16];

#[derive(Clone, Debug, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Body {
    #[n(0)]
    Profile {
        #[n(0)]
        name: String,
        #[n(1)]
        about: String,
        #[n(2)]
        picture: Option<FileRef>,
        /// The author's root key. Release 1 had none.
        #[n(3)]
        root: Option<PublicKey>,
    },
    #[n(1)]
    Follow {
        #[n(0)]
        who: AgentId,
        /// The name that `who` had at the time, for readers who lack their profile.
        #[n(1)]
        name: String,
        /// The root that the author has pinned for `who`, if they know of one.
        #[n(2)]
        root: Option<PublicKey>,
    },
    #[n(2)]
    Unfollow(#[n(0)] AgentId),
    /// A post, or if it has a parent, a response.
    #[n(3)]
    Post {
        #[cbor(n(0), with = "minicbor::bytes")]
        salt: Salt,
        #[n(1)]
        content: MessageContent,
    },
    /// Somebody's message or amendment and their profile, as whole signed blocks, so that a reader
    /// who does not follow them can verify both.
    #[n(4)]
    Echo {
        #[cbor(n(0), with = "minicbor::bytes")]
        salt: Salt,
        #[n(1)]
        purpose: Purpose,
        #[n(2)]
        original: Box<RawBlock>,
        #[n(3)]
        profile: Option<RawBlock>,
        /// If `original` has no body, its author's restatement of it.
        #[n(4)]
        restatement: Option<Box<RawBlock>>,
    },
    /// A change by the founder to one of their public groups, which `nonce` identifies.
    #[n(5)]
    Roster {
        #[cbor(n(0), with = "minicbor::bytes")]
        nonce: Salt,
        #[n(1)]
        change: PublicRosterOp,
    },
    /// A message in a public group. It counts as a response to the group's founding post, and may
    /// also quote another message.
    #[n(6)]
    Say {
        #[cbor(n(0), with = "minicbor::bytes")]
        salt: Salt,
        #[n(1)]
        group: GroupOrigin,
        /// The block that added the author to the group. The founder needs none.
        #[n(2)]
        pass: Option<BlockId>,
        #[n(3)]
        content: MessageContent,
    },
    /// A member leaves a group.
    #[n(7)]
    Quit {
        #[n(0)]
        group: GroupOrigin,
        #[n(1)]
        pass: BlockId,
    },
    /// An edit of a post, a response or a group's message, or a reaction to one.
    #[n(8)]
    Amend {
        #[cbor(n(0), with = "minicbor::bytes")]
        salt: Salt,
        #[n(1)]
        target: BlockId,
        #[n(2)]
        amendment: Amendment,
    },
    #[n(9)]
    Delete {
        #[n(0)]
        drops: Drops,
        /// If the dropped blocks are echoes, the delete by the author of what they echoed.
        #[n(1)]
        cause: Option<Box<RawBlock>>,
    },
    /// The root that the author has pinned for `who`, where their follow names none or another.
    #[n(10)]
    Root {
        #[n(0)]
        who: AgentId,
        #[n(1)]
        root: PublicKey,
        /// Whether the two have compared safety codes, which outweighs any earlier record.
        #[n(2)]
        is_compared: bool,
    },
    /// What the author's earlier keys signed in public, and that still counts.
    #[n(11)]
    Cut {
        #[n(0)]
        cut: KeyCut,
        /// Whether it is the first after its lock-out, and so the one that followers are shown.
        #[n(1)]
        is_notice: bool,
    },
    /// Erases the body of a message that has been edited, or of an echo of one, and says what to read in
    /// its place: the same, without the text.
    #[n(12)]
    Restate {
        #[n(0)]
        device: DeviceId,
        #[n(1)]
        position: Position,
        #[cbor(n(2), with = "cbor::bytes")]
        body: Bytes,
    },
}

/// Identifies a public group. It names the founder, so that a block can be checked before the
/// founding post arrives.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, Encode, Decode)]
pub(crate) struct GroupOrigin {
    #[n(0)]
    pub(crate) founder: AgentId,
    #[cbor(n(1), with = "minicbor::bytes")]
    pub(crate) nonce: Salt,
}

impl GroupOrigin {
    pub(crate) fn id(self) -> SpaceId {
        SpaceId::from_bytes(blake3::derive_key(
            "cordial v1 public group id",
            &codec::encode(&(self.founder, self.nonce)),
        ))
    }
}

#[derive(Clone, Debug, Encode, Decode)]
#[cbor(flat)]
pub(crate) enum PublicRosterOp {
    #[n(0)]
    Found {
        #[n(0)]
        name: String,
    },
    #[n(1)]
    Rename {
        #[n(0)]
        name: String,
    },
    #[n(2)]
    Add {
        #[n(0)]
        who: AgentId,
        #[n(1)]
        invited: bool,
        #[n(2)]
        profile: Option<RawBlock>,
    },
    #[n(3)]
    Remove {
        #[n(0)]
        who: AgentId,
    },
    /// Reports that a member has left, for readers who do not follow that member.
    #[n(4)]
    Left {
        #[n(0)]
        who: AgentId,
    },
}

impl PublicRosterOp {
    pub(crate) fn subject(&self) -> Option<AgentId> {
        match *self {
            Self::Add { who, .. } | Self::Remove { who } | Self::Left { who } => Some(who),
            Self::Found { .. } | Self::Rename { .. } => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(index_only)]
pub(crate) enum Purpose {
    /// To show the original in the feeds of the echoer's followers.
    #[n(0)]
    Repost,
    /// To complete a thread for the echoer's followers, without showing the original in their
    /// feeds.
    #[n(1)]
    Thread,
    /// To pass a member's message on to the rest of a public group.
    #[n(2)]
    Group,
    /// To pass on an edit of a message that the echoer has echoed, or a reaction to one of the
    /// echoer's own.
    #[n(3)]
    Amendment,
    /// To show the original inside a post that quotes it.
    #[n(4)]
    Quote,
    /// In an inbox, to keep a follow or an unfollow of its owner.
    #[n(5)]
    Follow,
}

impl Body {
    /// What `block` says, if it is not sealed and says anything that this version understands.
    pub(crate) fn of(block: &Block) -> Option<Self> {
        let (length, body): (_, Self) = match block.restatement() {
            None => (block.body()?.len(), block.decode_body()?),
            Some(restatement) => {
                let Self::Restate { body, .. } = restatement.decode_body()? else { return None };
                let is_message = |it: &Self| {
                    matches!(it, Self::Post { .. } | Self::Say { .. } | Self::Echo { .. })
                };
                // An echo holds the whole restatement, so that is what has to be within the limit.
                (restatement.body()?.len(), cbor::decode(&body).filter(is_message)?)
            }
        };
        let within_limits = match &body {
            Self::Echo { .. } | Self::Roster { .. } | Self::Restate { .. } => true,
            Self::Delete { drops, cause: Some(_) } => drops.is_within_limits(),
            // Otherwise someone could pad a response so that our echo of it is too large to be
            // valid, and nothing after that on our chain would ever be accepted.
            _ if length > limits::ECHOED_BODY_BYTES => false,
            Self::Post { content, .. } | Self::Say { content, .. } => content.is_within_limits(),
            Self::Profile { name, about, picture, .. } => {
                name.chars().count() <= limits::NAME_CHARS
                    && about.chars().count() <= limits::ABOUT_CHARS
                    && picture.is_none_or(|picture| picture.check_as_thumbnail().is_ok())
            }
            Self::Amend { amendment, .. } => amendment.is_within_limits(),
            Self::Delete { drops, .. } => drops.is_within_limits(),
            Self::Cut { cut, .. } => cut.is_within_limits(),
            _ => true,
        };
        // Only content may be deletable, or a relay could change who follows whom by stripping the
        // body of a follow.
        let header = block.header();
        let belongs = match header.chain.topic.space {
            Space::Public => true,
            Space::Inbox => {
                matches!(body, Self::Echo { .. } | Self::Delete { .. } | Self::Restate { .. })
            }
            Space::Private(_) => false,
        };
        (within_limits && belongs && header.deletable == body.is_content()).then_some(body)
    }

    /// Whether this body is content, which is what its author may delete.
    pub(crate) fn is_content(&self) -> bool {
        matches!(
            self,
            Self::Post { .. }
                | Self::Echo { .. }
                | Self::Say { .. }
                | Self::Amend { .. }
                | Self::Restate { .. }
        )
    }
}
