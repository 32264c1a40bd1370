//! Keeping a port mapping on the router: requesting, renewing and releasing it.

use std::sync::Arc;
use std::time::Duration;

use cordial_core::view::Mapping;
use cordial_core::{Finding, Scope};
use tokio::task::spawn_blocking;
use tokio::time::{Instant, timeout};

use super::router::{Lease, Router};
use super::schedule::Schedule;
use super::{Orders, latest, report};
use crate::shared::Shared;

pub(super) async fn run(shared: Arc<Shared>, mut orders: Orders) {
    let (mut lease, mut pause, mut schedule) = (None::<Lease>, Duration::MAX, Schedule::default());
    loop {
        match timeout(pause, orders.changed()).await {
            Ok(Err(_)) => break,
            Ok(Ok(())) => schedule.reset_back_off(),
            Err(_) => {}
        }
        let is_wanted = latest(&shared, &mut orders).map_port;
        let router = if is_wanted { find_router(&shared).await } else { None };
        if let Some(old) = lease.take_if(|lease| Some(lease.router) != router) {
            schedule.forget_lease();
            release(&shared, old).await;
        }
        let mapping;
        (mapping, pause) = match router {
            Some(router) => {
                let pause = ask(router, &mut lease, &mut schedule).await;
                (lease.as_ref().map_or(Mapping::Refused, Lease::mapping), pause)
            }
            None => (if is_wanted { Mapping::NoRouter } else { Mapping::Off }, Duration::MAX),
        };
        report(&shared, Finding::Mapping(mapping)).await;
    }
    if let Some(lease) = lease {
        release(&shared, lease).await;
    }
}

/// Renews `lease` or requests a new one, and returns the time until the next request. A lease whose
/// renewal fails is kept until it expires, since the router goes on forwarding and we may still
/// have to release it.
async fn ask(router: Router, lease: &mut Option<Lease>, schedule: &mut Schedule) -> Duration {
    let asked = Instant::now();
    let answer = match lease.as_ref() {
        Some(held) if schedule.lease_stands(asked) => held.renewed().await,
        held => router.lease(held).await,
    };
    if let Some(granted) = answer {
        return schedule.granted(asked, lease.insert(granted).lifetime);
    }
    lease.take_if(|_| !schedule.lease_stands(Instant::now()));
    if lease.is_some() {
        tracing::debug!("the router has not renewed the port's lease, which still stands");
    }
    schedule.failed(Instant::now())
}

/// Releases a lease, but only if we are still behind the same router. On another network, the old
/// router's address may belong to some other device.
async fn release(shared: &Shared, lease: Lease) {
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
