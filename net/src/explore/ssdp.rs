//! Finding the router's UPnP service.
//!
//! `igd-next` takes the first gateway that answers its search, which may be any device on the
//! network. So its search goes through a relay socket of ours, which multicasts the query and
//! passes back only the router's answers.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use igd_next::aio::Gateway;
use igd_next::aio::tokio::{Tokio, search_gateway};
use igd_next::{SearchError, SearchOptions};
use tokio::net::UdpSocket;
use tokio::time::{Instant, sleep, timeout_at};

const SSDP_MULTICAST: SocketAddr =
    SocketAddr::new(IpAddr::V4(Ipv4Addr::new(239, 255, 255, 250)), 1900);
/// The search says `MX: 3`, which lets a device delay its answer by 3 s (UPnP Device Architecture
/// 1.1, section 1.3.2). The rest allows for the round trip.
const ANSWER_TIME: Duration = Duration::from_millis(3500);
/// The time allowed for fetching the two description documents that an answer points to.
const DESCRIPTION_TIME: Duration = Duration::from_secs(3);

/// Finds the UPnP service of `router`, searching from `our` address.
pub(super) async fn find(our: IpAddr, router: IpAddr) -> Result<Gateway<Tokio>, SearchError> {
    let relay = UdpSocket::bind((our, 0)).await?;
    let mut options = SearchOptions::default();
    (options.bind_addr, options.broadcast_address) = ((our, 0).into(), relay.local_addr()?);
    (options.allowed_gateway_ips, options.timeout) =
        (vec![router], Some(2 * (ANSWER_TIME + DESCRIPTION_TIME)));
    let gateway = tokio::select! {
        found = search_gateway(options) => found?,
        over = pass_on(&relay, router) => return Err(over.err().map_or(SearchError::NoResponseWithinTimeout, Into::into)),
    };
    if gateway.addr.ip() == router { Ok(gateway) } else { Err(SearchError::InvalidResponse) }
}

/// Relays the search and the router's answers, until the search times out.
async fn pass_on(relay: &UdpSocket, router: IpAddr) -> io::Result<()> {
    let (our, end, mut packet) =
        (relay.local_addr()?.ip(), Instant::now() + ANSWER_TIME, [0; 2048]);
    let (mut searcher, mut has_answered) = (None, false);
    while let Ok(received) = timeout_at(end, relay.recv_from(&mut packet)).await {
        let (length, from) = received?;
        let packet = &packet[..length];
        if from.ip() == our && packet.starts_with(b"M-SEARCH") {
            searcher = Some(from);
            // The search's `Host` header names our relay, so that is replaced with the multicast
            // address.
            let search = String::from_utf8_lossy(packet);
            let search =
                search.replace(&relay.local_addr()?.to_string(), &SSDP_MULTICAST.to_string());
            relay.send_to(search.as_bytes(), SSDP_MULTICAST).await?;
        } else if let Some(searcher) = searcher.filter(|_| from.ip() == router) {
            has_answered = true;
            relay.send_to(packet, searcher).await?;
        }
    }
    if has_answered {
        sleep(DESCRIPTION_TIME).await;
    }
    Ok(())
}
