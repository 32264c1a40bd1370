//! The one thread that owns the engine.
//!
//! It takes in whatever is waiting, flushes once for all of it, and only then sends and replies.
//! So nobody, near or far, hears of a block that a loss of power could take back.

use std::time::{Duration, Instant};

use cordial_core::store::{Store, StoreError};
use cordial_core::{
    Action, Changes, Command, Engine, Env, Event, Identity, Now, Outcome, Output, Query, Uptime,
};
use cordial_net::Events;
use cordial_storage::{Files, SledStore};
use tokio::sync::oneshot;

use super::Home;
use super::chores::Chores;
use super::handle::{Call, Caller, Inbox, Job};
use super::place::Place;
use crate::api::{Error, Reply, Request};
use crate::clock;

/// How long the first input of a round may wait while others join its flush.
const ROUND: Duration = Duration::from_millis(5);

pub(super) struct Worker {
    pub(super) engine: Engine,
    pub(super) place: Place,
    pub(super) home: Home,
    pub(super) chores: Chores,
    store: SledStore,
    started: Instant,
    /// Codes that are asked for while the router has yet to answer, and would lack its address.
    postponed: Vec<(Request, Caller)>,
    /// What waits for the next flush.
    actions: Vec<Action>,
    replies: Vec<(Caller, Result<Reply, Error>)>,
    jobs: Vec<Job>,
    pub(super) changes: Changes,
    /// A failure of the store, after which the engine cannot go on.
    failure: Option<Error>,
}

impl Worker {
    pub(super) fn start(
        identity: Identity,
        store: SledStore,
        place: Place,
        home: Home,
    ) -> Result<Self, Error> {
        let started = Instant::now();
        let (engine, output) = Engine::start(
            identity,
            Env { store: &store, now: now(started), rng: &mut rand::rng() },
        )?;
        let (chores, postponed, actions, replies, jobs, changes) = Default::default();
        let mut worker = Self {
            engine,
            place,
            home,
            chores,
            jobs,
            store,
            started,
            postponed,
            actions,
            replies,
            changes,
            failure: None,
        };
        worker.stage(output)?;
        if worker.place.network().is_some() {
            worker.event(Event::Listening(worker.place.addresses()?));
            worker.chores.postpone();
        }
        Ok(worker)
    }

    /// Works until `stop` fires or is dropped, or the store fails.
    pub(super) fn run(
        mut self,
        mut inbox: Inbox,
        mut events: Option<Events>,
        mut stop: oneshot::Receiver<()>,
    ) -> Result<(), Error> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
        runtime.map_err(Error::io("start the engine"))?.block_on(async {
            loop {
                self.release(&inbox)?;
                let deadline = self.engine.deadline().map(|Uptime(uptime)| self.started + uptime);
                let sleep = tokio::time::sleep_until(deadline.unwrap_or(self.started).into());
                let chore =
                    tokio::time::sleep_until(self.chores.due.unwrap_or(self.started).into());
                tokio::select! {
                    _ = &mut stop => return Ok(()),
                    Some(call) = inbox.calls.recv() => self.take(call),
                    () = chore, if self.chores.due.is_some() => self.do_a_chore(),
                    Some(event) = async { events.as_mut()?.next().await } => self.event(event),
                    () = sleep, if deadline.is_some() => self.event(Event::Deadline),
                }

                let began = Instant::now();
                while began.elapsed() < ROUND && self.failure.is_none() {
                    if let Ok(call) = inbox.calls.try_recv() {
                        self.take(call);
                    } else if let Some(event) = events.as_mut().and_then(Events::ready) {
                        self.event(event);
                    } else {
                        break;
                    }
                }
            }
        })
    }

    pub(super) fn query(&self) -> Query<'_> {
        self.engine.query(&self.store, now(self.started))
    }

    pub(super) fn execute(&mut self, command: Command) -> Result<Outcome, Error> {
        let env = Env { store: &self.store, now: now(self.started), rng: &mut rand::rng() };
        let executed = self.engine.execute(env, command);
        match executed.and_then(|(outcome, output)| Ok(self.stage(output).map(|()| outcome)?)) {
            Err(cordial_core::Error::Store(failure)) => {
                Err(self.failure.insert(failure.into()).clone())
            }
            other => Ok(other?),
        }
    }

    fn take(&mut self, call: Call) {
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
        let reply = self.answer(request);
        self.replies.push((caller, reply));
    }

    fn event(&mut self, event: Event) {
        let env = Env { store: &self.store, now: now(self.started), rng: &mut rand::rng() };
        let handled = self.engine.handle(env, event);
        self.failure = handled.and_then(|output| self.stage(output)).err().map(Error::from);
        if self.failure.is_none() && !self.engine.is_exploring() {
            for (request, caller) in std::mem::take(&mut self.postponed) {
                // Someone who has given up waiting must not find later that it was done.
                if !caller.is_closed() {
                    self.call(request, caller);
                }
            }
        }
    }

    fn stage(&mut self, output: Output) -> Result<(), StoreError> {
        self.store.apply(output.batch)?;
        self.actions.extend(output.actions);
        self.changes |= output.changes;
        Ok(())
    }

    /// Makes the round durable, and then lets the world know.
    fn release(&mut self, inbox: &Inbox) -> Result<(), Error> {
        let durable = self.failure.take().map_or_else(|| Ok(self.store.flush()?), Err);
        let (actions, jobs) = (std::mem::take(&mut self.actions), std::mem::take(&mut self.jobs));
        let changes = std::mem::take(&mut self.changes);
        if durable.is_ok() {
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
        durable.map(|()| jobs.into_iter().for_each(|job| job(self)))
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
