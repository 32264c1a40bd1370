//! What others have done that concerns the reader.

use serde::{Deserialize, Serialize};

use super::Message;
use crate::id::{AgentId, FileId};
use crate::time::Timestamp;

/// Part of the list.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notifications {
    /// The newest first.
    pub items: Vec<Notification>,
    /// The `seq` at which the next, older part starts, if there is one.
    pub next: Option<u64>,
    /// How many in all have not been seen, up to [`Chat::MOST_UNREAD`](super::Chat::MOST_UNREAD).
    pub unread: usize,
}

/// One thing that someone has done.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notification {
    /// A local number that rises with arrival.
    pub seq: u64,
    /// When they did it.
    pub time: Timestamp,
    /// Whether it has yet to be seen.
    pub unread: bool,
    /// Who did it.
    pub by: AgentId,
    /// Their name.
    pub name: String,
    /// Their name, told apart from anyone else's here.
    pub label: String,
    /// Their picture, if it is here.
    pub picture: Option<FileId>,
    /// What they did.
    #[serde(flatten)]
    pub concern: Concern,
    /// What they wrote, or the reader's message that they did it to.
    pub message: Option<Message>,
}

/// What someone can do that concerns the reader.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", tag = "kind")]
#[non_exhaustive]
pub enum Concern {
    /// Respond to a post of theirs, or reply to them in a group.
    Response,
    /// Mention them.
    Mention,
    /// React to a message of theirs.
    Reaction {
        /// With this.
        emoji: String,
    },
    /// Repost a post of theirs.
    Repost,
    /// Follow them.
    Follow,
}
