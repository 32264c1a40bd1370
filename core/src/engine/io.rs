//! What goes into a step of the engine, and what comes out.

use std::net::SocketAddr;

use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use crate::Address;
use crate::block::Block;
use crate::id::AgentId;
use crate::link::LinkId;
use crate::store::{Batch, Store};
use crate::time::Now;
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
    /// This device can be dialled at these addresses, from now on.
    Listening(Vec<Address>),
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
    /// A connection has ended.
    Disconnected {
        /// Its number.
        link: LinkId,
    },
    /// The time of [`Engine::deadline`](super::Engine::deadline) has come.
    Deadline,
}

/// Something for the driver to do.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Action {
    /// Try for [`DIAL_TIME`](crate::limits::DIAL_TIME) to connect. Failure need not be reported.
    Dial {
        /// Who must be at the other end.
        agent: AgentId,
        /// Where they may be, the likeliest first.
        addresses: Vec<Address>,
    },
    /// Send a frame.
    Send {
        /// The connection to send it on.
        link: LinkId,
        /// How to send it.
        channel: Channel,
        /// The frame.
        frame: Frame,
    },
    /// End a connection.
    Close {
        /// Its number.
        link: LinkId,
    },
}

/// Which queries may now have other answers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Changes {
    /// Feeds, threads, chats and arrivals.
    pub messages: bool,
    /// People, members, requests and invites.
    pub people: bool,
}

impl Changes {
    pub(crate) const ALL: Self = Self { messages: true, people: true };
}

impl std::ops::BitOrAssign for Changes {
    fn bitor_assign(&mut self, other: Self) {
        self.messages |= other.messages;
        self.people |= other.people;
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
