//! Binding the single UDP socket that all of a node's links share.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use socket2::{Domain, Type};

/// The receive buffer, sized for the bursts of a catch-up. The system may grant less.
const BUFFER_BYTES: usize = 2 << 20;

/// A bound UDP socket, on which nothing has been sent yet.
#[derive(Debug)]
pub struct Socket {
    pub(crate) udp: UdpSocket,
    address: SocketAddr,
}

impl Socket {
    /// Binds to `listen`, or if that is `None`, to every interface for both IPv4 and IPv6.
    ///
    /// If `listen` names no port, `usual_port` is used if it is free, because friends and invites
    /// already have that port.
    pub fn bind(listen: Option<SocketAddr>, usual_port: Option<u16>) -> io::Result<Self> {
        let on_port = |port| match listen {
            Some(mut address) => {
                address.set_port(port);
                Self::bind_exactly(address)
            }
            None => match Self::bind_exactly((Ipv6Addr::UNSPECIFIED, port).into()) {
                // The system has no IPv6, so fall back to IPv4. A port that is in use is no reason
                // to.
                Err(error) if error.kind() != io::ErrorKind::AddrInUse => {
                    Self::bind_exactly((Ipv4Addr::UNSPECIFIED, port).into())
                }
                bound => bound,
            },
        };
        match (listen.map_or(0, |listen| listen.port()), usual_port) {
            (0, Some(usual)) => on_port(usual).or_else(|_| on_port(0)),
            (named, _) => on_port(named),
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    const ANY_PORT: SocketAddr = SocketAddr::new(std::net::IpAddr::V4(Ipv4Addr::LOCALHOST), 0);

    #[test]
    fn a_usual_port_that_is_taken_is_no_failure_but_a_named_one_is() {
        let taken = Socket::bind(Some(ANY_PORT), None).unwrap();
        let other = Socket::bind(Some(ANY_PORT), Some(taken.address().port())).unwrap();
        assert_ne!(other.address(), taken.address());

        let error = Socket::bind(Some(taken.address()), None).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::AddrInUse);
    }
}
