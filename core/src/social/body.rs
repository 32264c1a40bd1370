//! The bodies of public blocks. The order of variants and fields is the format.

use serde::{Deserialize, Serialize};

use crate::amend::Amendment;
use crate::amend::deletion::Drops;
use crate::block::{Block, RawBlock};
use crate::files::FileRef;
use crate::id::{AgentId, BlockId, Space, SpaceId};
use crate::text::Words;
use crate::{codec, limits};

/// Makes a body unguessable, so that its hash gives nothing away once it is erased.
pub(crate) type Salt = [u8; 16];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Body {
    Profile {
        name: String,
        about: String,
        picture: Option<FileRef>,
    },
    Follow {
        who: AgentId,
        /// What they called themselves, for readers who lack their profile.
        name: String,
    },
    Unfollow(AgentId),
    Post {
        salt: Salt,
        words: Words,
    },
    Response {
        salt: Salt,
        parent: BlockId,
        words: Words,
    },
    /// Somebody's message or amendment with their profile, whole, so that both verify for a reader
    /// who does not follow them.
    Echo {
        salt: Salt,
        purpose: Purpose,
        original: Box<RawBlock>,
        profile: Option<RawBlock>,
    },
    /// The founder's word on one of their public groups.
    Roster {
        nonce: Salt,
        change: RosterChange,
    },
    /// A response to a group's founding post, which may also quote another.
    Say {
        salt: Salt,
        group: Charter,
        /// The block that added its author. The founder needs none.
        pass: Option<BlockId>,
        parent: Option<BlockId>,
        words: Words,
    },
    /// A member leaves a group.
    Quit {
        group: Charter,
        pass: BlockId,
    },
    /// An edit of a post, a response or a group's message, or a reaction to one.
    Amend {
        salt: Salt,
        target: BlockId,
        amendment: Amendment,
    },
    Delete {
        drops: Drops,
        /// Someone else's delete, of what the dropped blocks echoed.
        cause: Option<Box<RawBlock>>,
    },
}

/// A public group. It names its founder, so a block can be judged before the founding post comes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Charter {
    pub(crate) founder: AgentId,
    pub(crate) nonce: Salt,
}

impl Charter {
    pub(crate) fn id(self) -> SpaceId {
        SpaceId::from_bytes(blake3::derive_key("cordial v1 public group id", &codec::encode(&self)))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum RosterChange {
    Found {
        name: String,
    },
    Rename {
        name: String,
    },
    Add {
        who: AgentId,
        invited: bool,
        profile: Option<RawBlock>,
    },
    Remove {
        who: AgentId,
    },
    /// Passes a member's leaving on to those who do not follow them.
    Left {
        who: AgentId,
    },
}

impl RosterChange {
    pub(crate) fn subject(&self) -> Option<AgentId> {
        match *self {
            Self::Add { who, .. } | Self::Remove { who } | Self::Left { who } => Some(who),
            Self::Found { .. } | Self::Rename { .. } => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Purpose {
    /// To show the original in the feeds of the echoer's followers.
    Repost,
    /// To complete a thread for them, and no more.
    Thread,
    /// To pass a member's message on to the rest of a public group.
    Group,
    /// To pass on an edit of a message that the echoer has passed on, or a reaction to one of theirs.
    Amendment,
}

impl Body {
    /// What `block` says, if it is public and says anything that this version understands.
    pub(crate) fn of(block: &Block) -> Option<Self> {
        let bytes = block.body()?;
        let body: Self = codec::decode(bytes)?;
        let within_limits = match &body {
            Self::Echo { .. } | Self::Roster { .. } => true,
            Self::Delete { drops, cause: Some(_) } => drops.is_within_limits(),
            // Otherwise someone could pad a response so that our echo of it is too large to be
            // valid, and nothing after that on our chain would ever be accepted.
            _ if bytes.len() > limits::ECHOED_BODY_BYTES => false,
            Self::Post { words, .. } | Self::Response { words, .. } | Self::Say { words, .. } => {
                words.is_within_limits()
            }
            Self::Profile { name, about, picture } => {
                name.chars().count() <= limits::NAME_CHARS
                    && about.chars().count() <= limits::ABOUT_CHARS
                    && picture.is_none_or(|picture| picture.check_as_thumbnail().is_ok())
            }
            Self::Amend { amendment, .. } => amendment.is_within_limits(),
            Self::Delete { drops, .. } => drops.is_within_limits(),
            _ => true,
        };
        // A follow that could be stripped would let a relay change who follows whom.
        let header = block.header();
        (within_limits
            && header.deletable == body.is_content()
            && header.chain.topic.space == Space::Public)
            .then_some(body)
    }

    /// Content is what its author may delete.
    pub(crate) fn is_content(&self) -> bool {
        matches!(
            self,
            Self::Post { .. }
                | Self::Response { .. }
                | Self::Echo { .. }
                | Self::Say { .. }
                | Self::Amend { .. }
        )
    }
}
