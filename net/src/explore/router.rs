//! Asking a router for a port, in each of the three protocols that routers speak.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;
use std::time::Duration;

use cordial_core::view::{Mapping, MappingProtocol};
use crab_nat::{InternetProtocol, PortMappingOptions, PortMappingType, TimeoutConfig, natpmp, pcp};
use igd_next::aio::{Gateway, tokio::Tokio};
use igd_next::{AddPortError, PortMappingProtocol, SearchOptions};
use tokio::time::timeout;

/// Short, so that a crash leaves nothing for long, and a router that has restarted is soon asked again.
const LEASE_SECONDS: u32 = 600;
/// The router is one hop away. With these, one that answers nothing has been given up on in 4 s.
const PATIENCE: TimeoutConfig = TimeoutConfig {
    initial_timeout: Duration::from_millis(250),
    max_retries: 1,
    max_retry_timeout: None,
};
const UPNP_SEARCH_TIME: Duration = Duration::from_millis(2500);
const UPNP_REQUEST_TIME: Duration = Duration::from_secs(3);
/// What the router's own pages show beside the mapping.
const DESCRIPTION: &str = "Cordial";

/// A router, and the address behind it that it is to forward to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Router {
    ip: Ipv4Addr,
    local: SocketAddr,
    /// PCP lets only its maker change a mapping, so this has to be the same after a crash.
    nonce: pcp::Nonce,
}

/// A port that a router forwards.
pub(super) struct Lease {
    pub(super) router: Router,
    pub(super) lifetime: Duration,
    outside: SocketAddr,
    handle: Handle,
}

enum Handle {
    /// By PCP, or by NAT-PMP, which came before it.
    Pcp(crab_nat::PortMapping),
    Upnp(Gateway<Tokio>),
}

impl Router {
    pub(super) fn new(ip: Ipv4Addr, local: SocketAddr, secret: &[u8; 32]) -> Self {
        let hash = blake3::keyed_hash(secret, local.to_string().as_bytes());
        let (words, _) = hash.as_bytes().as_chunks();
        Self { ip, local, nonce: std::array::from_fn(|at| u32::from_be_bytes(words[at])) }
    }

    /// Renews `held`, or else takes a port in whichever way works, our own number if it is free.
    pub(super) async fn lease(self, held: Option<Lease>) -> Option<Lease> {
        let wish = held.as_ref().map_or(self.local, |held| held.outside).port();
        if let Some(Lease { handle: Handle::Upnp(gateway), .. }) = held
            && let Some(renewed) = self.by_upnp(gateway, wish).await
        {
            return Some(renewed);
        }
        match self.by_pcp(wish).await {
            Some(lease) => Some(lease),
            None => self.by_upnp(self.find_upnp().await?, wish).await,
        }
    }

    async fn by_pcp(self, wish: u16) -> Option<Lease> {
        let (gateway, port) = (self.ip.into(), NonZeroU16::new(self.local.port())?);
        let options = PortMappingOptions {
            external_port: NonZeroU16::new(wish),
            lifetime_seconds: Some(LEASE_SECONDS),
            timeout_config: Some(PATIENCE),
        };
        let request =
            pcp::BaseMapRequest::new(gateway, self.local.ip(), InternetProtocol::Udp, port);
        // Some routers that know only NAT-PMP ignore PCP, where they should refuse it.
        let mapping = match logged(
            "PCP",
            pcp::port_mapping(request, Some(self.nonce), None, options).await,
        ) {
            Some(mapping) => mapping,
            None => logged(
                "NAT-PMP",
                natpmp::port_mapping(gateway, InternetProtocol::Udp, port, options).await,
            )?,
        };
        let ip = match mapping.mapping_type() {
            PortMappingType::Pcp { external_ip, .. } => external_ip.to_canonical(),
            PortMappingType::NatPmp => {
                logged("NAT-PMP", natpmp::external_address(gateway, Some(PATIENCE)).await)?.into()
            }
        };
        Some(Lease {
            router: self,
            lifetime: Duration::from_secs(mapping.lifetime().min(LEASE_SECONDS).into()),
            outside: (ip, mapping.external_port().get()).into(),
            handle: Handle::Pcp(mapping),
        })
    }

    async fn find_upnp(self) -> Option<Gateway<Tokio>> {
        let mut options = SearchOptions::default();
        (options.bind_addr, options.timeout) =
            ((self.local.ip(), 0).into(), Some(UPNP_SEARCH_TIME));
        // Any device on the network can answer the search.
        let found = logged("UPnP", igd_next::aio::tokio::search_gateway(options).await);
        found.filter(|gateway| gateway.addr.ip() == self.ip)
    }

    async fn by_upnp(self, gateway: Gateway<Tokio>, wish: u16) -> Option<Lease> {
        let (udp, local) = (PortMappingProtocol::UDP, self.local);
        let ask = async {
            let ip = logged("UPnP", gateway.get_external_ip().await)?;
            let port = match gateway.add_port(udp, wish, local, LEASE_SECONDS, DESCRIPTION).await {
                Ok(()) => wish,
                Err(AddPortError::OnlyPermanentLeasesSupported) => {
                    logged("UPnP", gateway.add_port(udp, wish, local, 0, DESCRIPTION).await)?;
                    wish
                }
                Err(_) => logged(
                    "UPnP",
                    gateway.add_any_port(udp, local, LEASE_SECONDS, DESCRIPTION).await,
                )?,
            };
            Some(SocketAddr::new(ip, port))
        };
        let outside = timeout(UPNP_REQUEST_TIME, ask).await.ok()??;
        let lifetime = Duration::from_secs(LEASE_SECONDS.into());
        Some(Lease { router: self, lifetime, outside, handle: Handle::Upnp(gateway) })
    }
}

impl Lease {
    pub(super) fn mapping(&self) -> Mapping {
        let protocol = match &self.handle {
            Handle::Upnp(_) => MappingProtocol::Upnp,
            Handle::Pcp(mapping) => match mapping.mapping_type() {
                PortMappingType::Pcp { .. } => MappingProtocol::Pcp,
                PortMappingType::NatPmp => MappingProtocol::NatPmp,
            },
        };
        Mapping::Mapped { address: self.outside, protocol }
    }

    /// A lease that cannot be given back runs out by itself.
    pub(super) async fn release(self) {
        match self.handle {
            Handle::Pcp(mapping) => {
                logged("PCP", mapping.try_drop().await.map_err(|(failure, _)| failure));
            }
            Handle::Upnp(gateway) => {
                let removal = gateway.remove_port(PortMappingProtocol::UDP, self.outside.port());
                if let Ok(removed) = timeout(UPNP_REQUEST_TIME, removal).await {
                    logged("UPnP", removed);
                }
            }
        }
    }
}

fn logged<T>(protocol: &str, result: Result<T, impl std::fmt::Display>) -> Option<T> {
    result.inspect_err(|error| tracing::debug!("asking the router by {protocol}: {error}")).ok()
}
