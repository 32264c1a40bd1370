//! This computer's network interfaces and routes, limited to those that the bound socket can use.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use cordial_core::Address;

/// Each address makes an invite code longer, so only a few are given out.
const MOST_ADDRESSES_PER_FAMILY: usize = 2;
/// Addresses from the ranges reserved for documentation. Only a default route matches them, so they
/// show which source address that route uses.
const ROUTE_PROBES: [IpAddr; 2] = [
    IpAddr::V4(Ipv4Addr::new(198, 51, 100, 254)),
    IpAddr::V6(Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, 1)),
];

/// The addresses at which a socket bound to `bound` can be reached, the most useful first.
pub fn reachable_at(bound: SocketAddr) -> Vec<Address> {
    Interfaces::of(bound).addresses(bound.port())
}

/// A snapshot of the interfaces. Two snapshots differ if anything has changed that could break a
/// link or make one possible.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Interfaces {
    /// The addresses that packets to the internet would leave from.
    preferred: Vec<IpAddr>,
    /// Every address of each working interface except loopback, with the interface's index.
    all: Vec<(IpAddr, u32)>,
}

impl Interfaces {
    pub(crate) fn of(bound: SocketAddr) -> Self {
        if bound.ip().to_canonical().is_loopback() {
            return Self { preferred: vec![bound.ip()], all: Vec::new() };
        }
        let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
        let working = interfaces.filter(|it| it.is_oper_up() && !it.is_loopback());
        let mut all: Vec<_> = working.map(|it| (it.ip(), it.index.unwrap_or_default())).collect();
        all.retain(|(ip, _)| {
            bound.ip() == *ip || bound.ip().is_unspecified() && supports_family(bound, *ip)
        });
        all.sort_unstable();
        let preferred = match bound.ip().is_unspecified() {
            true => {
                ROUTE_PROBES.iter().filter_map(|&ip| source_for(bound, (ip, 1).into())).collect()
            }
            false => vec![bound.ip()],
        };
        Self { preferred, all }
    }

    pub(crate) fn addresses(&self, port: u16) -> Vec<Address> {
        let mut ips = self.preferred.clone();
        ips.extend(self.ips().filter(|ip| !self.preferred.contains(ip)));
        // Link-local addresses are given out only if there are no others, as on a network with no
        // router.
        if !ips.iter().all(is_link_local) {
            ips.retain(|ip| !is_link_local(ip));
        }
        // Loopback serves two profiles on one computer that has no network at all.
        if ips.is_empty() {
            ips.push(Ipv4Addr::LOCALHOST.into());
        }
        let family = |is_ipv4: bool| {
            ips.iter().filter(move |ip| ip.is_ipv4() == is_ipv4).take(MOST_ADDRESSES_PER_FAMILY)
        };
        family(true).chain(family(false)).map(|&ip| Address::Ip((ip, port).into())).collect()
    }

    pub(crate) fn ips(&self) -> impl Iterator<Item = IpAddr> {
        self.all.iter().map(|(ip, _)| *ip)
    }

    /// The IPv4 address that packets to the internet would leave from.
    pub(crate) fn main_ipv4(&self) -> Option<IpAddr> {
        self.preferred.iter().copied().find(IpAddr::is_ipv4)
    }

    /// The indexes of the interfaces that have a link-local IPv6 address.
    pub(crate) fn ipv6_scopes(&self) -> impl Iterator<Item = u32> {
        self.all.iter().filter(|(ip, _)| ip.is_ipv6() && is_link_local(ip)).map(|(_, index)| *index)
    }
}

/// The source address that a socket bound to `bound` would use for `target`, if it has a route
/// there. A socket on loopback can reach only loopback. No packet is sent to find out.
pub(crate) fn source_for(bound: SocketAddr, target: SocketAddr) -> Option<IpAddr> {
    let is_loopback = |address: SocketAddr| address.ip().to_canonical().is_loopback();
    if !supports_family(bound, target.ip()) || is_loopback(bound) && !is_loopback(target) {
        return None;
    }
    let mut local = bound;
    local.set_port(0);
    if target.is_ipv4() && bound.is_ipv6() {
        local.set_ip(Ipv4Addr::UNSPECIFIED.into());
    }
    let socket = UdpSocket::bind(local).ok()?;
    socket.connect(target).and_then(|()| socket.local_addr()).ok().map(|source| source.ip())
}

fn supports_family(bound: SocketAddr, ip: IpAddr) -> bool {
    bound.is_ipv4() == ip.is_ipv4() || bound.ip() == Ipv6Addr::UNSPECIFIED
}

fn is_link_local(ip: &IpAddr) -> bool {
    match ip {
        IpAddr::V4(ip) => ip.is_link_local(),
        IpAddr::V6(ip) => ip.is_unicast_link_local(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn given_out(preferred: &str, all: &str) -> String {
        let ips = |list: &str| list.split_whitespace().map(|ip| ip.parse().unwrap()).collect();
        let all: Vec<IpAddr> = ips(all);
        let all = all.into_iter().map(|ip| (ip, 2)).collect();
        let addresses = Interfaces { preferred: ips(preferred), all }.addresses(7);
        addresses.iter().map(Address::to_string).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_way_to_the_internet_comes_first_and_makeshift_addresses_only_where_there_is_no_other() {
        let many = "10.8.0.2 172.17.0.1 192.168.1.2 2001:db8::1 2001:db8::2 fe80::1";
        assert_eq!(
            given_out("192.168.1.2 2001:db8::2", many),
            "192.168.1.2:7 10.8.0.2:7 [2001:db8::2]:7 [2001:db8::1]:7"
        );
        assert_eq!(given_out("", "169.254.1.1 fe80::1"), "169.254.1.1:7 [fe80::1]:7");
        assert_eq!(given_out("", ""), "127.0.0.1:7");
    }

    #[test]
    fn a_node_on_loopback_has_a_way_to_nothing_else() {
        let source =
            |bound: &str, to: &str| source_for(bound.parse().unwrap(), to.parse().unwrap());
        for elsewhere in ["192.0.2.1:1", "[2001:db8::1]:1", "[::ffff:192.0.2.1]:1"] {
            assert_eq!([source("127.0.0.1:1", elsewhere), source("[::1]:1", elsewhere)], [None; 2]);
        }
        assert_eq!(source("127.0.0.1:1", "127.0.0.2:1"), Some(Ipv4Addr::LOCALHOST.into()));
    }
}
