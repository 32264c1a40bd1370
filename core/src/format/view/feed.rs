//! The feed, and each person's part of it.

use serde::{Deserialize, Serialize};

use super::{Cursor, Mark, Message, Person};
use crate::format::id::AgentId;

/// Which part of the feed to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FeedQuery {
    /// Only what this person wrote or reposted.
    pub author: Option<AgentId>,
    /// Only these kinds of message.
    pub showing: Showing,
    /// Where to start, if not at the newest.
    pub from: Option<Cursor>,
    /// How many of the messages that are newer than `from` to start with.
    pub lead: usize,
    /// The most messages to return.
    pub limit: usize,
}

impl FeedQuery {
    /// The newest `limit` messages, whoever wrote them.
    pub fn newest(limit: usize) -> Self {
        Self { author: None, showing: Showing::ALL, from: None, lead: 0, limit }
    }

    /// Narrows the query to what `author` wrote or reposted.
    pub fn by(self, author: AgentId) -> Self {
        Self { author: Some(author), ..self }
    }
}

/// The kinds of message that a feed has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Showing {
    /// Posts, and the responses by which their authors go on with them.
    pub posts: bool,
    /// Responses to other people.
    pub replies: bool,
    /// What has been reposted.
    pub reposts: bool,
    /// Of all those, only the ones with files.
    pub only_media: bool,
}

impl Showing {
    /// Everything.
    pub const ALL: Self = Self { posts: true, replies: true, reposts: true, only_media: false };
    /// Everything but responses to other people.
    pub const POSTS: Self = Self { replies: false, ..Self::ALL };
    /// Only responses to other people.
    pub const REPLIES: Self = Self { posts: false, reposts: false, ..Self::ALL };
    /// Only what has files, and is no repost.
    pub const MEDIA: Self = Self { reposts: false, only_media: true, ..Self::ALL };
}

/// Part of a feed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Page {
    /// The newest first.
    pub messages: Vec<Message>,
    /// The cursor of each message.
    pub places: Vec<Cursor>,
    /// The cursor of the first message.
    pub start: Option<Cursor>,
    /// Where the next, older page starts, if there is one. A page of a feed that leaves most messages out
    /// may end before it is full.
    pub next: Option<Cursor>,
    /// In a feed, whether there are messages before the first.
    pub has_newer: bool,
}

/// What the top of someone's page shows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Profile {
    /// Who they are.
    #[serde(flatten)]
    pub person: Person,
    /// Where the links, hashtags and mentions are in their description.
    pub about_marks: Vec<Mark>,
    /// How many of their posts and responses are on this computer.
    pub posts: u64,
    /// How many people they follow, if their whole history is here.
    pub follows: Option<usize>,
    /// How many people follow them. Only they know.
    pub followers: Option<usize>,
    /// The post that they have pinned, if it is here.
    pub pinned: Option<Box<Message>>,
}
