//! What a node answers.

use std::net::SocketAddr;
use std::path::PathBuf;

use cordial_core::view::{
    BlockTraffic, CatchUp, Chat, Completion, Conversation, Deals, Device, Draft, Invite, Member,
    Message, Network, Notifications, Page, Party, PendingRequest, Person, Progress, Reachability,
    Suggestion, Wallet,
};
use cordial_core::{AgentId, BlockId, BundlePart, DeviceId, FileId, FileRef, InviteId, Timestamp};
use serde::{Deserialize, Serialize};

use super::Settings;

macro_rules! replies {
    ($($variant:ident($held:ty),)*) => {
        /// The answer to any [`Request`](super::Request). [`Client::ask`](super::Client::ask)
        /// takes out what it holds.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        #[serde(rename_all = "kebab-case")]
        #[non_exhaustive]
        pub enum Reply {
            $(
                #[doc = concat!("A `", stringify!($held), "`.")]
                $variant($held),
            )*
        }

        $(
            impl From<$held> for Reply {
                fn from(held: $held) -> Self {
                    Self::$variant(held)
                }
            }

            impl TryFrom<Reply> for $held {
                type Error = super::Error;

                fn try_from(reply: Reply) -> Result<Self, super::Error> {
                    match reply {
                        Reply::$variant(held) => Ok(held),
                        _ => Err(super::Error::misunderstood("it answered another question")),
                    }
                }
            }
        )*
    };
}

replies! {
    Done(()),
    Id(Id),
    Written(Vec<BlockId>),
    Draft(Draft),
    Status(Status),
    Settings(Settings),
    Invitation(Invitation),
    Invites(Vec<Invite>),
    Accepted(Accepted),
    Requests(Vec<PendingRequest>),
    Person(Person),
    People(Vec<Person>),
    Page(Page),
    Messages(Vec<Message>),
    Chats(Vec<Chat>),
    Conversation(Conversation),
    Members(Vec<Member>),
    BundlePart(BundlePart),
    Count(u64),
    Message(Box<Message>),
    Suggestions(Vec<Suggestion>),
    Completions(Vec<Completion>),
    Notifications(Notifications),
    File(FileInfo),
    Devices(Vec<Device>),
    Report(Report),
    Wallet(Wallet),
    Deals(Deals),
}

/// The person, group, message, invite or deal that a command was about.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Id {
    /// Its 64 hex digits.
    pub id: String,
}

impl Id {
    pub(crate) fn of(id: impl ToString) -> Self {
        Self { id: id.to_string() }
    }
}

/// An attachment, a thumbnail or someone's picture.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FileInfo {
    /// Its id.
    pub id: FileId,
    /// How much of it is here.
    pub progress: Progress,
    /// How to read it, by each message that holds it.
    pub refs: Vec<FileRef>,
}

/// A new invite.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Invitation {
    /// What to send.
    pub code: String,
    /// What it is listed and revoked as.
    pub id: InviteId,
    /// When it stops working.
    pub expires: Timestamp,
    /// From how far away it works.
    pub reachability: Reachability,
}

/// An accepted code.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Accepted {
    /// Its maker, who is now followed unless the code was to a private group.
    pub person: Person,
    /// The group that it was to, if any.
    pub group: Option<Box<Chat>>,
    /// Whether it was from another computer of one's own, so that its maker is oneself.
    pub own: bool,
    /// The code to send them if they cannot be reached.
    pub reply: String,
}

/// What a check of a profile has found.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Report {
    /// Whether nothing is wrong now.
    pub ok: bool,
    /// The blocks that are sound.
    pub blocks: u64,
    /// Those that are known to be lost, and that friends will send again if they have them.
    pub lost_blocks: u64,
    /// Each thing that is or was wrong.
    pub faults: Vec<String>,
    /// Where a repair has put the damaged store.
    pub damaged_store: Option<PathBuf>,
}

/// The state of a profile and its node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Status {
    /// Whose profile it is.
    pub id: AgentId,
    /// Their name.
    pub name: String,
    /// Their picture.
    pub picture: Option<FileId>,
    /// This installation.
    pub device: DeviceId,
    /// Whether a node is on the network.
    pub running: bool,
    /// The address that it is bound to.
    pub listen: Option<SocketAddr>,
    /// From how far away it can be dialled.
    pub reachability: Reachability,
    /// Where it is on the network, and how it knows.
    pub network: Network,
    /// Public posts and responses held.
    pub posts: u64,
    /// Blocks held.
    pub blocks: u64,
    /// The `seq` of the last message to arrive.
    pub seq: u64,
    /// Requests to be a friend or to join a group that await an answer.
    pub requests: usize,
    /// Offers to swap coins that await an answer, and requests to a ledger that is kept elsewhere.
    pub deals: usize,
    /// Envelopes that are carried for friends.
    pub carrying: usize,
    /// People who are followed and linked now.
    pub online: usize,
    /// How far catching up with them has got, while it goes on.
    pub catch_up: Option<CatchUp>,
    /// How many seconds this clock is ahead, if most linked friends find it minutes off.
    pub clock_skew: Option<i64>,
    /// Whether this profile was restored from its phrase, and no friend has handed it back yet.
    pub restoring: bool,
    /// Whether the disk is full, so that nothing is saved or received until there is room.
    pub disk_full: bool,
    /// Those of whom more is held than the setting `author-quota` allows.
    pub over_quota: Vec<Party>,
    /// What has passed since the node started.
    pub traffic: Traffic,
}

/// What has passed since the node started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// UDP bytes sent.
    pub bytes_sent: u64,
    /// UDP bytes received.
    pub bytes_received: u64,
    /// Blocks received.
    #[serde(flatten)]
    pub blocks: BlockTraffic,
}

/// Counts of changes. When one differs from before, its queries may have new answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Revision {
    /// Feeds, threads, chats and arrivals.
    pub messages: u64,
    /// People, members, requests and invites.
    pub people: u64,
}
