//! The state machine that a node, or the simulator, drives. It only routes.
//!
//! An [`Event`] or a [`Command`] goes in with an [`Env`], and an [`Output`] comes out. The driver
//! applies the output's batch before the next step, and makes it durable before it carries out any
//! action: a block is never sent or disclosed that a crash could take back.

mod command;
mod friendship;
mod io;
mod links;
mod query;
mod step;

use rand::RngExt;

pub use self::command::{Command, Outcome};
pub use self::io::{Action, Changes, Env, Event, Output};
pub use self::query::Query;
use self::step::Step;
use crate::id::{AgentId, DeviceId};
use crate::lace::Waiting;
use crate::link::{Dialer, Links};
use crate::store::{Store, StoreError, Table, Tag};
use crate::sync::Sync;
use crate::time::{Now, Uptime};
use crate::view::BlockTraffic;
use crate::{Error, Identity};

/// Kept with the blocks, so that a new or emptied store never continues an old chain.
const DEVICE: Table<(), DeviceId> = Table::new(Tag::Device);

/// One device of one agent. What must last is in the store; this holds only what ends with a run.
pub struct Engine {
    identity: Identity,
    device: DeviceId,
    links: Links,
    dialer: Dialer,
    sync: Sync,
    waiting: Waiting,
    traffic: BlockTraffic,
}

impl Engine {
    /// Starts on a store, which may be empty. The output dials everyone who should be linked.
    pub fn start(identity: Identity, env: Env<'_>) -> Result<(Self, Output), StoreError> {
        let mut engine = Self {
            identity,
            device: DeviceId::from_bytes(env.rng.random()),
            links: Links::new(env.rng.random()),
            dialer: Dialer::default(),
            sync: Sync::default(),
            waiting: Waiting::default(),
            traffic: BlockTraffic::default(),
        };
        let mut step = Step::new(&mut engine, env);
        match DEVICE.get(&step.cx.txn, &())? {
            Some(device) => step.engine.device = device,
            None => DEVICE.put(&mut step.cx.txn, &(), &step.engine.device),
        }
        step.dial_everyone()?;
        let output = step.finish()?;
        Ok((engine, output))
    }

    /// Takes in something that the network or the clock did.
    ///
    /// After an error, the engine is out of step with its store and must be started again.
    pub fn handle(&mut self, env: Env<'_>, event: Event) -> Result<Output, StoreError> {
        let mut step = Step::new(self, env);
        match event {
            Event::Connected { link, agent, address } => step.connected(link, agent, address)?,
            Event::Received { link, channel, frame } => step.received(link, channel, frame)?,
            Event::Disconnected { link } => step.forget(link)?,
            Event::Deadline => {}
        }
        step.finish()
    }

    /// Does what the person asked. A refusal changes nothing.
    pub fn execute(&mut self, env: Env<'_>, command: Command) -> Result<(Outcome, Output), Error> {
        let mut step = Step::new(self, env);
        let outcome = step.execute(command)?;
        Ok((outcome, step.finish()?))
    }

    /// When the engine next needs [`Event::Deadline`].
    pub fn deadline(&self) -> Option<Uptime> {
        [self.links.deadline(), self.dialer.deadline(), self.sync.deadline()]
            .into_iter()
            .flatten()
            .min()
    }

    /// Reads what the engine and its store hold.
    pub fn query<'a>(&'a self, store: &'a dyn Store, now: Now) -> Query<'a> {
        Query::new(self, store, now)
    }

    /// The agent that this is a device of.
    pub fn id(&self) -> AgentId {
        self.identity.id()
    }

    /// The device id that new blocks are written under.
    pub fn device(&self) -> DeviceId {
        self.device
    }

    /// The blocks received so far.
    pub fn traffic(&self) -> BlockTraffic {
        self.traffic
    }
}
