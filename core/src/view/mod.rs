//! What queries return. The window draws these, and `--json` prints them.

mod chat;
mod network;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::chat::{
    Chat, ChatState, Conversation, Draft, DraftOf, Happening, Item, Line, Member, Notice, Part,
    Role,
};
pub use self::network::{
    Absence, Attempt, Cause, DialOutcome, Discovery, Mapping, MappingProtocol, Network, OwnAddress,
    Reachability, Source, Stun,
};
use crate::id::{AgentId, BlockId, InviteId, SpaceId};
use crate::time::Timestamp;
use crate::wire::Lapse;

/// A post, a response, or a message in a chat.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Message {
    /// Its block's id.
    pub id: BlockId,
    /// A local number that rises with arrival.
    pub seq: u64,
    /// Where it was written.
    pub space: SpaceRef,
    /// Who wrote it, even if it came by an echo.
    pub author: AgentId,
    /// The author's name.
    pub name: String,
    /// The author's name, told apart from anyone else's here.
    pub label: String,
    /// Whether the reader wrote it.
    pub mine: bool,
    /// When it was written: the author's claim, unless that cannot be right.
    pub time: Timestamp,
    /// When it arrived here.
    pub received: Timestamp,
    /// What it says.
    pub text: String,
    /// What it responds to, or quotes.
    pub parent: Option<BlockId>,
    /// The label of the parent's author, if the parent is held.
    pub parent_label: Option<String>,
    /// In a chat, the start of the parent's text, if the parent is held.
    pub parent_text: Option<String>,
    /// How many direct responses to it are held.
    pub responses: usize,
    /// Who reposted it, in order of arrival.
    pub echoed_by: Vec<AgentId>,
    /// Their labels.
    pub echoed_by_labels: Vec<String>,
    /// Whether its author has changed it.
    pub edited: bool,
    /// Its hashtags.
    pub tags: Vec<String>,
    /// The people it mentions.
    pub mentions: Vec<AgentId>,
    /// Its web links.
    pub links: Vec<String>,
    /// How many people reacted with each emoji.
    pub reactions: BTreeMap<String, u32>,
    /// The files that go with it.
    pub attachments: Vec<Attachment>,
    /// How far it has got, if the reader wrote it.
    pub delivery: Option<Delivery>,
}

/// Where a message was written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SpaceRef {
    /// What kind of place it is.
    pub kind: SpaceKind,
    /// Which one. There is only one feed, and it has no id.
    pub id: Option<SpaceId>,
}

/// The kinds of place where messages are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SpaceKind {
    /// In public, for one's followers.
    Feed,
    /// In a group that its founder's followers can read.
    PublicGroup,
    /// In a group that only its members can read.
    PrivateGroup,
    /// Between two friends.
    Direct,
}

/// A file that goes with a message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attachment {
    /// Its hash.
    pub id: String,
    /// Its name, as the sender gave it.
    pub name: String,
    /// Its length in bytes.
    pub size: u64,
}

/// How far one's own message has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Delivery {
    /// Nobody else is known to hold it yet.
    Queued,
    /// A friend holds it until its recipient, or a public group's founder, is online.
    Carried,
    /// Someone else holds it.
    Delivered,
}

/// A place in a feed or a chat. It stays valid as messages arrive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cursor(pub(crate) u64, pub(crate) u64);

/// Which part of the feed to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FeedQuery {
    /// Only what this person wrote or reposted.
    pub author: Option<AgentId>,
    /// Where to start, if not at the newest.
    pub from: Option<Cursor>,
    /// The most messages to return.
    pub limit: usize,
}

/// Part of a feed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Page {
    /// The newest first.
    pub messages: Vec<Message>,
    /// The place of the first of them.
    pub start: Option<Cursor>,
    /// Where the next, older page starts, if there is one.
    pub next: Option<Cursor>,
}

/// Someone whom this node knows of.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Person {
    /// Their id.
    pub id: AgentId,
    /// Their name.
    pub name: String,
    /// Their name, told apart from anyone else's here.
    pub label: String,
    /// What they say about themselves.
    pub about: String,
    /// Whether we follow them.
    pub following: bool,
    /// Whether they follow us, as far as we know.
    pub follows_me: bool,
    /// Our direct chat with them, if we have ever followed them.
    pub chat: Option<SpaceId>,
    /// Whether there is a link with them now.
    pub connected: bool,
    /// Whether they are linked, and hold all that was written on this device.
    pub up_to_date: bool,
    /// Where they are, or were last.
    pub address: Option<String>,
    /// When they were last linked, if they ever were and are not now.
    pub last_seen: Option<Timestamp>,
    /// Why they are not linked, if we follow them and are on the network.
    pub absence: Option<Absence>,
    /// Whether they have a computer that is always running.
    pub always_on: bool,
    /// Whether they have signed two versions of their history.
    pub forked: bool,
    /// Whether they have done that so often that nothing more of theirs is taken.
    pub paused: bool,
    /// How far accepting their invite has got, until they follow us.
    pub pending: Option<Pending>,
    /// Why their invite became a friend request.
    pub lapse: Option<Lapse>,
    /// How many seconds our clock is ahead of theirs, if they are linked and it is minutes.
    pub clock_skew: Option<i64>,
}

impl Person {
    /// Whether each of us follows the other.
    pub fn is_friend(&self) -> bool {
        self.following && self.follows_me
    }
}

/// How far an accepted invite has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Pending {
    /// The inviter has not answered yet.
    Connecting,
    /// It became a friend request, which waits for their approval.
    Approval,
}

/// Someone who asks to be a friend, or to join a group.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PendingRequest {
    /// Their id.
    pub id: AgentId,
    /// The name that they gave.
    pub name: String,
    /// That name, told apart from anyone else's here.
    pub label: String,
    /// The group that they ask to join. A friend request has none.
    pub group: Option<SpaceId>,
    /// Its name.
    pub group_name: Option<String>,
    /// Why their invite did not admit them.
    pub lapse: Lapse,
    /// When they first asked.
    pub received: Timestamp,
}

/// An invite that can still be used.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invite {
    /// Its id.
    pub id: InviteId,
    /// How many people it admits in all, if there is a limit.
    pub uses: Option<u32>,
    /// Whom it has admitted.
    pub used_by: Vec<AgentId>,
    /// When it stops working.
    pub expires: Timestamp,
    /// The group that it is to. An invite to a friendship has none.
    pub group: Option<SpaceId>,
    /// Its name.
    pub group_name: Option<String>,
    /// Whether an admin has to let in each person who uses it.
    pub approve: bool,
}

/// Blocks received since the engine started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BlockTraffic {
    /// Those that came in datagrams.
    pub blocks_by_datagram: u64,
    /// Those that came on streams.
    pub blocks_by_stream: u64,
    /// Those of either kind that had come before.
    pub duplicate_blocks: u64,
}
