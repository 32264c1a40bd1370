//! The bodies of blocks in private spaces. The order of variants and fields is the format.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::amend::Amendment;
use crate::amend::deletion::Drops;
use crate::block::{Block, RawBlock};
use crate::id::{AgentId, BlockId, DeviceId, InviteId, Position, Space, SpaceId};
use crate::invite::ledger::Terms;
use crate::text::Words;
use crate::wire::Consent;
use crate::{codec, coins};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Body {
    /// A change to a group's roster. It is not sealed, since the roster says who gets the keys.
    Act {
        /// The latest acts that its author held.
        after: Vec<BlockId>,
        deed: Deed,
    },
    Key(Key),
    /// [`Content`], sealed under the key that the block `key` announces.
    Sealed {
        key: BlockId,
        sealed: Bytes,
    },
}

/// The last blocks of someone's that count: the head of each of their branches.
pub(crate) type Cut = Vec<(DeviceId, Position)>;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Deed {
    Found {
        nonce: [u8; 16],
    },
    /// Someone who asked to join has given their consent, and perhaps used an invite.
    Add {
        who: AgentId,
        consent: Option<Consent>,
        invite: Option<InviteId>,
    },
    Promote {
        who: AgentId,
    },
    Dismiss {
        who: AgentId,
        last: Cut,
    },
    Remove {
        who: AgentId,
        last: Cut,
    },
    Leave {
        last: Cut,
    },
    Invite {
        id: InviteId,
        terms: Terms,
    },
    Revoke {
        id: InviteId,
    },
}

/// A new key for a space.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Key {
    /// How keys are wrapped and content is sealed. A key of an unknown scheme has no effect.
    pub(super) scheme: u8,
    /// The latest acts that its maker held.
    pub(super) after: Vec<BlockId>,
    /// Keeps anyone from handing different members different keys.
    pub(super) commitment: [u8; 32],
    /// The key sealed to each member, behind the first bytes of their id.
    pub(super) wraps: Vec<([u8; 4], Bytes)>,
}

/// What only those with the key can read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Content {
    Message {
        parent: Option<BlockId>,
        words: Words,
    },
    /// The group's name.
    Title(String),
    /// A member's signed public profile, for members who do not follow them.
    Profile(Box<RawBlock>),
    /// With the message that it amends.
    Amendment(BlockId, Amendment),
    Delete(Drops),
    /// With its reader: the other person of the direct chat.
    Coins(AgentId, Box<coins::Entry>),
}

impl Body {
    /// The space that `block` is in and what it says there, if this version understands it.
    pub(crate) fn of(block: &Block) -> Option<(SpaceId, Self)> {
        let Space::Private(space) = block.header().chain.topic.space else { return None };
        let body: Self = codec::decode(block.body()?)?;
        // An act or a key that could be stripped would let a relay change who is a member.
        let is_whole = matches!(body, Self::Sealed { .. }) || !block.header().deletable;
        is_whole.then_some((space, body))
    }
}

impl Content {
    pub(super) fn decode(plain: &[u8], deletable: bool) -> Option<Self> {
        let content: Self = codec::decode(plain)?;
        let fits = match &content {
            Self::Message { words, .. } => words.is_within_limits(),
            Self::Amendment(_, amendment) => amendment.is_within_limits(),
            Self::Delete(drops) => drops.is_within_limits(),
            Self::Title(_) | Self::Profile(_) | Self::Coins(..) => true,
        };
        (fits && deletable == content.is_deletable()).then_some(content)
    }

    pub(crate) fn is_deletable(&self) -> bool {
        matches!(self, Self::Message { .. } | Self::Amendment(..))
    }
}
