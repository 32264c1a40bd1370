//! One computer: its engine, its clock, and a disk that forgets what was not flushed.

use std::collections::{BTreeMap, BTreeSet};
use std::net::SocketAddr;
use std::time::Duration;

use cordial_core::store::{Batch, MemoryStore, Store};
use cordial_core::{
    Action, Engine, Env, Exploration, FileId, Identity, LinkId, Now, Timestamp, Uptime,
};
use rand::rngs::StdRng;

use super::Site;
use super::network::End;
use crate::Conduct;

/// The wall-clock time at which every simulation begins, which is in 2027.
const EPOCH_MILLIS: u64 = 1_800_000_000_000;
const IN_MEMORY: &str = "a store in memory does not fail";

pub(super) struct Computer {
    pub(super) identity: Identity,
    pub(super) engine: Option<Engine>,
    pub(super) started: Duration,
    pub(super) disk: Disk,
    pub(super) clock_error_millis: i64,
    pub(super) conduct: Conduct,
    /// Which side of a partition the computer is on. Computers reach each other only if they are on
    /// the same side.
    pub(super) side: u8,
    /// The computer's local network, or `None` if it is directly on the internet.
    pub(super) site: Option<Site>,
    /// The remote addresses that the computer's router lets in because it has dialled them, and
    /// when each hole closes.
    pub(super) holes: BTreeMap<SocketAddr, Duration>,
    pub(super) exploration: Exploration,
    pub(super) links: BTreeMap<LinkId, End>,
    pub(super) links_opened: u64,
    pub(super) files: BTreeSet<FileId>,
    /// The links on which the computer serves files.
    pub(super) sharing: BTreeSet<LinkId>,
    /// Actions that wait for the next flush.
    pub(super) held_actions: Vec<Action>,
    /// When the engine is next woken.
    pub(super) alarm: Option<Duration>,
}

impl Computer {
    pub(super) fn new(identity: Identity) -> Self {
        Self {
            identity,
            engine: None,
            started: Duration::ZERO,
            disk: Disk::default(),
            clock_error_millis: 0,
            conduct: Conduct::Honest,
            side: 0,
            site: None,
            holes: BTreeMap::new(),
            exploration: Exploration::default(),
            links: BTreeMap::new(),
            links_opened: 0,
            files: BTreeSet::new(),
            sharing: BTreeSet::new(),
            held_actions: Vec::new(),
            alarm: None,
        }
    }

    pub(super) fn now(&self, time: Duration) -> Now {
        let epoch =
            Timestamp::from_millis(EPOCH_MILLIS.saturating_add_signed(self.clock_error_millis));
        Now { wall: epoch + time, uptime: Uptime(time - self.started) }
    }

    pub(super) fn engine(&self) -> &Engine {
        self.engine.as_ref().expect("it is running")
    }

    /// The engine and the environment for its next step, or `None` if the computer is stopped.
    pub(super) fn parts<'a>(
        &'a mut self,
        time: Duration,
        rng: &'a mut StdRng,
    ) -> Option<(&'a mut Engine, Env<'a>)> {
        let now = self.now(time);
        Some((self.engine.as_mut()?, Env { store: &self.disk.store, now, rng }))
    }
}

#[derive(Default)]
pub(super) struct Disk {
    pub(super) store: MemoryStore,
    /// For each batch written since the last flush, a batch that undoes it.
    undo: Vec<Batch>,
}

impl Disk {
    pub(super) fn write(&mut self, batch: Batch) {
        if !batch.is_empty() {
            let old = |key: &Vec<u8>| {
                (key.clone(), self.store.get(key).expect(IN_MEMORY).map(|value| value.to_vec()))
            };
            self.undo.push(batch.keys().map(old).collect());
            self.store.apply(batch).expect(IN_MEMORY);
        }
    }

    pub(super) fn is_flushed(&self) -> bool {
        self.undo.is_empty()
    }

    pub(super) fn flush(&mut self) {
        self.undo.clear();
    }

    /// Undoes the newest unflushed batches, as a crash would, and returns how many it undid.
    /// `share` is the fraction to undo, from 0 to 1.
    pub(super) fn lose(&mut self, share: f64) -> usize {
        let lost = (self.undo.len() as f64 * share).round() as usize;
        for batch in std::mem::take(&mut self.undo).into_iter().rev().take(lost) {
            self.store.apply(batch).expect(IN_MEMORY);
        }
        lost
    }
}
