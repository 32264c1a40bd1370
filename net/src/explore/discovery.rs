//! Multicast DNS: announcing the engine's beacon on the local network, and reporting everyone else's.
//!
//! The records hold the beacon and this computer's addresses, and not its name or the node's port.

use std::sync::Arc;
use std::time::Duration;

use cordial_core::view::Discovery;
use cordial_core::{Beacon, Finding};
use mdns_sd::{IfKind, Receiver, ScopedIp, ServiceDaemon, ServiceEvent, ServiceInfo};
use tokio::time::sleep;

use super::{Orders, latest, report};
use crate::network::Shared;

const SERVICE: &str = "_cordial._udp.local.";
/// The discard service. The true port is in the beacon.
const NO_PORT: u16 = 9;
/// The engine tries each beacon against everyone whom it knows, and anyone can announce any number.
const BETWEEN_NEIGHBOURS: Duration = Duration::from_millis(20);

pub(super) async fn run(shared: Arc<Shared>, mut orders: Orders) {
    let mut order = orders.changed().await;
    while order.is_ok() {
        // Each beacon gets a responder of its own, so no network hears two of ours side by side.
        let beacon = latest(&shared, &mut orders).beacon;
        let responder = beacon.map(|beacon| Responder::start(&shared, beacon)).transpose();
        let state = match &responder {
            Ok(None) => Discovery::Off,
            Ok(Some(_)) => Discovery::On,
            Err(error) => {
                tracing::debug!("looking for friends on the local network: {error}");
                Discovery::Failed
            }
        };
        report(&shared, Finding::Discovery(state)).await;
        let Ok(Some(responder)) = responder else {
            order = orders.changed().await;
            continue;
        };
        order = tokio::select! {
            order = orders.changed() => order,
            () = responder.listen(&shared) => orders.changed().await,
        };
        responder.stop().await;
    }
}

struct Responder {
    daemon: Daemon,
    events: Receiver<ServiceEvent>,
}

/// Its thread would outlive every handle.
struct Daemon(ServiceDaemon);

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.0.shutdown();
    }
}

impl Responder {
    fn start(shared: &Shared, beacon: Beacon) -> mdns_sd::Result<Self> {
        let ips: Vec<_> = shared.interfaces.borrow().ips().collect();
        let daemon = Daemon(ServiceDaemon::new()?);
        // It must not carry this beacon to the next network by itself.
        daemon.0.set_ip_check_interval(0)?;
        daemon.0.disable_interface(IfKind::All)?;
        daemon.0.enable_interface(ips.iter().copied().map(IfKind::Addr).collect::<Vec<_>>())?;

        let (name, host) = (beacon.to_string(), format!("{beacon}.local."));
        let mut service = ServiceInfo::new(SERVICE, &name, &host, &ips[..], NO_PORT, None)?;
        // A random name needs no check that it is free.
        service.set_requires_probe(false);
        daemon.0.register(service)?;
        Ok(Self { events: daemon.0.browse(SERVICE)?, daemon })
    }

    async fn listen(&self, shared: &Shared) {
        while let Ok(event) = self.events.recv_async().await {
            if let ServiceEvent::ServiceResolved(service) = event
                && let Some(Ok(beacon)) = service.fullname.split('.').next().map(str::parse)
            {
                let mut ips: Vec<_> = service.addresses.iter().map(ScopedIp::to_ip_addr).collect();
                ips.sort_unstable();
                report(shared, Finding::Neighbour { beacon, ips }).await;
                sleep(BETWEEN_NEIGHBOURS).await;
            }
        }
    }

    async fn stop(self) {
        // The thread waits for room in this queue, and would never get to the order to stop.
        drop(self.events);
        if let Ok(stopped) = self.daemon.0.shutdown() {
            let _ = stopped.recv_async().await;
        }
    }
}
