//! The one thread that owns the engine.
//!
//! It takes in whatever is waiting, flushes once for all of it, and only then sends and replies.
//! So nobody, near or far, hears of a block that a loss of power could take back.

use std::time::Instant;

use cordial_core::store::{Buffered, Store, StoreError};
use cordial_core::{
    Action, Changes, Command, Engine, Env, Event, Identity, Now, Outcome, Output, Query, Uptime,
};
use cordial_storage::{Files, Folder, SledStore};

use super::Home;
use super::chores::Chores;
use super::handle::{Call, Caller, Inbox, Job};
use super::place::Place;
use super::restart::Room;
use super::vault::Vault;
use crate::api::{Error, Reply, Request};
use crate::clock;

/// With less free space than this, each page is written as it comes, and fails by itself.
const AMPLE_BYTES: u64 = 64 << 20;

pub(super) struct Worker {
    pub(super) engine: Engine,
    pub(super) identity: Identity,
    pub(super) place: Place,
    pub(super) home: Home,
    pub(super) chores: Chores,
    pub(super) store: Vault,
    pub(super) folder: Folder,
    pub(super) started: Instant,
    pub(super) room: Room,
    /// Codes that are asked for while the router has yet to answer, and would lack its address.
    postponed: Vec<(Request, Caller)>,
    /// Whether anything but pages awaits a flush.
    has_written: bool,
    pub(super) pending: Pending,
    /// A failure of the store, after which this engine cannot go on.
    pub(super) failure: Option<Error>,
}

/// What waits for the next flush.
#[derive(Default)]
pub(super) struct Pending {
    pub(super) actions: Vec<Action>,
    pub(super) changes: Changes,
    replies: Vec<(Caller, Result<Reply, Error>)>,
    jobs: Vec<Job>,
}

impl Worker {
    pub(super) fn start(
        identity: Identity,
        (folder, store): (Folder, SledStore),
        place: Place,
        home: Home,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let env = Env { store: &store, now: now(started), rng: &mut rand::rng() };
        let (engine, output) = Engine::start(identity.clone(), env)?;
        let mut worker = Self {
            engine,
            identity,
            place,
            home,
            chores: Chores::default(),
            store: Vault(Some(Buffered::new(store))),
            folder,
            started,
            room: Room::default(),
            postponed: Vec::new(),
            has_written: true,
            pending: Pending::default(),
            failure: None,
        };
        worker.stage(output)?;
        worker.go_on().map(|()| worker)
    }

    pub(super) fn query(&self) -> Query<'_> {
        self.engine.query(&self.store, now(self.started))
    }

    pub(super) fn env<'a>(&'a self, rng: &'a mut dyn rand::CryptoRng) -> Env<'a> {
        Env { store: &self.store, now: now(self.started), rng }
    }

    pub(super) fn execute(&mut self, command: Command) -> Result<Outcome, Error> {
        if self.is_stalled()
            && (self.store.0.is_none() || !matches!(command, Command::SaveDraft { .. }))
        {
            return Err(StoreError::Full.into());
        }
        let env = Env { store: &self.store, now: now(self.started), rng: &mut rand::rng() };
        let executed = self.engine.execute(env, command);
        match executed.and_then(|(outcome, output)| Ok(self.stage(output).map(|()| outcome)?)) {
            Err(cordial_core::Error::Store(failure)) => {
                Err(self.failure.insert(failure.into()).clone())
            }
            other => Ok(other?),
        }
    }

    pub(super) fn take(&mut self, call: Call) {
        match call {
            Call::Request(request, caller) => self.call(request, caller),
            Call::Job(job) => self.pending.jobs.push(job),
            Call::Repair(caller) => {
                let report = self.repair().map(Reply::from);
                self.pending.replies.push((caller, report));
            }
        }
    }

    fn call(&mut self, request: Request, caller: Caller) {
        if request.makes_a_code() && self.engine.is_exploring() {
            self.postponed.retain(|(_, caller)| !caller.is_closed());
            return self.postponed.push((request, caller));
        }
        let reply = self.carry_out(request);
        self.pending.replies.push((caller, reply));
    }

    /// Answers a question from what is durable, unless something has been written that it should see.
    /// Pages that are held back do not count: nobody has heard of them.
    pub(super) fn answer_at_once(&self, call: Call) -> Option<Call> {
        let (Call::Request(request, _), Some(store), false) =
            (&call, &self.store.0, self.has_written)
        else {
            return Some(call);
        };
        let query = self.engine.query(store.beneath(), now(self.started));
        match (self.look_up(&query, request).transpose(), call) {
            (Some(reply), Call::Request(_, caller)) => caller.send(reply).ok().and(None),
            (_, call) => Some(call),
        }
    }

    pub(super) fn event(&mut self, event: Event) {
        if self.is_stalled() || self.failure.is_some() {
            if let Event::Connected { link, .. } = event {
                self.perform(Action::Close { link });
            }
            return;
        }
        let env = Env { store: &self.store, now: now(self.started), rng: &mut rand::rng() };
        let may_wait = event.is_page() && self.folder.fits(AMPLE_BYTES);
        let staged = self.engine.handle(env, event).and_then(|mut output| {
            if let Some(store) = self.store.0.as_mut().filter(|_| may_wait) {
                store.hold(std::mem::take(&mut output.batch));
            }
            self.stage(output)
        });
        self.failure = staged.err().map(Error::from);
        self.room.needs_slack = self.failure.is_some();
        if self.failure.is_none() && !self.engine.is_exploring() {
            for (request, caller) in std::mem::take(&mut self.postponed) {
                // Someone who has given up waiting must not find later that it was done.
                if !caller.is_closed() {
                    self.call(request, caller);
                }
            }
        }
    }

    pub(super) fn stage(&mut self, output: Output) -> Result<(), StoreError> {
        self.has_written |= !output.batch.is_empty();
        self.store.apply(output.batch)?;
        self.pending.actions.extend(output.actions);
        self.pending.changes |= output.changes;
        Ok(())
    }

    /// Makes the round durable, and then lets the world know.
    pub(super) fn release(&mut self, inbox: &Inbox) -> Result<(), Error> {
        // What was written before a failure still counts, if it can be flushed.
        let durable = self.store.flush().map_err(Error::from);
        self.has_written = durable.is_err();
        let sound = self.failure.take().map_or(durable.clone(), Err);
        let Pending { actions, changes, replies, jobs } = std::mem::take(&mut self.pending);
        if sound.is_ok() {
            actions.into_iter().for_each(|action| self.perform(action));
            if changes.erased {
                self.sort_out_sheets().unwrap_or_else(|error| tracing::warn!("{error}"));
            }
            if changes.messages && self.place.network().is_some() {
                self.chores.postpone();
            }
        }
        for (caller, reply) in replies {
            // A caller who has gone needs no answer.
            let _ = caller.send(durable.clone().and(reply));
        }
        inbox.revisions.send_if_modified(|revision| {
            revision.messages += u64::from(changes.messages);
            revision.people += u64::from(changes.people);
            changes != Changes::default()
        });
        if let Err(error) = sound {
            self.stall_if_full(error)?;
            self.restart()?;
        }
        jobs.into_iter().for_each(|job| job(self));
        Ok(())
    }

    fn perform(&self, action: Action) {
        match (action, self.place.network()) {
            // A later step of this round may have come to need it again.
            (Action::Discard(id), _) if self.query().needs_file(id).unwrap_or(true) => {}
            (Action::Discard(id), _) => {
                let discarded = Files::of(self.home.path()).discard(id);
                discarded
                    .unwrap_or_else(|error| tracing::warn!("{id:?} cannot be erased: {error}"));
            }
            (action, Some(network)) => network.perform(action),
            (_, None) => {}
        }
    }
}

fn now(started: Instant) -> Now {
    Now { wall: clock::now(), uptime: Uptime(started.elapsed()) }
}
