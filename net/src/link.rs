//! Running one link: reporting that it is open, sending and receiving on it, and reporting its end.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use cordial_core::Event;
use quinn::{Connection, RecvStream, SendStream};

use tokio::time::{MissedTickBehavior, interval_at};

use crate::shared::{KEEP_ALIVE, Shared};
use crate::{files, inbound, outbound, tls};

pub(crate) async fn run(
    shared: &Arc<Shared>,
    connection: Connection,
    control: (SendStream, RecvStream),
) {
    let Some((agent, succession)) = tls::peer(&connection) else { return };
    let address = inbound::remote(&connection);
    let may_fetch = Arc::<AtomicBool>::default();
    let (outbox, sending) = outbound::start(connection.clone(), control.0, may_fetch.clone());
    let link = shared.register(outbox);
    shared.reporter.report(Event::connected(link, (agent, succession), address)).await;
    tracing::debug!("{link:?} is open with {agent:?} at {address}");

    let path = inbound::Path::new(link, connection, address);
    let migrations = async {
        // All links check for migration at the same moments, so that the process wakes only once.
        let mut polls = interval_at(shared.started, KEEP_ALIVE);
        polls.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            polls.tick().await;
            path.report_change(shared).await;
        }
    };
    let Err(reason) = tokio::select! {
        ended = sending => ended,
        ended = inbound::receive(shared, &path, control.1) => ended,
        ended = files::serve(shared, &path.connection, &may_fetch) => ended,
        never = migrations => never,
    };
    let cause = path.connection.close_reason().map_or(reason.to_string(), |why| why.to_string());
    tracing::debug!("{link:?} has ended: {cause}");
    shared.unregister(link);
    shared.reporter.report(Event::Disconnected { link }).await;
}
