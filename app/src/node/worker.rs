//! The one thread that owns the engine.
//!
//! It handles whatever input is waiting, flushes once for all of it, and only then sends and
//! replies. So no client or peer hears of a block that a power cut could still lose.

use std::time::Instant;

use cordial_core::store::{Buffered, Store, StoreError};
use cordial_core::view::Progress;
use cordial_core::{
    Action, Changes, Command, Engine, Env, Event, Identity, Now, Outcome, Output, Query, Subject,
    Uptime,
};
use cordial_storage::{Files, Folder, SledStore};

use super::Home;
use super::chores::Chores;
use super::compaction::Compacting;
use super::handle::{Call, Caller, Inbox, Read};
use super::place::Place;
use super::restart::DiskSpace;
use super::store::ClosableStore;
use crate::calls::{Error, Reply, request};
use crate::clock;

/// With less free space than this, pages of a backlog are written one by one instead of being held
/// for the flush, so that a full disk fails only the page that does not fit.
pub(super) const AMPLE_BYTES: u64 = 64 << 20;

pub(super) struct Worker {
    pub(super) engine: Engine,
    pub(super) identity: Identity,
    pub(super) place: Place,
    pub(super) home: Home,
    pub(super) chores: Chores,
    pub(super) compacting: Compacting,
    pub(super) store: ClosableStore,
    pub(super) folder: Folder,
    pub(super) started: Instant,
    pub(super) disk: DiskSpace,
    /// Whether the seed could not be erased. That is then left for the next start.
    pub(super) keeps_seed: bool,
    /// Requests for an invite or reply code that wait until the node has learnt its addresses, as
    /// from the router. A code made earlier would lack them.
    postponed: Vec<(request::Command, Caller)>,
    /// Whether any write awaits a flush, not counting held pages of a backlog.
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
    reads: Vec<Read>,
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
            compacting: Compacting::default(),
            store: ClosableStore(Some(Buffered::new(store))),
            folder,
            started,
            disk: DiskSpace::default(),
            keeps_seed: false,
            postponed: Vec::new(),
            has_written: true,
            pending: Pending::default(),
            failure: None,
        };
        worker.stage(output)?;
        worker.folder.seal_set_aside(&worker.identity, &mut rand::rng());
        worker.resume()?;
        if !worker.is_stalled() {
            worker.compact_at_start()?;
        }
        Ok(worker)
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
            Call::Question(question, caller) => {
                let reply = self.look_up(&self.query(), question);
                self.pending.replies.push((caller, reply));
            }
            Call::Command(command, caller) => self.call(command, caller),
            Call::Read(read) => self.pending.reads.push(read),
            Call::Compact(caller) => self.compacting.ask(caller),
            Call::Repair(meter, caller) => {
                let report = self.repair(&meter).map(Reply::from);
                self.pending.replies.push((caller, report));
            }
        }
    }

    fn call(&mut self, request: request::Command, caller: Caller) {
        if request.makes_a_code() && self.engine.is_exploring() {
            self.postponed.retain(|(_, caller)| !caller.is_closed());
            return self.postponed.push((request, caller));
        }
        let reply = self.carry_out(request);
        self.pending.replies.push((caller, reply));
    }

    /// Answers a question straight away from the durable store, unless there is an unflushed write
    /// that it should see. Held pages of a backlog do not count, since nobody has been told of
    /// them. Returns the call if it was not answered.
    pub(super) fn answer_at_once(&self, call: Call) -> Option<Call> {
        match (call, &self.store.0) {
            (Call::Question(question, caller), Some(store)) if !self.has_written => {
                let query = self.engine.query(store.inner(), now(self.started));
                // A caller who has gone needs no answer.
                let _ = caller.send(self.look_up(&query, question));
                None
            }
            (call, _) => Some(call),
        }
    }

    pub(super) fn event(&mut self, event: Event) {
        if self.is_stalled() || self.failure.is_some() {
            if let Event::Connected { link, .. } | Event::ConnectedAfterLockOut { link, .. } = event
            {
                self.perform(Action::Close { link });
            }
            return;
        }
        let env = Env { store: &self.store, now: now(self.started), rng: &mut rand::rng() };
        if matches!(event, Event::Checked(_)) {
            self.chores.postpone();
        }
        let may_wait = event.is_page() && self.folder.fits(AMPLE_BYTES);
        let staged = self.engine.handle(env, event).and_then(|mut output| {
            if let Some(store) = self.store.0.as_mut().filter(|_| may_wait) {
                store.hold(std::mem::take(&mut output.batch));
            }
            self.stage(output)
        });
        self.failure = staged.err().map(Error::from);
        self.disk.needs_slack = self.failure.is_some();
        if self.failure.is_none() && !self.engine.is_exploring() {
            for (request, caller) in std::mem::take(&mut self.postponed) {
                // Skip a request whose caller has given up, so that it does not take effect
                // unexpectedly.
                if !caller.is_closed() {
                    self.call(request, caller);
                }
            }
        }
    }

    /// Applies a step's writes, and queues its actions and changes until the next flush.
    pub(super) fn stage(&mut self, output: Output) -> Result<(), StoreError> {
        self.has_written |= !output.batch.is_empty();
        self.store.apply(output.batch)?;
        self.pending.actions.extend(output.actions);
        self.pending.changes.extend(output.changes.subjects());
        Ok(())
    }

    /// Flushes the round's writes, and only then performs its actions, sends its replies and
    /// publishes its changes.
    pub(super) fn flush_and_send(&mut self, inbox: &Inbox) -> Result<(), Error> {
        // Flush even after a failure, so that whatever was written before it is kept if possible.
        let durable = self.store.flush().map_err(Error::from);
        self.has_written = durable.is_err();
        let sound = self.failure.take().map_or(durable.clone(), Err);
        let Pending { actions, changes, replies, reads } = std::mem::take(&mut self.pending);
        if sound.is_ok() {
            actions.into_iter().for_each(|action| self.perform(action));
            if changes.has(Subject::Erased) {
                self.compacting.schedule();
                self.prune_segments().unwrap_or_else(|error| tracing::warn!("{error}"));
            }
            if changes.touches_messages() && self.place.network().is_some() {
                self.chores.postpone();
            }
        }
        for (caller, reply) in replies {
            // A caller who has gone needs no answer.
            let _ = caller.send(durable.clone().and(reply));
        }
        inbox.publisher.publish(&changes);
        if let Err(error) = sound {
            self.stall_if_full(error)?;
            self.restart()?;
        } else if self.engine.must_reread() && !self.is_stalled() {
            self.restart()?;
        } else if changes.has(Subject::People) {
            self.erase_seed_if_confirmed()?;
        }
        reads.into_iter().for_each(|read| read(self));
        Ok(())
    }

    fn perform(&self, action: Action) {
        match (action, self.place.network()) {
            // A later step of this round may need the file again, in which case it is kept.
            (Action::Discard(id), _)
                if !matches!(self.query().progress(id), Ok(Progress::Absent))
                    && self.query().needs_file(id).unwrap_or(true) => {}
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
