//! What others have done that concerns the reader.

use serde::{Deserialize, Serialize};

use super::Message;
use crate::format::id::{AgentId, FileId};
use crate::format::time::Timestamp;

/// One page of the notifications.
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
    /// Their name, made distinct from everyone else's on this node.
    pub label: String,
    /// Their picture, if it has been downloaded.
    pub picture: Option<FileId>,
    /// What they did.
    #[serde(flatten)]
    pub concern: NotificationKind,
    /// The message that they wrote, or the reader's message that they reacted to or reposted.
    pub message: Option<Message>,
}

/// What someone can do that concerns the reader.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", tag = "kind")]
#[non_exhaustive]
pub enum NotificationKind {
    /// Respond to one of the reader's posts, or reply to the reader in a group.
    Response,
    /// Mention the reader.
    Mention,
    /// Quote one of the reader's posts.
    Quote,
    /// React to one of the reader's messages.
    Reaction {
        /// The reaction.
        emoji: String,
    },
    /// Repost one of the reader's posts.
    Repost,
    /// Follow the reader.
    Follow,
    /// Lock their other computers out, having lost one.
    LockOut,
}
