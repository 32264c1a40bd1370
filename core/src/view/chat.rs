//! Chats: groups of both kinds and direct chats, which all look alike to a reader.

use serde::{Deserialize, Serialize};

use super::{Cursor, Deal, Message, Party, SpaceKind};
use crate::id::{AgentId, BlockId, FileId, SpaceId};
use crate::text::Composition;
use crate::time::Timestamp;
use crate::wire::Lapse;

/// A group or a direct chat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Chat {
    /// Its id.
    pub id: SpaceId,
    /// What kind it is.
    pub kind: SpaceKind,
    /// The group's name, or the other person's label.
    pub name: String,
    /// The other person's picture, if it is here.
    pub picture: Option<FileId>,
    /// Whether it causes no notifications.
    pub muted: bool,
    /// Whether the reader has begun a message in it.
    pub has_draft: bool,
    /// Whether people outside it can read it.
    pub public: bool,
    /// The other person of a direct chat, or the founder of a public group.
    pub with: Option<AgentId>,
    /// Whether that person is linked now.
    pub connected: bool,
    /// Whether the reader can write in it, and if not, why.
    pub state: ChatState,
    /// Why their invite did not admit them at once.
    pub lapse: Option<Lapse>,
    /// What they are in the group, if they are a member.
    pub role: Option<Role>,
    /// How many members it has.
    pub members: usize,
    /// How many of its messages have not been seen, up to [`Self::MOST_UNREAD`].
    pub unread: usize,
    /// How many people wait for the reader to let them in.
    pub requests: usize,
    /// Its latest line.
    pub last: Option<Line>,
}

impl Chat {
    /// Where counting unread messages stops.
    pub const MOST_UNREAD: usize = 100;
}

/// Where the reader stands with a chat.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum ChatState {
    /// They can write in it.
    Open,
    /// They have accepted an invite, and no admin has answered yet.
    Joining,
    /// An admin has to let them in.
    Approval,
    /// It is a public group that they read along with.
    Reading,
    /// They have left it.
    Left,
    /// They have been removed from it.
    Removed,
    /// It takes a friendship, which has ended or not begun.
    NotFriends,
}

/// What a member may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    /// They made the group. They do all that an admin does, and appoint the admins.
    Founder,
    /// They add, invite and remove ordinary members, and name the group.
    Admin,
    /// They read and write.
    Member,
}

impl Role {
    /// Whether this is the founder or an admin.
    pub fn manages(self) -> bool {
        self != Self::Member
    }
}

/// Someone in a group.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Member {
    /// Their id.
    pub id: AgentId,
    /// Their name.
    pub name: String,
    /// Their name, told apart from anyone else's here.
    pub label: String,
    /// What they may do.
    pub role: Role,
    /// Their picture, if it is here.
    pub picture: Option<FileId>,
    /// Whether the reader has blocked them. They can still read what is written in the group.
    pub blocked: bool,
    /// Whether there is a link with them now. In a large group, most who are online have none.
    pub connected: bool,
}

/// One thing in a conversation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Line {
    /// Where it is.
    pub place: Cursor,
    /// Whether it is a message or a deal that has not been seen.
    pub unread: bool,
    /// What it is.
    #[serde(flatten)]
    pub item: Item,
}

/// What a line is.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Item {
    /// Something that somebody wrote.
    Message(Box<Message>),
    /// Something that happened there.
    Notice(Box<Notice>),
}

impl Line {
    /// Its block's id.
    pub fn id(&self) -> BlockId {
        match &self.item {
            Item::Message(message) => message.id,
            Item::Notice(notice) => notice.id,
        }
    }

    /// When it was written.
    pub fn time(&self) -> Timestamp {
        match &self.item {
            Item::Message(message) => message.time,
            Item::Notice(notice) => notice.time,
        }
    }

    /// The deal, if it is one.
    pub fn deal(&self) -> Option<&Deal> {
        match &self.item {
            Item::Notice(notice) if let Happening::Deal { deal } = &notice.what => Some(deal),
            _ => None,
        }
    }

    /// The message, if it is one.
    pub fn message(&self) -> Option<&Message> {
        if let Item::Message(message) = &self.item { Some(message) } else { None }
    }
}

/// A line such as "Ann added Bob".
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Notice {
    /// Its block's id.
    pub id: BlockId,
    /// When it happened.
    pub time: Timestamp,
    /// Who did it.
    pub who: Party,
    /// What happened.
    #[serde(flatten)]
    pub what: Happening,
    /// Whom it happened to, or else the same person.
    pub whom: Party,
}

/// What can happen in a chat.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", tag = "kind")]
#[non_exhaustive]
pub enum Happening {
    /// It was made.
    Founded,
    /// It was given a name.
    Named {
        /// This one.
        name: String,
    },
    /// Someone was added.
    Added,
    /// Someone joined by an invite.
    Joined,
    /// Someone was made an admin.
    Promoted,
    /// Someone ceased to be an admin.
    Dismissed,
    /// Someone was removed.
    Removed,
    /// Someone left.
    Left,
    /// In a direct chat, something was done with coins.
    Deal {
        /// What it was.
        deal: Box<Deal>,
    },
}

/// Which part of a conversation to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Part {
    /// Its end.
    Latest,
    /// From a little before the first unread message, or else its end.
    Unread,
    /// From a little before this message.
    Around(BlockId),
    /// From this line on.
    From(Cursor),
    /// Up to this line, without it.
    Before(Cursor),
}

/// Part of a chat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conversation {
    /// The chat.
    pub chat: Chat,
    /// The oldest first.
    pub lines: Vec<Line>,
    /// Whether there are lines before these.
    pub has_earlier: bool,
    /// Whether there are lines after these.
    pub has_later: bool,
    /// The earliest message that is unread.
    pub first_unread: Option<BlockId>,
}

/// A message that is not finished.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Draft {
    /// The message so far.
    pub message: Composition,
    /// The message in its chat that it quotes.
    pub quote: Option<Box<Message>>,
}

/// What a draft is going to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum DraftOf {
    /// A new post.
    Post,
    /// A response to this post or response.
    Response(BlockId),
    /// A message in this chat.
    Chat(SpaceId),
}
