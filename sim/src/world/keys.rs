//! Test helpers for a person's keys: typing the phrase, copying a folder, and locking computers out.

use cordial_core::store::{self, MemoryStore, Store};
use cordial_core::view::Custody;
use cordial_core::{Env, Identity};

use super::{Who, World};
use crate::Conduct;

impl World {
    /// Types the recovery phrase on a running computer. That erases its seed, and brings it back if it
    /// has been locked out.
    pub fn type_phrase(&mut self, who: Who) {
        self.use_phrase(who, false);
    }

    /// Locks a person's other computers out, from this one.
    pub fn lock_out(&mut self, who: Who) {
        self.use_phrase(who, true);
    }

    /// Stops a computer, and starts it with other secrets.
    pub fn change_identity(&mut self, who: Who, identity: Identity) {
        self.stop(who);
        self.computers[who.0].identity = identity;
        self.start(who);
    }

    /// Adds a thief's computer, which has a copy of `who`'s folder as it is without a seed.
    pub fn steal(&mut self, who: Who) -> Who {
        let (copy, thief) = (self.copy_store(who), self.install(self.identity(who).without_seed()));
        self.set_conduct(thief, Conduct::Thief);
        self.roll_back(thief, &copy);
        thief
    }

    /// Restores a backup of `store` on a computer, which takes the phrase.
    pub fn restore_backup(&mut self, who: Who, store: &MemoryStore) {
        let entries = store.range_from(&[]).flatten().filter(|(key, _)| store::is_portable(key));
        let mut copy = MemoryStore::default();
        self.expect_ok(
            copy.apply(entries.map(|(key, value)| (key.into(), Some(value.into()))).collect()),
        );
        self.roll_back(who, &copy);
        self.type_phrase(who);
    }

    /// How things stand with the key of a running computer.
    pub fn custody(&self, who: Who) -> Custody {
        self.expect_ok(self.query(who).custody())
    }

    fn use_phrase(&mut self, who: Who, locks_out: bool) {
        let known = self.expect_ok(self.query(who).own_lock_outs());
        let identity =
            known.identity_from(&self.phrases[&self.id(who)], locks_out, self.wall_time(who));
        self.change_identity(who, identity.unwrap_or_else(|| self.fail("the phrase is of no use")));
    }

    /// Makes a stopped computer's store anew, as a node does after a lock-out has voided blocks in it.
    pub(super) fn reread_if_called_for(&mut self, who: Who) {
        if self.expect_ok(cordial_core::needs_upgrade(&self.computers[who.0].disk.store)) {
            let (computer, mut new) = (&self.computers[who.0], MemoryStore::default());
            let env = Env {
                store: &computer.disk.store,
                now: computer.now(self.time),
                rng: &mut self.rng,
            };
            let made = cordial_core::upgrade(&computer.identity, env, &mut new, &mut |_| ());
            self.expect_ok(made);
            self.computers[who.0].disk.store = new;
        }
    }
}
