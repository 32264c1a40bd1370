//! Asking a router for a port mapping, by PCP, NAT-PMP or UPnP.

use std::net::{Ipv4Addr, SocketAddr};
use std::num::NonZeroU16;
use std::time::Duration;

use cordial_core::view::{Mapping, MappingProtocol};
use crab_nat::{InternetProtocol, PortMappingOptions, PortMappingType, TimeoutConfig, natpmp, pcp};
use igd_next::aio::{Gateway, tokio::Tokio};
use igd_next::{AddPortError, PortMappingProtocol};
use tokio::time::timeout;

use super::ssdp;

/// The lease is short, so that a mapping does not long outlive a crash, and a router that has
/// restarted is soon asked again.
const LEASE_SECONDS: u32 = 600;
/// The router is one hop away. With these, PCP and NAT-PMP are each given up on in under a second.
const PCP_TIMEOUTS: TimeoutConfig = TimeoutConfig {
    initial_timeout: Duration::from_millis(250),
    max_retries: 1,
    max_retry_timeout: None,
};
const UPNP_REQUEST_TIME: Duration = Duration::from_secs(3);
/// What the router's own pages show beside the mapping.
const DESCRIPTION: &str = "Cordial";

/// A router, and the address behind it that it is to forward to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Router {
    ip: Ipv4Addr,
    local: SocketAddr,
    /// PCP lets only the holder of the nonce change a mapping, so the nonce has to be the same
    /// after a crash.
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

    /// Requests a mapping by whichever protocol works. It asks for the external port of the
    /// `earlier` lease, or else for our local port number, but accepts another.
    pub(super) async fn lease(self, earlier: Option<&Lease>) -> Option<Lease> {
        let wanted_port = earlier.map_or(self.local, |earlier| earlier.outside).port();
        match self.by_pcp(wanted_port).await {
            Some(lease) => Some(lease),
            None => self.by_upnp(self.find_upnp().await?, wanted_port).await,
        }
    }

    async fn by_pcp(self, wanted_port: u16) -> Option<Lease> {
        let (gateway, port) = (self.ip.into(), NonZeroU16::new(self.local.port())?);
        let options = PortMappingOptions {
            external_port: NonZeroU16::new(wanted_port),
            lifetime_seconds: Some(LEASE_SECONDS),
            timeout_config: Some(PCP_TIMEOUTS),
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
                logged("NAT-PMP", natpmp::external_address(gateway, Some(PCP_TIMEOUTS)).await)?
                    .into()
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
        logged("UPnP", ssdp::find(self.local.ip(), self.ip.into()).await)
    }

    async fn by_upnp(self, gateway: Gateway<Tokio>, wanted_port: u16) -> Option<Lease> {
        let (udp, local) = (PortMappingProtocol::UDP, self.local);
        let ask = async {
            let ip = logged("UPnP", gateway.get_external_ip().await)?;
            let port =
                match gateway.add_port(udp, wanted_port, local, LEASE_SECONDS, DESCRIPTION).await {
                    Ok(()) => wanted_port,
                    Err(AddPortError::OnlyPermanentLeasesSupported) => {
                        logged(
                            "UPnP",
                            gateway.add_port(udp, wanted_port, local, 0, DESCRIPTION).await,
                        )?;
                        wanted_port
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
    /// Renews the lease. It uses only the kind of protocol that granted it, since another would map
    /// a second port.
    pub(super) async fn renewed(&self) -> Option<Self> {
        let (router, port) = (self.router, self.outside.port());
        match &self.handle {
            Handle::Pcp(_) => router.by_pcp(port).await,
            Handle::Upnp(gateway) => match router.by_upnp(gateway.clone(), port).await {
                // After a restart, a router may take its requests at another port.
                None => router.by_upnp(router.find_upnp().await?, port).await,
                renewed => renewed,
            },
        }
    }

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

    /// Asks the router to remove the mapping. If that fails, the lease expires by itself.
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
