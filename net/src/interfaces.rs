//! This computer's networks, as far as a socket that is bound to one address can use them.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};

use cordial_core::Address;

/// Each makes an invite longer.
const MOST_ADDRESSES_PER_FAMILY: usize = 2;
/// Addresses that are kept for documentation, so only a default route leads to them.
const ELSEWHERE: [IpAddr; 2] = [
    IpAddr::V4(Ipv4Addr::new(198, 51, 100, 254)),
    IpAddr::V6(Ipv6Addr::new(0x2001, 0xdb8, 0xffff, 0, 0, 0, 0, 1)),
];

/// The addresses that lead to a socket bound to `bound`, the most useful first.
pub fn reachable_at(bound: SocketAddr) -> Vec<Address> {
    Interfaces::of(bound).addresses(bound.port())
}

/// One look at the networks. Two differ if anything has changed that could break a link or allow one.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Interfaces {
    /// The addresses that packets to the internet would leave from.
    preferred: Vec<IpAddr>,
    /// Every address of a working interface but loopback, with that interface's number.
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
            bound.ip() == *ip || bound.ip().is_unspecified() && speaks(bound, *ip)
        });
        all.sort_unstable();
        let preferred = match bound.ip().is_unspecified() {
            true => ELSEWHERE.iter().filter_map(|&ip| source_for(bound, (ip, 1).into())).collect(),
            false => vec![bound.ip()],
        };
        Self { preferred, all }
    }

    pub(crate) fn addresses(&self, port: u16) -> Vec<Address> {
        let mut ips = self.preferred.clone();
        ips.extend(self.ips().filter(|ip| !self.preferred.contains(ip)));
        // Where no router hands out addresses, those that interfaces give themselves have to do.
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

    /// The numbers of the interfaces on which a link-local IPv6 address could be.
    pub(crate) fn ipv6_scopes(&self) -> impl Iterator<Item = u32> {
        self.all.iter().filter(|(ip, _)| ip.is_ipv6() && is_link_local(ip)).map(|(_, index)| *index)
    }
}

/// The address that a socket bound to `bound` would send to `target` from, if it has a way there.
/// A node that listens on loopback has a way to loopback only. Nothing is sent to find out.
pub(crate) fn source_for(bound: SocketAddr, target: SocketAddr) -> Option<IpAddr> {
    let is_loopback = |address: SocketAddr| address.ip().to_canonical().is_loopback();
    if !speaks(bound, target.ip()) || is_loopback(bound) && !is_loopback(target) {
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

fn speaks(bound: SocketAddr, ip: IpAddr) -> bool {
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
