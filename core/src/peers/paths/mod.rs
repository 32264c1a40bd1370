//! Keeping track of this device's addresses, and repairing links when it or a peer changes network.

mod checks;
mod situation;

use std::net::{IpAddr, SocketAddr};

use rand::RngExt;

use self::situation::Situation;
use crate::format::address::{Address, Scope};
use crate::format::beacon::Beacon;
use crate::format::changes::Subject;
use crate::format::id::AgentId;
use crate::format::io::{Action, Exploration, Finding, LinkId};
use crate::format::limits;
use crate::format::view::{DialOutcome, Mapping, Stun};
use crate::format::wire::{Edition, Frame, PathFrame};
use crate::lace::store::StoreResult;
use crate::peers::dialling::{self, Dialling};
use crate::peers::gossip::AddressGossip;
use crate::peers::links::{Links, Sender};
use crate::peers::relations;
use crate::state::Context;
use crate::state::contacts::address_blocks;
use crate::state::settings::Settings;
use crate::state::social::follow;

#[derive(Default)]
pub(crate) struct Paths {
    pub(crate) situation: Situation,
}

impl Paths {
    /// Starts afresh, as after a change of network: probes every link, forgets failed dials, dials
    /// everyone again, and repeats the exploration.
    pub(crate) fn reconnect(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        dialling: &mut Dialling,
        gossip: &mut AddressGossip,
    ) -> StoreResult<()> {
        dialling::hang_up_on_outsiders(cx, links)?;
        for (link, _) in links.established().collect::<Vec<_>>() {
            links.probe(cx, link);
        }
        self.situation.forget_views();
        dialling.start_afresh(cx)?;
        self.explore(cx, links, gossip)
    }

    /// Asks the driver to start port mapping, STUN and local discovery again, as far as the
    /// settings allow. It does nothing while this device is off the network.
    pub(crate) fn explore(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        gossip: &mut AddressGossip,
    ) -> StoreResult<()> {
        let situation = &mut self.situation;
        let Some(interfaces) = &situation.interfaces else { return Ok(()) };
        let settings = Settings::load(&cx.txn)?;
        let port = interfaces.first().map(Address::port).filter(|_| settings.discovery);
        let key = address_blocks::beacon_key(cx)?;
        let exploration = Exploration {
            map_port: settings.port_mapping,
            stun: settings.stun_server(),
            beacon: port.map(|port| key.beacon(cx.rng.random(), port)),
        };
        situation.mapping = if exploration.map_port { Mapping::Asking } else { Mapping::Off };
        situation.stun = if exploration.stun.is_some() { Stun::Asking } else { Stun::Off };
        situation.checks.restart();
        cx.actions.push(Action::Explore(exploration));
        cx.changes.note(Subject::Network);
        self.announce(cx, links, gossip)
    }

    pub(crate) fn found(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        dialling: &mut Dialling,
        gossip: &mut AddressGossip,
        finding: Finding,
    ) -> StoreResult<()> {
        use std::mem::replace;
        let situation = &mut self.situation;
        let is_news = match finding {
            Finding::Neighbour { beacon, ips } => {
                return found_neighbour(cx, links, dialling, beacon, ips);
            }
            Finding::Mapping(new) => replace(&mut situation.mapping, new) != new,
            Finding::Stun(new) => replace(&mut situation.stun, new) != new,
            Finding::Discovery(new) => replace(&mut situation.discovery, new) != new,
        };
        cx.changes.note_if(is_news, Subject::Network);
        if is_news { self.announce(cx, links, gossip) } else { Ok(()) }
    }

    /// Writes a new address block, if this device is on the network and anything in it has changed.
    pub(crate) fn announce(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        gossip: &mut AddressGossip,
    ) -> StoreResult<()> {
        let situation = &mut self.situation;
        situation.evaluate(&mut cx.txn)?;
        let Some(interfaces) = &situation.interfaces else { return Ok(()) };
        let own = situation.addresses(&cx.txn, interfaces)?;
        let direct = own.iter().filter(|(address, source)| situation::is_direct(address, *source));
        situation.checks.set_addresses(direct.map(|(address, _)| address.clone()).collect());

        let addresses = own.into_iter().map(|(address, _)| address).collect();
        if let Some(block) = address_blocks::announce(cx, addresses)? {
            address_blocks::keep(&mut cx.txn, &block)?;
            gossip.offer(cx.me);
        }
        self.ask_for_test(cx, links)
    }

    /// The addresses to put in an invite code, given the addresses of the computer's `interfaces`.
    pub(crate) fn own_addresses(
        &self,
        cx: &Context<'_>,
        interfaces: &[Address],
    ) -> StoreResult<Vec<Address>> {
        let own = self.situation.addresses(&cx.txn, interfaces)?;
        Ok(own.into_iter().map(|(address, _)| address).collect())
    }

    pub(crate) fn on_frame(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        dialling: &mut Dialling,
        gossip: &mut AddressGossip,
        from @ Sender { link, agent: peer, address }: Sender,
        frame: PathFrame,
    ) -> StoreResult<()> {
        match frame {
            PathFrame::Where => cx.tell(link, Frame::Path(PathFrame::Seen(address))),
            PathFrame::Seen(view) => {
                if links.record_view(link, view) {
                    dialling.found_linked(cx, peer);
                }
                self.accept_view(cx, links, dialling, gossip, link)?;
            }
            PathFrame::Introduce(sought) => {
                dialling.introduce(cx, links, from, sought, |it| self.situation.view_on(it))?
            }
            PathFrame::Meet(agent, at) => dialling.heard_of(cx, links, from, agent, Some(at))?,
            PathFrame::Absent(agent) => dialling.heard_of(cx, links, from, agent, None)?,
            PathFrame::Test(addresses) => test(cx, links, link, peer, addresses)?,
            PathFrame::Tested(outcomes) => {
                cx.changes
                    .note_if(self.situation.checks.answered(link, &outcomes), Subject::Network);
                self.ask_for_test(cx, links)?;
            }
        }
        Ok(())
    }

    /// Accepts a peer's report of the address at which it sees us, if the peer is someone whom we
    /// would dial.
    pub(crate) fn accept_view(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        dialling: &mut Dialling,
        gossip: &mut AddressGossip,
        id: LinkId,
    ) -> StoreResult<()> {
        let Some(link) = links.get(id) else { return Ok(()) };
        let Some(view) = link.view.filter(|_| link.is_sound()) else { return Ok(()) };
        if !relations::may_see_us(cx, link.agent)? {
            return Ok(());
        }
        cx.changes.note_if(self.situation.view_on(id) != Some(view), Subject::Network);
        // Our router's public address has changed, which the local interfaces do not show.
        if self.situation.seen(id, view) && self.situation.may_restart(cx.now.uptime) {
            return self.reconnect(cx, links, dialling, gossip);
        }
        self.announce(cx, links, gossip)
    }

    pub(crate) fn link_ended(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        link: LinkId,
    ) -> StoreResult<()> {
        self.situation.forget(link);
        self.ask_for_test(cx, links)
    }

    /// Asks a friend outside our network to try the addresses that should be open.
    fn ask_for_test(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        let situation = &self.situation;
        let mut tester = None;
        for (id, link) in links.all().filter(|(id, _)| situation.checks.would_ask(*id)) {
            let is_outside = situation.view_on(id).is_some_and(|us| are_apart(us, link.address));
            if is_outside && follow::are_friends(&cx.txn, cx.me, link.agent)? {
                tester = Some(id);
                break;
            }
        }
        if let Some(link) = tester {
            let addresses = self.situation.checks.ask(link);
            cx.tell(link, Frame::Path(PathFrame::Test(addresses)));
        }
        Ok(())
    }
}

/// Records that the peer on a link has moved to `address`.
pub(crate) fn migrated(
    cx: &mut Context<'_>,
    links: &mut Links,
    id: LinkId,
    address: SocketAddr,
) -> StoreResult<()> {
    let Some(link) = links.get_mut(id) else { return Ok(()) };
    link.address = address;
    let (agent, is_established) = (link.agent, link.is_established());
    if is_established {
        cx.tell(id, Frame::Path(PathFrame::Seen(address)));
    }
    if is_established && !relations::is_stranger(cx, agent)? {
        dialling::note_addresses(cx, agent, &[Address::Ip(address)])?;
        cx.changes.note(Subject::Network);
    }
    Ok(())
}

fn found_neighbour(
    cx: &mut Context<'_>,
    links: &mut Links,
    dialling: &mut Dialling,
    beacon: Beacon,
    ips: Vec<IpAddr>,
) -> StoreResult<()> {
    match address_blocks::recognise(&cx.txn, beacon)? {
        Some((Edition { device, .. }, _)) if device == cx.device => Ok(()),
        Some((Edition { agent, .. }, port))
            if relations::may_see_us(cx, agent)? && is_still_in_touch(cx, agent)? =>
        {
            let at = |ip| Address::Ip(SocketAddr::new(ip, port));
            dialling.on_address_hint(cx, links, agent, ips.into_iter().map(at).collect())
        }
        _ => Ok(()),
    }
}

/// Whether `agent` still follows us or shares a group with us. Anyone else's beacon is ignored.
fn is_still_in_touch(cx: &Context<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(follow::follows(&cx.txn, agent, cx.me)? || !relations::groups_with(cx, agent)?.is_empty())
}

/// Runs a reachability test of a peer's addresses, at their request. That gives them no new power
/// over us: someone whom we follow could make us dial the same addresses by publishing an address
/// block.
fn test(
    cx: &mut Context<'_>,
    links: &mut Links,
    id: LinkId,
    agent: AgentId,
    mut addresses: Vec<Address>,
) -> StoreResult<()> {
    addresses.retain(|address| address.is_dialable() && address.scope() == Scope::Internet);
    addresses.truncate(limits::ADDRESSES);
    if !follow::follows(&cx.txn, cx.me, agent)? {
        cx.tell(id, Frame::Path(PathFrame::Tested(Vec::new())));
    } else if let Some(link) = links.get_mut(id).filter(|link| !link.is_testing) {
        link.is_testing = true;
        cx.actions.push(Action::Test { link: id, agent, addresses });
    }
    Ok(())
}

pub(crate) fn tested(
    cx: &mut Context<'_>,
    links: &mut Links,
    id: LinkId,
    outcomes: Vec<(Address, DialOutcome)>,
) {
    if let Some(link) = links.get_mut(id) {
        link.is_testing = false;
        cx.tell(id, Frame::Path(PathFrame::Tested(outcomes)));
    }
}

/// Whether a packet from `them` to `us` has to pass our router.
fn are_apart(us: SocketAddr, them: SocketAddr) -> bool {
    Address::Ip(them).scope() == Scope::Internet
        && match (us.ip(), them.ip()) {
            (IpAddr::V6(us), IpAddr::V6(them)) => us.segments()[..4] != them.segments()[..4],
            (us, them) => us != them,
        }
}
