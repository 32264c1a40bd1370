//! Noticing that the computer is on another network, or has been asleep.
//!
//! It looks once a second. The system's own notices of new addresses say nothing of routes, of a
//! cable that is plugged back in, or of sleep.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use cordial_core::Event;

use crate::interfaces::Interfaces;
use crate::network::Shared;

const BETWEEN_LOOKS: Duration = Duration::from_secs(1);
/// A look that is this late by the wall clock follows a sleep. A false alarm costs a few packets.
const SHORTEST_SLEEP: Duration = Duration::from_secs(3);

pub(crate) async fn watch(shared: Arc<Shared>) {
    loop {
        // The clock that timers run on stands still during a sleep, and the wall clock does not.
        let due = SystemTime::now() + BETWEEN_LOOKS;
        tokio::time::sleep(BETWEEN_LOOKS).await;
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
