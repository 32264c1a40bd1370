//! Finding this computer's public address and its neighbours, by port mapping, STUN and mDNS. Each
//! method has a task that follows the engine's latest [`Exploration`], and reports a finding for
//! each one that it starts on.
//!
//! A node on loopback does none of it.

mod discovery;
mod mapping;
mod router;
mod schedule;
mod ssdp;
mod stun;

use std::sync::Arc;

use cordial_core::{Event, Exploration, Finding};
use tokio::sync::watch;
use tokio::task::JoinSet;

use crate::shared::Shared;

/// The engine's latest [`Exploration`]. When the sender is dropped, each task undoes its work and
/// ends.
type Orders = watch::Receiver<Exploration>;

pub(crate) struct Explorer {
    orders: watch::Sender<Exploration>,
    tasks: JoinSet<()>,
}

impl Explorer {
    pub(crate) fn start(shared: &Arc<Shared>) -> Self {
        let (orders, mut tasks) = (watch::Sender::new(Exploration::default()), JoinSet::new());
        tasks.spawn(mapping::run(shared.clone(), orders.subscribe()));
        tasks.spawn(stun::run(shared.clone(), orders.subscribe()));
        tasks.spawn(discovery::run(shared.clone(), orders.subscribe()));
        Self { orders, tasks }
    }

    pub(crate) fn order(&self, exploration: Exploration) {
        self.orders.send_replace(exploration);
    }

    /// Releases the port mapping, and stops announcing on the local network.
    pub(crate) async fn stop(mut self) {
        drop(self.orders);
        while self.tasks.join_next().await.is_some() {}
    }
}

/// The latest order. A node on loopback gets an empty one, which turns everything off.
fn latest(shared: &Shared, orders: &mut Orders) -> Exploration {
    let latest = orders.borrow_and_update().clone();
    if shared.is_on_loopback() { Exploration::default() } else { latest }
}

async fn report(shared: &Shared, finding: Finding) {
    shared.reporter.report(Event::Found(finding)).await;
}
