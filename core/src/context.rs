//! What every module works with during one step of the engine.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use rand::{CryptoRng, RngExt};

use crate::amend::deletion::Debt;
use crate::engine::{Action, Changes, Env};
use crate::id::{AgentId, FileId};
use crate::identity::Identity;
use crate::link::LinkId;
use crate::store::Txn;
use crate::time::{Now, Uptime};
use crate::wire::{Channel, Frame, Note};

/// The inputs of a step, and its outputs so far.
pub(crate) struct Context<'a> {
    pub(crate) me: AgentId,
    pub(crate) identity: Arc<Identity>,
    pub(crate) now: Now,
    pub(crate) rng: &'a mut dyn CryptoRng,
    pub(crate) txn: Txn<'a>,
    pub(crate) actions: Vec<Action>,
    pub(crate) changes: Changes,
    /// The deletes that we have to write before the step ends.
    pub(crate) debts: Vec<Debt>,
    /// The files that have come to be wanted.
    pub(crate) wanted: Vec<FileId>,
    /// The notes that have changed.
    pub(crate) noted: Vec<Note>,
    /// The friends in whose chats an entry on coins may be due.
    pub(crate) dealings: BTreeSet<AgentId>,
}

impl<'a> Context<'a> {
    pub(crate) fn new<'e: 'a>(identity: &Arc<Identity>, Env { store, now, rng }: Env<'e>) -> Self {
        let (me, identity, txn) = (identity.id(), Arc::clone(identity), Txn::new(store));
        Self {
            me,
            identity,
            now,
            rng,
            txn,
            actions: Vec::new(),
            changes: Changes::default(),
            debts: Vec::new(),
            wanted: Vec::new(),
            noted: Vec::new(),
            dealings: BTreeSet::new(),
        }
    }

    pub(crate) fn send(&mut self, link: LinkId, channel: Channel, frame: Frame) {
        self.actions.push(Action::Send { link, channel, frame });
    }

    pub(crate) fn after(&self, delay: Duration) -> Uptime {
        self.now.uptime + delay
    }

    /// Between once and twice `delay` from now, so that nodes with one cause do not act as one.
    pub(crate) fn after_about(&mut self, delay: Duration) -> Uptime {
        self.now.uptime + delay.mul_f64(self.rng.random_range(1.0..2.0))
    }
}
