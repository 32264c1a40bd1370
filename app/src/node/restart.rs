//! Starting the engine afresh within a running node: when the disk fills, when it has room again, and
//! after a repair.
//!
//! While the disk is full the node is stalled. It has no links and takes no commands, but can be
//! read, and keeps drafts in the room that its folder held back.

use std::time::{Duration, Instant};

use cordial_core::store::{Buffered, Store, StoreError};
use cordial_core::{Command, Engine, Event, Identity};
use cordial_storage::{Folder, Snapshot};

use super::chores::Chores;
use super::upkeep;
use super::worker::Worker;
use crate::api::{Error, Report};

const BETWEEN_LOOKS: Duration = Duration::from_millis(500);
/// More than storing any frame takes. After one has not fitted, it would only come again.
const SLACK_BYTES: u64 = 8 << 20;

/// How things stand with the disk.
#[derive(Default)]
pub(super) struct Room {
    /// When to look again whether it has room, while it has none.
    pub(super) next_look: Option<Instant>,
    /// Whether it was something from the network that did not fit.
    pub(super) needs_slack: bool,
}

impl Worker {
    pub(super) fn is_stalled(&self) -> bool {
        self.room.next_look.is_some()
    }

    fn has_room(&self) -> bool {
        self.folder.has_room() && (!self.room.needs_slack || self.folder.fits(SLACK_BYTES))
    }

    /// Stalls if the disk has filled, and goes on if it has room again.
    pub(super) fn mind_the_disk(&mut self) -> Result<(), Error> {
        match (self.room.next_look, self.has_room()) {
            (None, true) => Ok(()),
            (Some(_), false) if self.store.0.is_some() => {
                self.room.next_look = Some(Instant::now() + BETWEEN_LOOKS);
                Ok(())
            }
            _ => self.restart(),
        }
    }

    /// Begins again from what the store holds, opening it if it is closed.
    pub(super) fn restart(&mut self) -> Result<(), Error> {
        self.place.network().inspect(|network| network.hang_up());
        (self.pending.changes.messages, self.pending.changes.people) = (true, true);
        self.pending.actions.clear();
        self.room.next_look = Some(Instant::now() + BETWEEN_LOOKS);
        let started = self.reopen().and_then(|()| self.go_on());
        started.or_else(|error| self.stall_if_full(error))
    }

    pub(super) fn stall_if_full(&mut self, error: Error) -> Result<(), Error> {
        // A backup that is still reading the store keeps it from being opened again.
        if ![StoreError::Full.code(), cordial_storage::BUSY].contains(&&*error.code) {
            return Err(error);
        }
        tracing::warn!("{error}");
        (self.store.0, self.room.next_look) = (None, Some(Instant::now() + BETWEEN_LOOKS));
        self.pending.actions.clear();
        Ok(())
    }

    fn reopen(&mut self) -> Result<(), Error> {
        if self.store.0.is_none() {
            self.store.0 = Some(Buffered::new(self.folder.open_store()?));
        }
        let (identity, rng) = (self.identity.clone(), &mut rand::rng());
        let (engine, output) = Engine::start(identity, self.env(rng))?;
        self.engine = engine;
        Ok(self.stage(output)?)
    }

    /// Takes an engine that has just started on the network, if there is room for what may come.
    pub(super) fn go_on(&mut self) -> Result<(), Error> {
        if !self.has_room() {
            self.room.next_look = Some(Instant::now() + BETWEEN_LOOKS);
            self.pending.actions.clear();
            return Ok(());
        }
        (self.room, self.chores) = (Room::default(), Chores::default());
        let name = gethostname::gethostname().to_string_lossy().into_owned();
        self.execute(Command::NameDevice(name))?;
        if self.place.network().is_some() {
            self.event(Event::Listening(self.place.addresses()?));
            self.chores.postpone();
        }
        Ok(())
    }

    pub(super) fn snapshot(&self) -> Result<(Folder, Identity, Snapshot), Error> {
        Ok((self.folder.clone(), self.identity.clone(), self.store.open()?.beneath().snapshot()))
    }

    pub(super) fn repair(&mut self) -> Result<Report, Error> {
        self.store.flush()?;
        // While it stays open only its damaged pages are unreadable. Opening it again may cost more.
        let last_look = self.store.0.take().map(|store| store.beneath().snapshot());
        let report = upkeep::check(&self.folder, &self.identity, last_look, true);
        self.failure = self.restart().err();
        report
    }
}
