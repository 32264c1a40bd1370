//! Noticing that the computer is on another network, or has been asleep.
//!
//! This polls once a second, because the system's notifications of new addresses do not cover
//! routes, a cable that is plugged back in, or sleep.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use cordial_core::Event;

use crate::interfaces::Interfaces;
use crate::shared::Shared;

const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// A poll that is this late by the wall clock means that the computer has slept. A false alarm
/// costs only a few packets.
const SHORTEST_SLEEP: Duration = Duration::from_secs(3);

pub(crate) async fn watch(shared: Arc<Shared>) {
    loop {
        // The clock that timers run on stands still during a sleep, and the wall clock does not.
        let due = SystemTime::now() + POLL_INTERVAL;
        tokio::time::sleep(POLL_INTERVAL).await;
        let slept = due.elapsed().ok().filter(|late| *late >= SHORTEST_SLEEP);
        let now = Interfaces::of(shared.address);
        if shared.interfaces.send_replace(now.clone()) != now || slept.is_some() {
            tracing::debug!("moved, after a sleep of {slept:?}: {now:?}");
            let (interfaces, slept) =
                (now.addresses(shared.address.port()), slept.unwrap_or_default());
            shared.reporter.report(Event::Moved { interfaces, slept }).await;
        }
    }
}
