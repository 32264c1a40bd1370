//! Dialling: every address of one agent in a race.

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use cordial_core::{Address, AgentId, limits};
use quinn::{ClientConfig, Connection};
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};

use crate::link;
use crate::network::Shared;

/// The head start of each address over the next.
const STAGGER: Duration = Duration::from_millis(100);

pub(crate) async fn dial(shared: Arc<Shared>, agent: AgentId, addresses: Vec<Address>) {
    let mut attempts = JoinSet::new();
    let allowed = addresses.into_iter().filter(|address| may_dial(shared.address, address));
    for (place, address) in (0..).zip(allowed) {
        let shared = shared.clone();
        attempts.spawn(async move {
            sleep(STAGGER * place).await;
            let attempt = connect(&shared, agent, &address).await;
            attempt
                .inspect_err(|error| tracing::debug!("dialling {agent:?} at {address}: {error}"))
                .ok()
        });
    }
    let first = async move {
        loop {
            if let Ok(Some(connection)) = attempts.join_next().await? {
                return connection.open_bi().await.ok().map(|control| (connection, control));
            }
        }
    };
    if let Ok(Some((connection, control))) = timeout(limits::DIAL_TIME, first).await {
        link::run(&shared, connection, control).await;
    }
}

/// A node that listens on loopback sends to loopback only, and looks up no names.
fn may_dial(bound: SocketAddr, address: &Address) -> bool {
    let is_loopback = |address: &SocketAddr| address.ip().to_canonical().is_loopback();
    !is_loopback(&bound) || matches!(address, Address::Ip(address) if is_loopback(address))
}

async fn connect(shared: &Shared, agent: AgentId, address: &Address) -> io::Result<Connection> {
    let address = match address {
        Address::Ip(address) => *address,
        Address::Host(name, port) => {
            let found = tokio::net::lookup_host((name.as_str(), *port)).await?;
            // IPv4 is the likelier to work, and the only choice for a socket without IPv6.
            found.min_by_key(SocketAddr::is_ipv6).ok_or(io::ErrorKind::NotFound)?
        }
    };
    let mut config = ClientConfig::new(shared.credentials.client(agent)?);
    config.transport_config(shared.transport.clone());
    // The name is neither sent nor checked: the key is what identifies the other side.
    let connecting =
        shared.endpoint.connect_with(config, address, "cordial").map_err(io::Error::other)?;
    Ok(connecting.await?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_node_on_loopback_dials_nothing_else() {
        let may = |bound: &str, address: &str| {
            may_dial(bound.parse().unwrap(), &address.parse().unwrap())
        };
        for elsewhere in ["192.0.2.1:1", "[2001:db8::1]:1", "[::ffff:192.0.2.1]:1", "example.org:1"]
        {
            assert!(!may("127.0.0.1:1", elsewhere) && !may("[::1]:1", elsewhere));
            assert!(may("[::]:1", elsewhere));
        }
        assert!(may("127.0.0.1:1", "127.0.0.2:1"));
    }
}
