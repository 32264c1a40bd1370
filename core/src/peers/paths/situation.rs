//! This device's place on the network: the addresses that its interfaces, its router, a STUN server
//! and its peers each report, and which of them to give out.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use super::checks::Checks;
use crate::format::address::{Address, Scope};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Uptime;
use crate::format::view::{Discovery, Mapping, Reachability, Source, Stun};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::settings::Settings;

const BETWEEN_RESTARTS: Duration = Duration::from_secs(60);

/// The public addresses that we last knew of, with the address that our first interface had then.
/// They are used on the same network until we learn new ones, so a restart changes no address
/// block, and an invite made offline includes them.
const EARLIER: Table<(), (Address, Vec<SocketAddr>)> = Table::new(Tag::EarlierAddresses);

#[derive(Default)]
pub(crate) struct Situation {
    /// The interfaces' addresses, once the driver has reported them.
    pub(crate) interfaces: Option<Vec<Address>>,
    pub(crate) mapping: Mapping,
    pub(crate) stun: Stun,
    pub(crate) discovery: Discovery,
    pub(crate) checks: Checks,
    /// The address at which each peer outside our network sees us.
    views: BTreeMap<LinkId, SocketAddr>,
    /// The address chosen from `views` for each IP family. It is kept after the link that reported
    /// it ends.
    observed: Vec<SocketAddr>,
    /// Whether the router gives each destination a different public port (a symmetric NAT).
    is_strict: bool,
    next_restart: Uptime,
}

impl Situation {
    /// Records the addresses of the `interfaces` on a new network, and forgets all that others have
    /// reported about the old one.
    pub(crate) fn moved(&mut self, interfaces: Vec<Address>) {
        let checks = std::mem::take(&mut self.checks);
        *self = Self { interfaces: Some(interfaces), checks, ..Self::default() };
    }

    /// Records that the peer on `link` sees us at `view`. Returns whether it saw us at a different
    /// public IP address before.
    pub(crate) fn seen(&mut self, link: LinkId, view: SocketAddr) -> bool {
        let address = Address::Ip(view);
        if !address.is_dialable() || address.scope() != Scope::Internet {
            return false;
        }
        self.views.insert(link, view).is_some_and(|before| before.ip() != view.ip())
    }

    /// Whether a peer's report may make us reconnect now. This is rate-limited, so that a peer
    /// cannot cause reconnections at will.
    pub(crate) fn may_restart(&mut self, now: Uptime) -> bool {
        let may = self.next_restart <= now;
        if may {
            self.next_restart = now + BETWEEN_RESTARTS;
        }
        may
    }

    pub(crate) fn view_on(&self, link: LinkId) -> Option<SocketAddr> {
        self.views.get(&link).copied()
    }

    /// Forgets the peers' reports of our address, before every peer is asked again.
    pub(crate) fn forget_views(&mut self) {
        (self.views, self.is_strict) = Default::default();
    }

    pub(crate) fn forget(&mut self, link: LinkId) {
        self.views.remove(&link);
        self.checks.forget(link);
    }

    /// Whether the router or the STUN server has yet to answer.
    pub(crate) fn is_asking(&self) -> bool {
        self.mapping == Mapping::Asking || self.stun == Stun::Asking
    }

    /// Works out from all the reports whether the router is strict and which observed addresses to
    /// use, and stores the public ones for the next start.
    pub(crate) fn evaluate(&mut self, txn: &mut Txn<'_>) -> StoreResult<()> {
        let Some(first) = self.interfaces.iter().flatten().next().cloned() else { return Ok(()) };
        let named = Settings::load(txn)?.public_address_for(first.port());
        // A peer who came in by a forwarded port sees that port, which says nothing of how the
        // router translates others.
        let forwarded = [self.mapped().map(|at| at.port()), named.as_ref().map(Address::port)];
        let mut votes = BTreeMap::<SocketAddr, usize>::new();
        self.views.values().for_each(|view| *votes.entry(*view).or_default() += 1);

        let translated = votes.keys().copied().chain(self.reflected());
        let translated: Vec<_> =
            translated.filter(|at| at.is_ipv4() && !forwarded.contains(&Some(at.port()))).collect();
        let differ = |a: &SocketAddr, b: &SocketAddr| a.ip() == b.ip() && a.port() != b.port();
        let agreed = votes.iter().any(|(at, count)| at.is_ipv4() && *count > 1);
        self.is_strict = !agreed
            && (self.is_strict
                || translated.iter().any(|a| translated.iter().any(|b| differ(a, b))));

        for is_ipv4 in [true, false] {
            let family = votes.iter().filter(|(at, _)| at.is_ipv4() == is_ipv4);
            let chosen = self.observed.iter().copied().find(|at| at.is_ipv4() == is_ipv4);
            // Each change needs a new address block, so on a tie the current choice stays.
            let rank = |(at, count): &(&SocketAddr, &usize)| (**count, Some(**at) == chosen);
            let Some((&best, _)) = family.max_by_key(rank) else { continue };
            if !(self.is_strict && chosen.is_some_and(|chosen| chosen.ip() == best.ip())) {
                self.observed.retain(|at| at.is_ipv4() != is_ipv4);
                self.observed.insert(if is_ipv4 { 0 } else { self.observed.len() }, best);
            }
        }

        let outside: Vec<_> =
            self.reported().map(|(at, _)| at).filter(SocketAddr::is_ipv4).collect();
        let now = (first, outside);
        if !now.1.is_empty() && EARLIER.get(txn, &())?.as_ref() != Some(&now) {
            EARLIER.put(txn, &(), &now);
        }
        Ok(())
    }

    /// The addresses to give out, given those of the `interfaces`, with the likeliest to work
    /// first.
    pub(crate) fn addresses(
        &self,
        txn: &Txn<'_>,
        interfaces: &[Address],
    ) -> StoreResult<Vec<(Address, Source)>> {
        let port = interfaces.first().map_or(0, Address::port);
        let named = Settings::load(txn)?.public_address_for(port);
        let mut outside: Vec<_> = self.reported().collect();
        if let Some((first, earlier)) = EARLIER.get(txn, &())?
            && interfaces.first() == Some(&first)
            && !outside.iter().any(|(at, _)| at.is_ipv4())
        {
            outside.extend(earlier.into_iter().map(|at| (at, Source::Earlier)));
        }

        // Someone on the same network gets through soonest by an interface's own address.
        let named = named.map(|address| (address, Source::Setting));
        let own = interfaces.iter().map(|address| (address.clone(), Source::Interface));
        let outside = outside.into_iter().map(|(at, source)| (Address::Ip(at), source));
        let mut addresses: Vec<(Address, Source)> = Vec::new();
        for (address, source) in named.into_iter().chain(own).chain(outside) {
            if address.is_dialable() && addresses.iter().all(|(known, _)| *known != address) {
                addresses.push((address, source));
            }
        }
        addresses.truncate(limits::ADDRESSES);
        Ok(addresses)
    }

    /// From how far away this device can be dialled, at the best of its `addresses`.
    pub(crate) fn reachability(&self, addresses: &[(Address, Source)]) -> Reachability {
        let by_one = |(address, source): &(Address, Source)| {
            // A home router gives out public IPv6 addresses, and then lets nothing in.
            let is_likely_open = *source != Source::Interface || !address.is_ipv6();
            match address.scope() {
                Scope::Computer => (0, Reachability::ThisComputer),
                Scope::Network => (1, Reachability::LocalNetwork),
                // Many networks use the same private addresses, so a remembered public address may
                // belong to a different network.
                Scope::Internet if *source == Source::Earlier => (1, Reachability::LocalNetwork),
                Scope::Internet
                    if *source == Source::Setting && self.checks.reached(address).is_none() =>
                {
                    (4, Reachability::Untested)
                }
                Scope::Internet
                    if is_direct(address, *source)
                        && self.checks.reached(address).unwrap_or(is_likely_open) =>
                {
                    (5, Reachability::PublicAddress)
                }
                Scope::Internet if self.is_strict && !address.is_ipv6() => {
                    (2, Reachability::BehindStrictRouter)
                }
                Scope::Internet => (3, Reachability::BehindRouter),
            }
        };
        let is_on_a_network = addresses.iter().any(|(address, source)| {
            *source == Source::Interface && address.scope() != Scope::Computer
        });
        let best =
            addresses.iter().filter(|_| is_on_a_network).map(by_one).max_by_key(|(rank, _)| *rank);
        best.map_or(Reachability::ThisComputer, |(_, reachability)| reachability)
    }

    /// The addresses outside our network that others have told us of.
    fn reported(&self) -> impl Iterator<Item = (SocketAddr, Source)> {
        let mapped = self.mapped().map(|at| (at, Source::Router));
        let observed = self.observed.iter().map(|at| (*at, Source::Peers));
        let all =
            mapped.into_iter().chain(observed).chain(self.reflected().zip(Some(Source::Stun)));
        all.filter(|(at, _)| Address::Ip(*at).scope() == Scope::Internet)
    }

    fn mapped(&self) -> Option<SocketAddr> {
        if let Mapping::Mapped { address, .. } = self.mapping { Some(address) } else { None }
    }

    fn reflected(&self) -> Option<SocketAddr> {
        if let Stun::Answered { address } = self.stun { Some(address) } else { None }
    }
}

/// Whether an address should accept dials from anyone, without hole punching.
pub(crate) fn is_direct(address: &Address, source: Source) -> bool {
    matches!(source, Source::Setting | Source::Router | Source::Interface)
        && address.scope() == Scope::Internet
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::view::MappingProtocol;
    use crate::lace::store::MemoryStore;

    const HOME: &str = "192.168.1.2:4040";

    fn at(interface: &str) -> Situation {
        Situation { interfaces: Some(vec![interface.parse().unwrap()]), ..Situation::default() }
    }

    /// Has peers report these `views`. Returns the addresses given out besides the interface's own,
    /// and the reachability.
    fn told(
        situation: &mut Situation,
        txn: &mut Txn<'_>,
        views: &[&str],
    ) -> (String, Reachability) {
        for (link, view) in (0..).zip(views) {
            situation.seen(LinkId(link), view.parse().unwrap());
            situation.evaluate(txn).unwrap();
        }
        let addresses = situation.addresses(txn, situation.interfaces.as_ref().unwrap()).unwrap();
        let outside: Vec<_> = addresses[1..].iter().map(|(at, _)| at.to_string()).collect();
        (outside.join(" "), situation.reachability(&addresses))
    }

    #[test]
    fn what_peers_see_tells_what_kind_of_router_there_is() {
        use Reachability::{BehindRouter, BehindStrictRouter, LocalNetwork};
        let (ours, other) = ("203.0.113.1:4040", "203.0.113.1:5");
        for (views, outside, reachability) in [
            (
                &["192.168.1.2:4040", "100.64.0.1:1", "127.0.0.1:1", "0.0.0.0:1"][..],
                "",
                LocalNetwork,
            ),
            (&[ours], ours, BehindRouter),
            (&[ours, other], ours, BehindStrictRouter),
            (&[other, ours, ours], ours, BehindRouter),
            (&[ours, "198.51.100.6:66"], ours, BehindRouter),
            (&["198.51.100.6:66", ours, ours], ours, BehindRouter),
        ] {
            let store = MemoryStore::default();
            let found = told(&mut at(HOME), &mut Txn::new(&store), views);
            assert_eq!(found, (outside.into(), reachability), "{views:?}");
        }
    }

    #[test]
    fn a_port_on_a_router_that_is_behind_another_is_no_public_address() {
        for (mapped, reachability) in [
            ("203.0.113.1:4040", Reachability::PublicAddress),
            ("100.64.0.9:4040", Reachability::LocalNetwork),
        ] {
            let (address, protocol) = (mapped.parse().unwrap(), MappingProtocol::Pcp);
            let mut situation =
                Situation { mapping: Mapping::Mapped { address, protocol }, ..at(HOME) };
            let store = MemoryStore::default();
            assert_eq!(told(&mut situation, &mut Txn::new(&store), &[]).1, reachability);
        }
    }

    #[test]
    fn an_outside_address_is_remembered_for_the_network_that_it_belongs_to() {
        let store = MemoryStore::default();
        let txn = &mut Txn::new(&store);
        told(&mut at(HOME), txn, &["203.0.113.1:4040"]);
        let unproven = ("203.0.113.1:4040".into(), Reachability::LocalNetwork);
        assert_eq!(told(&mut at(HOME), txn, &[]), unproven);
        assert_eq!(told(&mut at("10.0.0.2:4040"), txn, &[]).0, "");
        assert_eq!(told(&mut at(HOME), txn, &["203.0.113.2:4040"]).0, "203.0.113.2:4040");
    }
}
