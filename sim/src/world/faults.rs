//! Injecting faults: a bad network, partitions, crashes, wrong clocks, misbehaviour and rollbacks.
//! Checking and repairing a store are here too.

use cordial_core::store::MemoryStore;
use cordial_core::{Env, Findings, LinkId};
use rand::RngExt;

use super::{Conditions, Who, World};
use crate::Conduct;

impl World {
    /// Sets the network's conditions. Loss must stay below 1.
    pub fn set_weather(&mut self, weather: Conditions) {
        self.network.weather = weather;
    }

    /// Moves a computer to one side of a partition. All start on side 0.
    pub fn move_to_side(&mut self, who: Who, side: u8) {
        self.computers[who.0].side = side;
        for (link, peer) in self.links(who) {
            if !self.can_reach(who, peer) {
                self.cut(who, link);
            }
        }
    }

    /// Lets only these pairs reach each other, as if all others were behind routers.
    pub fn route_only(&mut self, pairs: impl IntoIterator<Item = [Who; 2]>) {
        self.network.routes = Some(pairs.into_iter().flat_map(|[a, b]| [[a, b], [b, a]]).collect());
    }

    /// Shuts a computer down cleanly: it flushes its store and closes its links.
    pub fn stop(&mut self, who: Who) {
        self.flush(who);
        self.links(who).into_iter().for_each(|(link, _)| self.hang_up(who, link));
        self.power_off(who);
    }

    /// Cuts a computer's power, which loses a random number of its unflushed batches. Returns how
    /// many were lost.
    pub fn crash(&mut self, who: Who) -> usize {
        self.links(who).into_iter().for_each(|(link, _)| self.cut(who, link));
        self.power_off(who);
        self.computers[who.0].disk.lose(self.rng.random())
    }

    /// Whether a computer has writes that a crash could lose.
    pub fn is_writing(&self, who: Who) -> bool {
        !self.computers[who.0].disk.is_flushed()
    }

    /// Sets a computer's clock `minutes` ahead of the true time, or behind it if negative.
    pub fn set_clock_error(&mut self, who: Who, minutes: i64) {
        self.computers[who.0].clock_error_millis = minutes * 60_000;
    }

    /// Changes how a computer treats its peers.
    pub fn set_conduct(&mut self, who: Who, conduct: Conduct) {
        self.computers[who.0].conduct = conduct;
    }

    /// A copy of a computer's store.
    pub fn copy_store(&mut self, who: Who) -> MemoryStore {
        self.flush(who);
        self.computers[who.0].disk.store.clone()
    }

    /// Stops a computer, replaces its store with `copy`, and starts it again.
    pub fn roll_back(&mut self, who: Who, copy: &MemoryStore) {
        self.stop(who);
        self.computers[who.0].disk.store = copy.clone();
        self.start(who);
    }

    /// Checks and repairs `store`, which is `who`'s store or a damaged copy of it. Returns the
    /// findings and the repaired store, and leaves the computer's own store as it is.
    pub fn rebuild(&mut self, who: Who, store: &MemoryStore) -> (Findings, MemoryStore) {
        let (computer, mut new) = (&self.computers[who.0], MemoryStore::default());
        let env = Env { store, now: computer.now(self.time), rng: &mut self.rng };
        let findings = cordial_core::rebuild(&computer.identity, env, &mut new);
        (self.expect_ok(findings), new)
    }

    /// Panics if a computer's tables differ from those that are rebuilt from its blocks.
    pub fn check_store(&mut self, who: Who) {
        let store = self.copy_store(who);
        let (Findings { faults, .. }, _) = self.rebuild(who, &store);
        if !faults.is_empty() {
            self.fail(format_args!("the store of {} is unsound: {faults:?}", who.0));
        }
    }

    pub(super) fn links(&self, who: Who) -> Vec<(LinkId, Who)> {
        self.computers[who.0].links.iter().map(|(link, end)| (*link, end.peer)).collect()
    }

    fn power_off(&mut self, who: Who) {
        let computer = &mut self.computers[who.0];
        (computer.engine, computer.alarm) = (None, None);
        computer.links.clear();
        computer.held_actions.clear();
    }
}
