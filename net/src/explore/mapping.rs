//! Keeping a port on the router: taking one, renewing it, and giving it back.

use std::sync::Arc;
use std::time::Duration;

use cordial_core::view::Mapping;
use cordial_core::{Finding, Scope};
use tokio::task::spawn_blocking;
use tokio::time::timeout;

use super::router::{Lease, Router};
use super::{Orders, latest, report};
use crate::network::Shared;

/// A router that refuses may only be starting up. It is asked ever more rarely.
const FIRST_RETRY: Duration = Duration::from_secs(15);
const LAST_RETRY: Duration = Duration::from_secs(30 * 60);
const SHORTEST_RENEWAL: Duration = Duration::from_secs(1);

pub(super) async fn run(shared: Arc<Shared>, mut orders: Orders) {
    let (mut lease, mut pause, mut retry) = (None::<Lease>, Duration::MAX, FIRST_RETRY);
    loop {
        match timeout(pause, orders.changed()).await {
            Ok(Err(_)) => break,
            Ok(Ok(())) => retry = FIRST_RETRY,
            Err(_) => {}
        }
        let is_wanted = latest(&shared, &mut orders).map_port;
        let router = if is_wanted { find_router(&shared).await } else { None };
        if let Some(old) = lease.take_if(|lease| Some(lease.router) != router) {
            give_back(&shared, old).await;
        }
        if let Some(router) = router {
            lease = router.lease(lease).await;
        }
        let mapping;
        (mapping, pause) = match (&lease, router) {
            (Some(lease), _) => (lease.mapping(), SHORTEST_RENEWAL.max(lease.lifetime / 2)),
            (None, Some(_)) => {
                let pause = retry;
                retry = LAST_RETRY.min(2 * retry);
                (Mapping::Refused, pause)
            }
            (None, None) => {
                (if is_wanted { Mapping::NoRouter } else { Mapping::Off }, Duration::MAX)
            }
        };
        report(&shared, Finding::Mapping(mapping)).await;
    }
    if let Some(lease) = lease {
        give_back(&shared, lease).await;
    }
}

/// After a move, the old router's address may be some other device's.
async fn give_back(shared: &Shared, lease: Lease) {
    if find_router(shared).await == Some(lease.router) {
        lease.release().await;
    }
}

/// The router that stands between our private IPv4 address and the internet, if there is one.
async fn find_router(shared: &Shared) -> Option<Router> {
    let ours =
        shared.interfaces.borrow().main_ipv4().filter(|ip| Scope::of(*ip) == Scope::Network)?;
    let interfaces = spawn_blocking(netdev::get_interfaces).await.ok()?;
    let interface =
        interfaces.into_iter().find(|it| it.ipv4.iter().any(|net| net.addr() == ours))?;
    let gateway = *interface.gateway?.ipv4.first()?;
    Some(Router::new(gateway, (ours, shared.address.port()).into(), &shared.mapping_secret))
}
