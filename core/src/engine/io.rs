//! What goes into a step of the engine, and what comes out.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use crate::Address;
use crate::block::Block;
use crate::id::{AgentId, FileId};
use crate::link::{Beacon, LinkId};
use crate::store::{Batch, Store};
use crate::time::Now;
use crate::view::{DialOutcome, Discovery, Mapping, Stun};
use crate::wire::{Channel, Frame};

/// All that the engine has of the world.
pub struct Env<'a> {
    /// The store, with every earlier batch applied.
    pub store: &'a dyn Store,
    /// The time.
    pub now: Now,
    /// The only source of chance.
    pub rng: &'a mut dyn CryptoRng,
}

/// Something that the network or the clock did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// This device has gone on the network, and its interfaces have these addresses.
    Listening(Vec<Address>),
    /// The computer's addresses or routes have changed, or it has woken.
    Moved {
        /// The addresses that its interfaces have now.
        interfaces: Vec<Address>,
        /// How long it was asleep.
        slept: Duration,
    },
    /// Something has come of [`Action::Explore`].
    Found(Finding),
    /// An [`Action::Dial`] has failed.
    Unanswered {
        /// Who was dialled.
        agent: AgentId,
        /// What came of each address.
        outcomes: Vec<(Address, DialOutcome)>,
    },
    /// An [`Action::Test`] has ended.
    Tested {
        /// The link that asked for it.
        link: LinkId,
        /// What came of each address.
        outcomes: Vec<(Address, DialOutcome)>,
    },
    /// A connection is open, whichever side dialled.
    Connected {
        /// Its number.
        link: LinkId,
        /// The agent whose key the other side has proved to hold.
        agent: AgentId,
        /// Where the other side is.
        address: SocketAddr,
    },
    /// A frame has come, and its blocks are verified.
    Received {
        /// The connection that it came on.
        link: LinkId,
        /// How it came.
        channel: Channel,
        /// The frame.
        frame: Frame<Block>,
    },
    /// The other side of a connection is at another address than before.
    Migrated {
        /// Its number.
        link: LinkId,
        /// Where they are now.
        address: SocketAddr,
    },
    /// A connection has ended.
    Disconnected {
        /// Its number.
        link: LinkId,
    },
    /// There is news of an [`Action::Download`].
    Download {
        /// The file.
        file: FileId,
        /// The news.
        news: Download,
    },
    /// The time of [`Engine::deadline`](super::Engine::deadline) has come.
    Deadline,
}

impl Event {
    /// Whether it is a page of a backlog, for which nobody is waiting as for a live message.
    pub fn is_page(&self) -> bool {
        matches!(self, Self::Received { frame: Frame::Page(..), .. })
    }
}

/// How a download stands. All but the first end it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Download {
    /// So many bytes are here.
    Progress(u64),
    /// The file is durable, and matches its id.
    Whole,
    /// It broke off, and is worth trying again.
    Interrupted,
    /// The peer lacks the file, or sent another.
    Refused,
    /// It could not be saved, for this reason.
    Unsaved(String),
}

/// Something for the driver to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// Try for [`DIAL_TIME`](crate::limits::DIAL_TIME) to connect.
    Dial {
        /// Who must be at the other end.
        agent: AgentId,
        /// Where they may be, the likeliest first.
        addresses: Vec<Address>,
    },
    /// Find out whether an agent answers a port that it has never sent to, and make no link.
    Test {
        /// The link on which the agent asked for it.
        link: LinkId,
        /// Who must be at the other end.
        agent: AgentId,
        /// What to try.
        addresses: Vec<Address>,
    },
    /// Begin these afresh, and end the rest. Each must be answered with a [`Finding`] within seconds.
    Explore(Exploration),
    /// Send a frame.
    Send {
        /// The connection to send it on.
        link: LinkId,
        /// How to send it.
        channel: Channel,
        /// The frame.
        frame: Frame,
    },
    /// Fetch a file, or the rest of it. It must end in an [`Event::Download`], even if the link has.
    Download {
        /// The connection to fetch it on.
        link: LinkId,
        /// The file.
        file: FileId,
        /// The most bytes to take.
        most: u64,
    },
    /// From now on, give the other side any file that it names.
    ShareFiles {
        /// The connection.
        link: LinkId,
    },
    /// Erase a file, and any part of it.
    Discard(FileId),
    /// End a connection.
    Close {
        /// Its number.
        link: LinkId,
    },
}

/// The ways in which the driver is to find this device's place, and its friends.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Exploration {
    /// Whether to have the router forward a port.
    pub map_port: bool,
    /// The server to ask where it sees us.
    pub stun: Option<Address>,
    /// What to announce on the local network, if friends are to be looked for there.
    pub beacon: Option<Beacon>,
}

/// Something that has come of an [`Exploration`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// How things stand with the router.
    Mapping(Mapping),
    /// How things stand with the STUN server.
    Stun(Stun),
    /// Whether the local network is being listened to.
    Discovery(Discovery),
    /// A node on the local network.
    Neighbour {
        /// What it announces.
        beacon: Beacon,
        /// Where it says that it is.
        ips: Vec<IpAddr>,
    },
}

/// Which queries may now have other answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Changes {
    /// Feeds, threads, chats and arrivals.
    pub messages: bool,
    /// People, members, requests, invites and the network.
    pub people: bool,
    /// A body has been erased, so [sheets](super::Query::sheets) that are kept may have to go.
    pub erased: bool,
}

impl Changes {
    pub(crate) const ALL: Self = Self { messages: true, people: true, erased: false };
}

impl std::ops::BitOrAssign for Changes {
    fn bitor_assign(&mut self, other: Self) {
        self.messages |= other.messages;
        self.people |= other.people;
        self.erased |= other.erased;
    }
}

/// The result of a step.
#[derive(Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Output {
    /// What to write.
    pub batch: Batch,
    /// What to do, in order, once that and every earlier batch is durable.
    pub actions: Vec<Action>,
    /// What to tell whoever is watching.
    pub changes: Changes,
}
