//! Multicast DNS: announcing the engine's beacon on the local network, and reporting everyone
//! else's.
//!
//! The records hold the beacon and this computer's addresses, but not its host name or the node's
//! port.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use cordial_core::view::Discovery;
use cordial_core::{Beacon, Finding};
use mdns_sd::{IfKind, Receiver, ScopedIp, ServiceDaemon, ServiceEvent, ServiceInfo};
use tokio::time::{MissedTickBehavior, interval, sleep};

use super::{Orders, latest, report};
use crate::shared::Shared;

const SERVICE: &str = "_cordial._udp.local.";
/// The port to advertise, which is that of the discard service. The real port is in the beacon.
const NO_PORT: u16 = 9;
/// Limits how fast neighbours are reported. The engine checks each beacon against everyone whom it
/// knows, and anyone can announce any number of beacons.
const BETWEEN_NEIGHBOURS: Duration = Duration::from_millis(20);
const MOST_WAITING: usize = 4096;
/// The pause before a responder whose subscription has ended is replaced.
const BEFORE_RESTART: Duration = Duration::from_secs(1);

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
        let listening = async {
            responder.listen(&shared).await;
            tracing::debug!("the search on the local network has ended, and is begun again");
            sleep(BEFORE_RESTART).await;
        };
        order = tokio::select! {
            order = orders.changed() => order,
            () = listening => Ok(()),
        };
        responder.stop().await;
    }
}

struct Responder {
    daemon: Daemon,
    events: Receiver<ServiceEvent>,
}

/// Shuts the mDNS daemon down when dropped. Its thread would otherwise outlive every handle.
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
        // The daemon must not pick up new addresses by itself, or it would announce this beacon on
        // the next network too.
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

    /// Reports neighbours until the subscription ends. `mdns-sd` ends it once 1,000 events are
    /// waiting, so events are read at once, and queued here to be reported at a limited rate.
    async fn listen(&self, shared: &Shared) {
        let (mut waiting, mut turns) = (VecDeque::new(), interval(BETWEEN_NEIGHBOURS));
        turns.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            tokio::select! {
                event = self.events.recv_async() => {
                    let Ok(event) = event else { return };
                    waiting.extend(neighbour(event));
                    waiting.drain(..waiting.len().saturating_sub(MOST_WAITING));
                }
                _ = turns.tick(), if !waiting.is_empty() => {
                    // The newest goes first, so that an earlier flood of beacons does not delay a
                    // new neighbour.
                    if let Some(neighbour) = waiting.pop_back() {
                        report(shared, neighbour).await;
                    }
                }
            }
        }
    }

    async fn stop(self) {
        if let Ok(stopped) = self.daemon.0.shutdown() {
            let _ = stopped.recv_async().await;
        }
    }
}

fn neighbour(event: ServiceEvent) -> Option<Finding> {
    let ServiceEvent::ServiceResolved(service) = event else { return None };
    let beacon = service.fullname.split('.').next()?.parse().ok()?;
    let mut ips: Vec<_> = service.addresses.iter().map(ScopedIp::to_ip_addr).collect();
    ips.sort_unstable();
    Some(Finding::Neighbour { beacon, ips })
}
