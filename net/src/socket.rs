//! The one UDP socket, and the addresses at which others can reach it.

use std::io;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use socket2::{Domain, Type};

/// Room for the bursts of a catch-up. The system may grant less.
const BUFFER_BYTES: usize = 2 << 20;
/// Each makes an invite longer.
const MOST_ADDRESSES_PER_FAMILY: usize = 2;

/// A bound UDP socket, on which nothing has been sent yet.
#[derive(Debug)]
pub struct Socket {
    pub(crate) udp: UdpSocket,
    address: SocketAddr,
}

impl Socket {
    /// Binds to `listen`, or without one to every interface, for IPv4 and IPv6.
    ///
    /// If no port is named, `usual_port` is taken while it is free, because friends and invites
    /// know it.
    pub fn bind(listen: Option<SocketAddr>, usual_port: Option<u16>) -> io::Result<Self> {
        let ips = match listen {
            Some(listen) => vec![listen.ip()],
            None => vec![Ipv6Addr::UNSPECIFIED.into(), Ipv4Addr::UNSPECIFIED.into()],
        };
        let ports = match listen.map(|listen| listen.port()) {
            None | Some(0) => usual_port.into_iter().chain([0]).collect(),
            Some(port) => vec![port],
        };
        let mut result = Err(io::ErrorKind::AddrNotAvailable.into());
        for port in ports {
            for &ip in &ips {
                result = result.or_else(|_| Self::bind_exactly(SocketAddr::new(ip, port)));
            }
        }
        result
    }

    fn bind_exactly(address: SocketAddr) -> io::Result<Self> {
        let socket = socket2::Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        if address.ip() == Ipv6Addr::UNSPECIFIED {
            socket.set_only_v6(false)?;
        }
        let _ = socket.set_recv_buffer_size(BUFFER_BYTES);
        socket.bind(&address.into())?;
        let udp = UdpSocket::from(socket);
        Ok(Self { address: udp.local_addr()?, udp })
    }

    /// The address that it is bound to.
    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

/// The addresses that lead to a socket bound to `bound`, the most useful first.
pub fn reachable_at(bound: SocketAddr) -> Vec<SocketAddr> {
    if !bound.ip().is_unspecified() {
        return vec![bound];
    }
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let usable =
        interfaces.iter().filter(|i| i.is_oper_up() && !i.is_loopback() && !i.is_link_local());
    let ips = usable.map(if_addrs::Interface::ip);
    let v4 = ips.clone().filter(IpAddr::is_ipv4).take(MOST_ADDRESSES_PER_FAMILY);
    let v6 = ips.filter(|ip| ip.is_ipv6() && bound.is_ipv6()).take(MOST_ADDRESSES_PER_FAMILY);
    // Loopback serves two profiles on one computer that has no network at all.
    v4.chain(v6)
        .chain([Ipv4Addr::LOCALHOST.into()])
        .map(|ip| SocketAddr::new(ip, bound.port()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    const ANY_PORT: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

    #[test]
    fn a_usual_port_that_is_taken_is_no_failure_but_a_named_one_is() {
        let taken = Socket::bind(Some(ANY_PORT), None).unwrap();
        let other = Socket::bind(Some(ANY_PORT), Some(taken.address().port())).unwrap();
        assert_ne!(other.address(), taken.address());

        let error = Socket::bind(Some(taken.address()), None).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::AddrInUse);
    }

    #[test]
    fn a_socket_on_every_interface_is_never_advertised_as_such() {
        let addresses = reachable_at("[::]:4040".parse().unwrap());
        assert!(
            addresses
                .iter()
                .all(|address| !address.ip().is_unspecified() && address.port() == 4040)
        );
        assert_eq!(addresses.last(), Some(&"127.0.0.1:4040".parse().unwrap()));
    }
}
