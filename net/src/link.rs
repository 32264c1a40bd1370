//! One link from its first frame to its last.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use cordial_core::{Event, LinkId};
use quinn::{Connection, RecvStream, SendStream};
use tokio::sync::Mutex;
use tokio::time::{MissedTickBehavior, interval_at};

use crate::network::{KEEP_ALIVE, Shared};
use crate::{files, inbound, outbound, tls};

/// Why a link ended. It is only ever logged.
pub(crate) type Ended = Box<dyn std::error::Error + Send + Sync>;

pub(crate) async fn run(
    shared: &Arc<Shared>,
    connection: Connection,
    control: (SendStream, RecvStream),
) {
    let Some(agent) = tls::peer(&connection) else { return };
    let address = remote(&connection);
    let may_fetch = Arc::<AtomicBool>::default();
    let (outbox, sending) = outbound::start(connection.clone(), control.0, may_fetch.clone());
    let link = shared.register(outbox);
    shared.reporter.report(Event::Connected { link, agent, address }).await;
    tracing::debug!("{link:?} is open with {agent:?} at {address}");

    let path = Path { link, connection, reported: Mutex::new(address) };
    let migrations = async {
        // All links look at the same moments, and so wake the process once.
        let mut looks = interval_at(shared.started, KEEP_ALIVE);
        looks.set_missed_tick_behavior(MissedTickBehavior::Skip);
        loop {
            looks.tick().await;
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

/// A link's connection. QUIC follows a dialler to a new address, and quinn does so without a word.
pub(crate) struct Path {
    pub(crate) link: LinkId,
    pub(crate) connection: Connection,
    reported: Mutex<SocketAddr>,
}

impl Path {
    pub(crate) async fn report_change(&self, shared: &Shared) {
        let (mut reported, address) = (self.reported.lock().await, remote(&self.connection));
        if std::mem::replace(&mut *reported, address) != address {
            shared.reporter.report(Event::Migrated { link: self.link, address }).await;
        }
    }
}

fn remote(connection: &Connection) -> SocketAddr {
    let remote = connection.remote_address();
    SocketAddr::new(remote.ip().to_canonical(), remote.port())
}
