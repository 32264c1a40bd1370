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
use cordial_storage::SledStore;
use tokio::sync::oneshot;

use super::handle::{Caller, Inbox};
use super::place::Place;
use crate::api::{Error, Reply, Request};
use crate::clock;

/// How long the first input of a round may wait while others join its flush.
const ROUND: Duration = Duration::from_millis(5);

pub(super) struct Worker {
    pub(super) engine: Engine,
    pub(super) place: Place,
    store: SledStore,
    started: Instant,
    /// Codes that are asked for while the router has yet to answer, and would lack its address.
    postponed: Vec<(Request, Caller)>,
    /// What waits for the next flush.
    actions: Vec<Action>,
    replies: Vec<(Caller, Result<Reply, Error>)>,
    changes: Changes,
    /// A failure of the store, after which the engine cannot go on.
    failure: Option<Error>,
}

impl Worker {
    pub(super) fn start(identity: Identity, store: SledStore, place: Place) -> Result<Self, Error> {
        let started = Instant::now();
        let (engine, output) = Engine::start(
            identity,
            Env { store: &store, now: now(started), rng: &mut rand::rng() },
        )?;
        let (postponed, actions, replies, changes) = Default::default();
        let mut worker = Self {
            engine,
            place,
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
                tokio::select! {
                    _ = &mut stop => return Ok(()),
                    Some((request, caller)) = inbox.calls.recv() => self.call(request, caller),
                    Some(event) = async { events.as_mut()?.next().await } => self.event(event),
                    () = sleep, if deadline.is_some() => self.event(Event::Deadline),
                }

                let began = Instant::now();
                while began.elapsed() < ROUND && self.failure.is_none() {
                    if let Ok((request, caller)) = inbox.calls.try_recv() {
                        self.call(request, caller);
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
        let actions = std::mem::take(&mut self.actions);
        if let (Ok(()), Some(network)) = (&durable, self.place.network()) {
            actions.into_iter().for_each(|action| network.perform(action));
        }
        for (caller, reply) in self.replies.drain(..) {
            // A caller who has gone needs no answer.
            let _ = caller.send(durable.clone().and(reply));
        }
        let changes = std::mem::take(&mut self.changes);
        inbox.revisions.send_if_modified(|revision| {
            revision.messages += u64::from(changes.messages);
            revision.people += u64::from(changes.people);
            changes != Changes::default()
        });
        durable
    }
}

fn now(started: Instant) -> Now {
    Now { wall: clock::now(), uptime: Uptime(started.elapsed()) }
}
