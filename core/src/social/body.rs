//! The bodies of public blocks. The order of variants and fields is the format.

use rand::{CryptoRng, RngExt};
use serde::{Deserialize, Serialize};

use crate::block::{Block, RawBlock};
use crate::id::{AgentId, BlockId, Space};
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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Purpose {
    /// To show the original in the feeds of the echoer's followers.
    Repost,
    /// To complete a thread for them, and no more.
    Thread,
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
            Self::Echo { .. } => true,
            // Otherwise someone could pad a response so that our echo of it is too large to be
            // valid, and nothing after that on our chain would ever be accepted.
            _ if bytes.len() > limits::ECHOED_BODY_BYTES => false,
            Self::Post { text, .. } | Self::Response { text, .. } => {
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
        matches!(self, Self::Post { .. } | Self::Response { .. } | Self::Echo { .. })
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
