//! What queries return. The window draws these, and `--json` prints them.

mod chat;
mod coins;
mod message;
mod network;
mod notification;

use serde::{Deserialize, Serialize};

pub use self::chat::{
    Chat, ChatState, Conversation, Draft, DraftOf, Happening, Item, Line, Member, Notice, Part,
    Role,
};
pub use self::coins::{Balance, Deal, DealKind, DealState, Deals, Ledger, Refusal, Share, Wallet};
pub use self::message::{
    Attachment, Delivery, Mark, Message, Progress, Reaction, SpaceKind, SpaceRef, Target, Thumbnail,
};
pub use self::network::{
    Absence, Attempt, CatchUp, Cause, DialOutcome, Discovery, Mapping, MappingProtocol, Network,
    OwnAddress, Reachability, Source, Stun,
};
pub use self::notification::{Concern, Notification, Notifications};
use crate::id::{AgentId, DeviceId, FileId, InviteId, SpaceId};
use crate::time::Timestamp;
#[doc(inline)]
pub use crate::wire::Lapse;

/// A place in a feed or a chat. It stays valid as messages arrive. The default is before all others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Cursor(pub(crate) u64, pub(crate) u64);

/// A cursor in a table's key. It is big-endian, to keep its order.
pub(crate) type Place = [[u8; 8]; 2];

impl Cursor {
    pub(crate) fn to_place(self) -> Place {
        [self.0, self.1].map(u64::to_be_bytes)
    }

    pub(crate) fn from_place([rank, seq]: Place) -> Self {
        Self(u64::from_be_bytes(rank), u64::from_be_bytes(seq))
    }
}

/// Which part of the feed to read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FeedQuery {
    /// Only what this person wrote or reposted.
    pub author: Option<AgentId>,
    /// Where to start, if not at the newest.
    pub from: Option<Cursor>,
    /// The most messages to return.
    pub limit: usize,
}

impl FeedQuery {
    /// The newest `limit` messages, whoever wrote them.
    pub fn newest(limit: usize) -> Self {
        Self { author: None, from: None, limit }
    }

    /// The same, of what this person wrote or reposted.
    pub fn by(self, author: AgentId) -> Self {
        Self { author: Some(author), ..self }
    }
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

/// Someone who has a part in a deal, a notice or a request.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Party {
    /// Their id.
    pub id: AgentId,
    /// Their name, told apart from anyone else's here.
    pub label: String,
    /// Whether they are the reader.
    pub me: bool,
}

/// Someone whom this node knows of.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Person {
    /// Their id.
    pub id: AgentId,
    /// Their name, or our nickname for them.
    pub name: String,
    /// That name, told apart from anyone else's here.
    pub label: String,
    /// What they call themselves.
    pub own_name: String,
    /// What we call them, if that is something else.
    pub nickname: Option<String>,
    /// What they say about themselves.
    pub about: String,
    /// Their picture, if it is here.
    pub picture: Option<FileId>,
    /// Whether they are kept out of the home feed and of notifications.
    pub muted: bool,
    /// Whether they are kept out of every view.
    pub blocked: bool,
    /// Sixty digits in groups of five. They see the same ones, unless one of us is not who we seem.
    pub safety_code: String,
    /// Whether we have noted that we compared those.
    pub verified: bool,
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
    /// Whether nothing more of theirs is taken: they have done that too often, or are over quota.
    pub paused: bool,
    /// Whether more of theirs is held than the setting `author-quota` allows.
    pub over_quota: bool,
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

/// One of a person's own computers.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Device {
    /// Its id, which is new with each restore.
    pub device: DeviceId,
    /// What it calls itself, once that is known here.
    pub name: Option<String>,
    /// Whether it is the one that was asked.
    pub this: bool,
    /// Whether it is linked with that one now.
    pub connected: bool,
    /// The last sign of it.
    pub last_seen: Timestamp,
}

/// Someone whom our friends follow or echo, and we never have.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Suggestion {
    /// Their id.
    pub id: AgentId,
    /// Their name, or without their profile, the one that a friend knew them by.
    pub name: String,
    /// That name, told apart from anyone else's here.
    pub label: String,
    /// Their picture, if it is here.
    pub picture: Option<FileId>,
    /// Our friends who follow them.
    pub followed_by: Vec<Party>,
    /// Those who have lately echoed them.
    pub reposted_by: Vec<Party>,
}

/// Someone who may be meant by what is typed after an `@`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Completion {
    /// Their id.
    pub id: AgentId,
    /// Their name.
    pub name: String,
    /// Their name, told apart from anyone else's here.
    pub label: String,
    /// Their picture, if it is here.
    pub picture: Option<FileId>,
    /// What to write to mention them, with its `@`.
    pub text: String,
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
    /// Why their invite did not admit them, if they used one.
    pub lapse: Option<Lapse>,
    /// The friend who passed the request on, if they used none.
    pub through: Option<Party>,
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
