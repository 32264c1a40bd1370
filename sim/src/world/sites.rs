//! Where computers are: on the open internet, or at a site whose router decides what gets in.

use std::net::{IpAddr, Ipv6Addr, SocketAddr};
use std::time::Duration;

use cordial_core::view::{DialOutcome, Discovery, Mapping, MappingProtocol, Stun};
use cordial_core::{Address, AgentId, Event, Exploration, Finding};

use super::{Who, World};

/// The IPv6 prefix of computers that are directly on the internet. All simulated addresses are
/// private, or reserved for documentation and benchmarks. No real packet is ever sent to one.
const PREFIX: u128 = 0x2001_0db8 << 96;
/// How long a router lets in answers to a dial.
const HOLE_TIME: Duration = Duration::from_secs(30);
/// The longest that a node takes to notice a move, or that it has woken.
const NOTICING_TIME: Duration = Duration::from_secs(1);

/// What stands between a site and the internet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Router {
    /// A NAT that lets in only packets from addresses that the computer has recently dialled.
    Home,
    /// Like `Home`, but it also maps a port for any computer that asks for one.
    PortMapping,
    /// A symmetric NAT: each peer sees a different port.
    Strict,
    /// A router with no connection to the internet.
    Unplugged,
}

/// A local network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    number: u8,
    router: Router,
}

impl World {
    /// A new local network, with nobody on it.
    pub fn site(&mut self, router: Router) -> Site {
        self.site_count += 1;
        Site { number: self.site_count, router }
    }

    /// Moves a computer to a site. Its links go silent, and it notices the move a second later.
    pub fn move_to(&mut self, who: Who, site: Site) {
        self.links(who).into_iter().for_each(|(link, _)| self.cut(who, link));
        let computer = &mut self.computers[who.0];
        (computer.site, computer.exploration) = (Some(site), Exploration::default());
        computer.holes.clear();
        self.notice_move(who, Duration::ZERO);
    }

    /// Suspends a computer and lets `duration` pass. Its timers stand still meanwhile.
    pub fn sleep(&mut self, who: Who, duration: Duration) {
        self.flush(who);
        self.links(who).into_iter().for_each(|(link, _)| self.cut(who, link));
        let computer = &mut self.computers[who.0];
        let (engine, links) = (computer.engine.take(), std::mem::take(&mut computer.links));
        self.pass(duration);
        let computer = &mut self.computers[who.0];
        (computer.engine, computer.links, computer.alarm) = (engine, links, None);
        computer.started += duration;
        self.links(who).into_iter().for_each(|(link, _)| self.time_out(who, link));
        self.notice_move(who, duration);
    }

    fn notice_move(&mut self, who: Who, slept: Duration) {
        self.report(who, NOTICING_TIME, Event::Moved { interfaces: self.interfaces(who), slept });
    }

    /// The addresses of a computer's interfaces.
    pub fn interfaces(&self, who: Who) -> Vec<Address> {
        vec![Address::Ip(self.local_address(who))]
    }

    fn local_address(&self, who: Who) -> SocketAddr {
        let ip: IpAddr = match self.computers[who.0].site {
            None => Ipv6Addr::from_bits(PREFIX | (who.0 as u128) << 64).into(),
            Some(site) => [10, site.number, 0, who.0 as u8].into(),
        };
        SocketAddr::new(ip, 1)
    }

    fn public_address(&self, who: Who, port: usize) -> SocketAddr {
        match self.computers[who.0].site {
            None => self.local_address(who),
            Some(site) => ([198, 18, site.number, 1], (100 * port + who.0 + 1) as u16).into(),
        }
    }

    /// The address that `peer` sees `who`'s packets come from.
    pub(super) fn address_for(&self, who: Who, peer: Who) -> SocketAddr {
        match self.computers[who.0].site {
            site if site == self.computers[peer.0].site => self.local_address(who),
            Some(Site { router: Router::Strict, .. }) => self.public_address(who, 1 + peer.0),
            _ => self.public_address(who, 0),
        }
    }

    /// Whether a packet could travel between the two computers: they share a site, or both have
    /// internet access.
    pub(super) fn have_route(&self, one: Who, other: Who) -> bool {
        let sites = [one, other].map(|who| self.computers[who.0].site);
        sites[0] == sites[1] || sites.iter().flatten().all(|site| site.router != Router::Unplugged)
    }

    /// Dials `addresses`, which opens a hole for each in `from`'s router. Returns the computer of
    /// `agent` that answers, if any does.
    pub(super) fn dial(&mut self, from: Who, agent: AgentId, addresses: &[Address]) -> Option<Who> {
        let computer = &mut self.computers[from.0];
        for address in addresses.iter().filter(|_| computer.site.is_some()) {
            if let Address::Ip(address) = address {
                computer.holes.insert(*address, self.time + HOLE_TIME);
            }
        }
        addresses.iter().find_map(|address| self.answerer(from, agent, address, true))
    }

    /// The outcome of `from` dialling `address` from a fresh port, for which no router has a hole.
    pub(super) fn probe(&self, from: Who, agent: AgentId, address: &Address) -> DialOutcome {
        self.answerer(from, agent, address, false)
            .map_or(DialOutcome::Silent, |_| DialOutcome::Answered)
    }

    /// The computer of `agent` that a packet from `from` to `address` reaches, if any. `by_hole`
    /// says whether the packet may pass through a hole in that computer's router.
    fn answerer(&self, from: Who, agent: AgentId, address: &Address, by_hole: bool) -> Option<Who> {
        let Address::Ip(address) = *address else { return None };
        let to = Who(match address.ip() {
            IpAddr::V6(ip) => usize::try_from((ip.to_bits() ^ PREFIX) >> 64).ok()?,
            IpAddr::V4(ip) if ip.is_private() => ip.octets()[3].into(),
            IpAddr::V4(_) => usize::from(address.port() - 1) % 100,
        });
        let there = self.computers.get(to.0).filter(|there| there.identity.id() == agent)?;
        let is_let_in = match there.site {
            None => true,
            site if site == self.computers[from.0].site => true,
            Some(site) if site.router == Router::PortMapping && there.exploration.map_port => true,
            Some(_) => {
                let hole = there.holes.get(&self.address_for(from, to));
                by_hole && hole.is_some_and(|until| self.time < *until)
            }
        };
        let is_there = address == self.address_for(to, from);
        (is_there && is_let_in && self.can_reach(from, to)).then_some(to)
    }

    /// Plays port mapping, STUN and local discovery for `who`, and reports what each finds.
    pub(super) fn explore(&mut self, who: Who, exploration: Exploration) {
        let (site, address) = (self.computers[who.0].site, self.public_address(who, 0));
        let mapping = match site.map(|site| site.router) {
            _ if !exploration.map_port => Mapping::Off,
            None | Some(Router::Unplugged) => Mapping::NoRouter,
            Some(Router::PortMapping) => {
                Mapping::Mapped { address, protocol: MappingProtocol::Pcp }
            }
            Some(_) => Mapping::Refused,
        };
        let stun = exploration.stun.as_ref().map_or(Stun::Off, |_| Stun::Answered { address });
        let discovery = exploration.beacon.map_or(Discovery::Off, |_| Discovery::On);
        self.computers[who.0].exploration = exploration;
        let latency = self.network.weather.latency;
        for finding in
            [Finding::Mapping(mapping), Finding::Stun(stun), Finding::Discovery(discovery)]
        {
            self.report(who, latency, Event::Found(finding));
        }

        let everyone = site.into_iter().flat_map(|_| self.everyone());
        let neighbours = everyone.filter(|other| self.computers[other.0].site == site);
        for other in neighbours.filter(|other| self.is_running(*other)).collect::<Vec<_>>() {
            for (listener, speaker) in [(who, other), (other, who)] {
                let beacon = |who: Who| self.computers[who.0].exploration.beacon;
                if let Some((_, beacon)) = beacon(listener).zip(beacon(speaker)) {
                    let ips = vec![self.local_address(speaker).ip()];
                    self.report(
                        listener,
                        latency,
                        Event::Found(Finding::Neighbour { beacon, ips }),
                    );
                }
            }
        }
    }
}
