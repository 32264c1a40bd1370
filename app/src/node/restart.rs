//! Starting the engine afresh within a running node: when the disk fills, when it has room again,
//! after a repair, under another key, and when a lock-out has voided blocks that had taken effect.
//!
//! While the disk is full, the node is stalled. It has no links and refuses commands, but it
//! answers questions, and saves drafts in the space freed by giving up the folder's reserve.

use std::time::{Duration, Instant};

use cordial_core::ErrorCode;
use cordial_core::store::{Buffered, Store};
use cordial_core::{Command, Engine, Event, Identity, Subject};
use cordial_storage::{Folder, Snapshot};

use super::chores::Chores;
use super::upkeep;
use super::worker::Worker;
use crate::api::{Error, Report};
use crate::calls::{Failure, Meter};

const DISK_CHECK_INTERVAL: Duration = Duration::from_millis(500);
/// More space than storing any one frame takes. After a frame has failed to fit, the node waits for
/// this much, since otherwise the frame would be sent again and fail again.
const SLACK_BYTES: u64 = 8 << 20;

/// What the node knows about a full disk.
#[derive(Default)]
pub(super) struct DiskSpace {
    /// When to check for free space again. It is set only while the node is stalled.
    pub(super) next_check: Option<Instant>,
    /// Whether the write that failed was for an event, so that resuming needs [`SLACK_BYTES`] free.
    pub(super) needs_slack: bool,
}

impl Worker {
    pub(super) fn is_stalled(&self) -> bool {
        self.disk.next_check.is_some()
    }

    fn has_room(&self) -> bool {
        self.folder.has_room() && (!self.disk.needs_slack || self.folder.fits(SLACK_BYTES))
    }

    /// Stalls the node if the disk has filled, and resumes if there is space again.
    pub(super) fn check_disk_space(&mut self) -> Result<(), Error> {
        match (self.disk.next_check, self.has_room()) {
            (None, true) => Ok(()),
            (Some(_), false) if self.store.0.is_some() => {
                self.disk.next_check = Some(Instant::now() + DISK_CHECK_INTERVAL);
                Ok(())
            }
            _ => self.restart(),
        }
    }

    /// Drops all links and starts a new engine from what the store holds, opening the store if it
    /// is closed.
    pub(super) fn restart(&mut self) -> Result<(), Error> {
        self.place.network().inspect(|network| network.hang_up());
        self.pending.changes.note(Subject::People);
        self.pending.actions.clear();
        self.disk.next_check = Some(Instant::now() + DISK_CHECK_INTERVAL);
        let started = self.reopen().and_then(|()| self.resume());
        started.or_else(|error| self.stall_if_full(error))
    }

    pub(super) fn stall_if_full(&mut self, error: Error) -> Result<(), Error> {
        // `Busy` stalls the node too: a backup that is still reading the store keeps it from being
        // reopened.
        if !matches!(error.code, ErrorCode::DiskFull | ErrorCode::Busy) {
            return Err(error);
        }
        tracing::warn!("{error}");
        self.compacting.interrupt();
        (self.store.0, self.disk.next_check) = (None, Some(Instant::now() + DISK_CHECK_INTERVAL));
        self.pending.actions.clear();
        Ok(())
    }

    fn reopen(&mut self) -> Result<(), Error> {
        if self.engine.must_reread() {
            self.compacting.interrupt();
            self.store.0 = None;
        }
        if self.store.0.is_none() {
            let store =
                self.home.up_to_date(&self.folder, self.folder.reopen_store()?, &self.identity)?;
            self.store.0 = Some(Buffered::new(store));
        }
        let (identity, rng) = (self.identity.clone(), &mut rand::rng());
        let (engine, output) = Engine::start(identity, self.env(rng))?;
        self.engine = engine;
        Ok(self.stage(output)?)
    }

    /// Puts a newly started engine on the network, or stalls if the disk has no space for what may
    /// arrive.
    pub(super) fn resume(&mut self) -> Result<(), Error> {
        if !self.has_room() {
            self.disk.next_check = Some(Instant::now() + DISK_CHECK_INTERVAL);
            self.pending.actions.clear();
            return Ok(());
        }
        (self.disk, self.chores) = (DiskSpace::default(), Chores::default());
        let name = gethostname::gethostname().to_string_lossy().into_owned();
        self.execute(Command::NameDevice(name))?;
        if self.place.network().is_some() {
            self.event(Event::Listening(self.place.addresses()?));
            self.chores.postpone();
        }
        Ok(())
    }

    /// Goes on with other secrets of the same person's, which the key file holds already.
    pub(super) fn change_key(&mut self, identity: Identity) -> Result<(), Error> {
        if !self.home.key().holds(&identity)? || identity.id() != self.identity.id() {
            return Err(Failure::ForeignPhrase.into());
        }
        self.store.flush()?;
        let changed = self.place.network().map(|network| network.change_key(identity.clone()));
        changed.transpose().map_err(Error::io("change the network's key"))?;
        self.home.remember(&identity);
        if std::mem::replace(&mut self.identity, identity).succession()
            == self.identity.succession()
        {
            return self.execute(Command::ForgetSeed).map(drop);
        }
        self.restart().inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Erases the seed, if the person has typed their phrase on another computer.
    pub(super) fn erase_seed_if_confirmed(&mut self) -> Result<(), Error> {
        if self.identity.seed().is_none()
            || self.keeps_seed
            || self.is_stalled()
            || !self.query().is_phrase_confirmed()?
        {
            return Ok(());
        }
        match self.home.erase_seed() {
            Ok(identity) => self.change_key(identity),
            Err(error) => {
                tracing::warn!(code = ?error.code, "the seed cannot be erased until the next start");
                self.keeps_seed = true;
                Ok(())
            }
        }
    }

    pub(super) fn snapshot(&self) -> Result<(Folder, Identity, Snapshot), Error> {
        Ok((self.folder.clone(), self.identity.clone(), self.store.open()?.inner().snapshot()))
    }

    pub(super) fn repair(&mut self, meter: &Meter) -> Result<Report, Error> {
        self.store.flush()?;
        self.compacting.interrupt();
        // Read the store through the handle that is already open, where only the damaged pages are
        // unreadable. Reopening a damaged store may lose more.
        let snapshot = self.store.0.take().map(|store| store.inner().snapshot());
        let report = upkeep::check(&self.folder, &self.identity, snapshot, true, meter);
        self.failure = self.restart().err();
        report
    }
}
