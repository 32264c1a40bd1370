//! The state machine that a node, or the simulator, drives. It joins the other modules up.
//!
//! An [`Event`] or a [`Command`] goes in with an [`Env`], and an [`Output`] comes out. The driver
//! applies the output's batch before the next step, and makes it durable before it carries out any
//! action: a block is never sent or disclosed that a crash could take back.

mod acquaintance;
mod addresses;
mod blocks;
mod bookkeeping;
mod bundles;
mod coins;
mod command;
mod deferral;
mod devices;
mod dialling;
mod errands;
mod fellowship;
mod files;
mod friendship;
mod groups;
mod io;
mod joining;
mod keepsakes;
mod links;
mod mail;
mod meetings;
mod members;
mod messages;
mod paths;
mod query;
mod relays;
mod spaces;
mod step;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::RngExt;

pub use self::acquaintance::Regard;
use self::bookkeeping::Bookkeeping;
pub use self::coins::Dealing;
pub use self::command::{Command, Outcome};
use self::fellowship::Accords;
pub use self::groups::GroupChange;
pub use self::io::{Action, Changes, Download, Env, Event, Exploration, Finding, Output};
use self::keepsakes::Keepsakes;
pub use self::query::Query;
use self::step::Step;
use crate::files::Transfers;
use crate::id::{AgentId, DeviceId, SpaceId};
use crate::lace::Waiting;
use crate::link::{Dialer, Links, Meetings, Rings, Situation};
use crate::private::carry::outbox::Outbox;
use crate::private::carry::shelf::Shelf;
use crate::store::{Store, StoreError, Table, Tag, Txn};
use crate::sync::Sync;
use crate::time::{Now, Timers, Uptime};
use crate::view::BlockTraffic;
use crate::wire::AddressBlock;
use crate::{Error, Identity, Settings};

/// Kept with the blocks, so that a new or emptied store never continues an old chain.
pub(crate) const DEVICE: Table<(), DeviceId> = Table::new(Tag::Device);
const OWNER: Table<(), AgentId> = Table::new(Tag::Owner);

/// One device of one agent. What must last is in the store; this holds only what ends with a run.
pub struct Engine {
    identity: Arc<Identity>,
    device: DeviceId,
    links: Links,
    dialer: Dialer,
    sync: Sync,
    waiting: Waiting,
    traffic: BlockTraffic,
    situation: Situation,
    meetings: Meetings,
    /// When to note next that those who are linked are still there.
    roll_call: Option<Uptime>,
    /// When to close the links that we dialled and no longer would.
    parting: Option<Uptime>,
    /// Address blocks of people who may turn out to be fellow members.
    unplaced: BTreeMap<AgentId, AddressBlock>,
    rings: Rings,
    accords: Accords,
    /// When to stop waiting for a group's key, and present ourselves under a new one.
    presentations: Timers<SpaceId>,
    outbox: Outbox,
    shelf: Shelf,
    transfers: Transfers,
    /// When to tell each friend who follows them.
    referrals: Timers<AgentId>,
    keepsakes: Keepsakes,
    bookkeeping: Bookkeeping,
    /// When to take up the duties that were put aside while our own history came back.
    resumption: Option<Uptime>,
    /// The setting `author-quota`, which every block is held against.
    quota: u32,
}

impl Engine {
    /// Starts on a store, which may be empty. The output dials everyone who should be linked.
    pub fn start(identity: Identity, env: Env<'_>) -> Result<(Self, Output), StoreError> {
        let mut engine = Self {
            identity: Arc::new(identity),
            device: DeviceId::from_bytes(env.rng.random()),
            links: Links::new(env.rng),
            dialer: Dialer::default(),
            sync: Sync::default(),
            waiting: Waiting::default(),
            traffic: BlockTraffic::default(),
            situation: Situation::default(),
            meetings: Meetings::default(),
            roll_call: None,
            parting: None,
            unplaced: BTreeMap::new(),
            rings: Rings::default(),
            accords: Accords::new(),
            presentations: Timers::default(),
            outbox: Outbox::default(),
            shelf: Shelf::default(),
            transfers: Transfers::default(),
            referrals: Timers::default(),
            keepsakes: Keepsakes::default(),
            bookkeeping: Bookkeeping::default(),
            resumption: None,
            quota: Settings::load(&Txn::new(env.store))?.author_quota,
        };
        let owner = Self::owner(env.store)?;
        let mut step = Step::new(&mut engine, env);
        match owner {
            None => OWNER.put(&mut step.cx.txn, &(), &step.cx.me),
            Some(owner) if owner == step.cx.me => {}
            Some(_) => return Err(StoreError::Foreign),
        }
        match DEVICE.get(&step.cx.txn, &())? {
            Some(device) => step.engine.device = device,
            None => DEVICE.put(&mut step.cx.txn, &(), &step.engine.device),
        }
        step.dial_everyone()?;
        step.present_everywhere()?;
        step.resume_files()?;
        step.recall_if_unfinished()?;
        step.review_books()?;
        step.engine.shelf.sweep(&mut step.cx, &step.engine.links)?;
        let output = step.finish()?;
        Ok((engine, output))
    }

    /// Whose store this is, if an engine has ever started on it.
    pub fn owner(store: &dyn Store) -> Result<Option<AgentId>, StoreError> {
        OWNER.get(&Txn::new(store), &())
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
            Event::Migrated { link, address } => step.migrated(link, address)?,
            Event::Unanswered { agent, outcomes } => step.unanswered(agent, outcomes),
            Event::Tested { link, outcomes } => step.tested(link, outcomes),
            Event::Listening(interfaces) => step.listening(interfaces)?,
            Event::Moved { interfaces, slept } => step.moved(interfaces, slept)?,
            Event::Found(finding) => step.found(finding)?,
            Event::Download { file, news } => step.downloaded(file, news)?,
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
        let links = [self.links.deadline(), self.dialer.deadline(), self.rings.deadline()];
        let chats = [self.presentations.next(), self.outbox.deadline(), self.shelf.deadline()];
        let rest = [self.meetings.deadline(), self.roll_call, self.parting, self.sync.deadline()];
        let errands = [
            self.transfers.next_round,
            self.referrals.next(),
            self.keepsakes.deadline(),
            self.bookkeeping.timers.next(),
            self.resumption,
        ];
        links.into_iter().chain(chats).chain(rest).chain(errands).flatten().min()
    }

    /// Whether it is about to learn addresses of its own, which a code made now would lack.
    pub fn is_exploring(&self) -> bool {
        self.situation.is_asking()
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
