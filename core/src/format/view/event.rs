//! What a bot is told of as it happens.

use serde::{Deserialize, Serialize};

use super::{Message, Notice, Party};
use crate::format::id::{BlockId, SpaceId};

/// The events in one range of `seq`s.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Events {
    /// In the order in which they arrived.
    pub items: Vec<Event>,
    /// The last `seq` of the range.
    pub until: u64,
}

/// One thing that has happened. Each has the `seq` of the block that told of it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", tag = "event")]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant says what its fields are")]
pub enum Event {
    /// This message has arrived.
    Message(Box<Message>),
    /// This message has been edited, and now reads so.
    Edit(Box<Message>),
    /// The message `id` has been deleted for everyone.
    Delete { seq: u64, id: BlockId },
    /// Someone has reacted to the message `id`, or without an `emoji`, has taken their reaction back.
    Reaction { seq: u64, id: BlockId, by: Party, emoji: Option<String> },
    /// Someone has begun or ceased to follow the reader.
    Follow { seq: u64, by: Party, following: bool },
    /// Someone has come into a group or gone from it, or has another role there.
    Member {
        seq: u64,
        chat: SpaceId,
        #[serde(flatten)]
        notice: Box<Notice>,
    },
}

impl Event {
    /// A local number that rises with arrival. One delete of several messages gives them all the same.
    pub fn seq(&self) -> u64 {
        match self {
            Self::Message(message) | Self::Edit(message) => message.seq,
            Self::Delete { seq, .. }
            | Self::Reaction { seq, .. }
            | Self::Follow { seq, .. }
            | Self::Member { seq, .. } => *seq,
        }
    }
}
