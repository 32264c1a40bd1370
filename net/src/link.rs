//! One link from its first frame to its last.

use std::net::SocketAddr;
use std::sync::Arc;

use cordial_core::Event;
use quinn::{Connection, RecvStream, SendStream};

use crate::network::Shared;
use crate::{inbound, outbound, tls};

/// Why a link ended. It is only ever logged.
pub(crate) type Ended = Box<dyn std::error::Error + Send + Sync>;

pub(crate) async fn run(
    shared: &Arc<Shared>,
    connection: Connection,
    control: (SendStream, RecvStream),
) {
    let Some(agent) = tls::peer(&connection) else { return };
    let remote = connection.remote_address();
    let address = SocketAddr::new(remote.ip().to_canonical(), remote.port());
    let (outbox, sending) = outbound::start(connection.clone(), control.0);
    let link = shared.register(outbox);
    shared.reporter.report(Event::Connected { link, agent, address }).await;
    tracing::debug!("{link:?} is open with {agent:?} at {address}");

    let Err(reason) = tokio::select! {
        ended = sending => ended,
        ended = inbound::receive(shared, link, &connection, control.1) => ended,
    };
    tracing::debug!("{link:?} has ended: {reason}");
    shared.unregister(link);
    shared.reporter.report(Event::Disconnected { link }).await;
}
