//! The bodies of public blocks. The order of variants and fields is the format.

use rand::{CryptoRng, RngExt};
use serde::{Deserialize, Serialize};

use crate::block::{Block, RawBlock};
use crate::id::{AgentId, BlockId, Space, SpaceId};
use crate::{Error, codec, limits};

/// Makes a body unguessable, so that its hash gives nothing away once it is erased.
pub(crate) type Salt = [u8; 16];

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Body {
    Profile {
        name: String,
        about: String,
    },
    Follow(AgentId),
    Unfollow(AgentId),
    Post {
        salt: Salt,
        text: String,
    },
    Response {
        salt: Salt,
        parent: BlockId,
        text: String,
    },
    /// Somebody's post or response with their profile, whole, so that both verify for a reader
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
        text: String,
    },
    /// A member leaves a group.
    Quit {
        group: Charter,
        pass: BlockId,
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
}

impl Body {
    pub(crate) fn message(
        rng: &mut dyn CryptoRng,
        parent: Option<BlockId>,
        text: String,
    ) -> Result<Self, Error> {
        check_text(&text)?;
        let salt = rng.random();
        Ok(match parent {
            None => Self::Post { salt, text },
            Some(parent) => Self::Response { salt, parent, text },
        })
    }

    /// What `block` says, if it is public and says anything that this version understands.
    pub(crate) fn of(block: &Block) -> Option<Self> {
        let bytes = block.body()?;
        let body: Self = codec::decode(bytes)?;
        let within_limits = match &body {
            Self::Echo { .. } | Self::Roster { .. } => true,
            // Otherwise someone could pad a response so that our echo of it is too large to be
            // valid, and nothing after that on our chain would ever be accepted.
            _ if bytes.len() > limits::ECHOED_BODY_BYTES => false,
            Self::Post { text, .. } | Self::Response { text, .. } | Self::Say { text, .. } => {
                text.len() <= limits::TEXT_BYTES
            }
            Self::Profile { name, about } => {
                name.chars().count() <= limits::NAME_CHARS
                    && about.chars().count() <= limits::ABOUT_CHARS
            }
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
            Self::Post { .. } | Self::Response { .. } | Self::Echo { .. } | Self::Say { .. }
        )
    }
}

/// Whether `text` can be the text of a message.
pub fn check_text(text: &str) -> Result<(), Error> {
    if text.len() > limits::TEXT_BYTES {
        return Err(Error::Limit {
            what: "a message",
            limit: limits::TEXT_BYTES,
            unit: "bytes (32 KiB)",
        });
    }
    if text.chars().all(|c| c.is_whitespace() || super::name::is_invisible(c)) {
        return Err(Error::Empty("message"));
    }
    Ok(())
}
