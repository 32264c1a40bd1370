//! What every module works with during one step of the engine.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use rand::{CryptoRng, RngExt};

use crate::format::changes::Changes;
use crate::format::id::{AgentId, DeviceId};
use crate::format::identity::Identity;
use crate::format::io::{Action, LinkId};
use crate::format::time::{Now, Uptime};
use crate::format::wire::{Channel, Frame};
use crate::lace::store::{Batch, Store, Txn};

/// Everything outside itself that the engine can use during a step.
pub struct Env<'a> {
    /// The store, with every earlier batch applied.
    pub store: &'a dyn Store,
    /// The time.
    pub now: Now,
    /// The only source of randomness.
    pub rng: &'a mut dyn CryptoRng,
}

/// The result of a step.
#[derive(Debug, Default)]
#[must_use]
#[non_exhaustive]
pub struct Output {
    /// What to write.
    pub batch: Batch,
    /// What to do, in order, once `batch` and every earlier batch are durable.
    pub actions: Vec<Action>,
    /// What has changed, for telling clients which queries to repeat.
    pub changes: Changes,
}

/// The inputs of a step, and its outputs so far.
///
/// The layers above keep their pending work in `effects`. This layer takes any context as a
/// `Context<dyn Any>`, and so cannot see that work.
pub(crate) struct Context<'a, E: ?Sized = dyn Any> {
    pub(crate) me: AgentId,
    /// The device id that new blocks are written under.
    pub(crate) device: DeviceId,
    pub(crate) identity: Arc<Identity>,
    pub(crate) now: Now,
    pub(crate) rng: &'a mut dyn CryptoRng,
    pub(crate) txn: Txn<'a>,
    pub(crate) actions: Vec<Action>,
    pub(crate) changes: Changes,
    pub(crate) effects: E,
}

impl<'a, E: Default> Context<'a, E> {
    pub(crate) fn new<'e: 'a>(identity: &Arc<Identity>, device: DeviceId, env: Env<'e>) -> Self {
        Self {
            me: identity.id(),
            device,
            identity: Arc::clone(identity),
            now: env.now,
            rng: env.rng,
            txn: Txn::new(env.store),
            actions: Vec::new(),
            changes: Changes::default(),
            effects: E::default(),
        }
    }

    pub(crate) fn into_output(self) -> Output {
        Output { batch: self.txn.into_batch(), actions: self.actions, changes: self.changes }
    }
}

impl<E: ?Sized> Context<'_, E> {
    pub(crate) fn send(&mut self, link: LinkId, channel: Channel, frame: Frame) {
        self.actions.push(Action::Send { link, channel, frame });
    }

    /// Sends a frame on the link's control stream, where none is lost or overtaken.
    pub(crate) fn tell(&mut self, link: LinkId, frame: Frame) {
        self.send(link, Channel::Control, frame);
    }

    pub(crate) fn after(&self, delay: Duration) -> Uptime {
        self.now.uptime + delay
    }

    /// A random time between one and two times `delay` from now. The jitter keeps nodes that react
    /// to the same event from all acting at once.
    pub(crate) fn after_about(&mut self, delay: Duration) -> Uptime {
        self.now.uptime + delay.mul_f64(self.rng.random_range(1.0..2.0))
    }
}
