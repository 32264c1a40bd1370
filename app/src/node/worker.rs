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
    /// When to look again whether the disk has room, while it has none.
    pub(super) next_look: Option<Instant>,
    /// Whether it was something from the network that did not fit.
    pub(super) needs_slack: bool,
    /// Codes that are asked for while the router has yet to answer, and would lack its address.
    postponed: Vec<(Request, Caller)>,
    /// Whether anything but pages awaits a flush.
    has_written: bool,
    /// What waits for the next flush.
    pub(super) actions: Vec<Action>,
    replies: Vec<(Caller, Result<Reply, Error>)>,
    jobs: Vec<Job>,
    pub(super) changes: Changes,
    /// A failure of the store, after which this engine cannot go on.
    pub(super) failure: Option<Error>,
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
        let (chores, next_look, postponed, actions, replies, jobs, changes, failure) =
            Default::default();
        let mut worker = Self {
            engine,
            identity,
            place,
            home,
            chores,
            store: Vault(Some(Buffered::new(store))),
            folder,
            started,
            next_look,
            needs_slack: false,
            postponed,
            has_written: true,
            actions,
            replies,
            jobs,
            changes,
            failure,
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
            Call::Job(job) => self.jobs.push(job),
        }
    }

    fn call(&mut self, request: Request, caller: Caller) {
        if request.makes_a_code() && self.engine.is_exploring() {
            self.postponed.retain(|(_, caller)| !caller.is_closed());
            return self.postponed.push((request, caller));
        }
        let answer = self.look_up(&self.query(), &request).transpose();
        let reply = answer.unwrap_or_else(|| self.carry_out(request));
        self.replies.push((caller, reply));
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
        self.needs_slack = self.failure.is_some();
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
        self.actions.extend(output.actions);
        self.changes |= output.changes;
        Ok(())
    }

    /// Makes the round durable, and then lets the world know.
    pub(super) fn release(&mut self, inbox: &Inbox) -> Result<(), Error> {
        // What was written before a failure still counts, if it can be flushed.
        let durable = self.store.flush().map_err(Error::from);
        self.has_written = durable.is_err();
        let sound = self.failure.take().map_or(durable.clone(), Err);
        let (actions, jobs) = (std::mem::take(&mut self.actions), std::mem::take(&mut self.jobs));
        let changes = std::mem::take(&mut self.changes);
        if sound.is_ok() {
            actions.into_iter().for_each(|action| self.perform(action));
            if changes.erased {
                self.sort_out_sheets().unwrap_or_else(|error| tracing::warn!("{error}"));
            }
            if changes.messages && self.place.network().is_some() {
                self.chores.postpone();
            }
        }
        for (caller, reply) in self.replies.drain(..) {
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
