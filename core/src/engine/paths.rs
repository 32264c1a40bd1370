//! Keeping track of where this device is, and mending links when it or a peer has moved.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use rand::RngExt;

use super::step::Step;
use super::{Action, Exploration, Finding};
use crate::address::Scope;
use crate::id::AgentId;
use crate::link::{Beacon, BeaconKey, LinkId, whereabouts};
use crate::social::follow;
use crate::store::Stored;
use crate::view::{DialOutcome, Mapping, Stun};
use crate::wire::{Channel, Edition, Frame, PathFrame};
use crate::{Address, Settings, limits};

impl Step<'_> {
    pub(super) fn listening(&mut self, interfaces: Vec<Address>) -> Stored<()> {
        self.engine.situation.moved(interfaces);
        self.explore()
    }

    /// The computer has other addresses or routes than before, or has `slept`.
    pub(super) fn moved(&mut self, interfaces: Vec<Address>, slept: Duration) -> Stored<()> {
        self.note_who_is_linked(self.cx.now.wall.minus(slept))?;
        self.engine.situation.moved(interfaces);
        self.reconnect()
    }

    /// Takes nothing for granted: not that a link still works, nor that a dial would fail again.
    pub(super) fn reconnect(&mut self) -> Stored<()> {
        self.hang_up_on_outsiders()?;
        for (link, _) in self.engine.links.established().collect::<Vec<_>>() {
            self.engine.links.doubt(&mut self.cx, link);
        }
        self.engine.situation.forget_views();
        self.engine.meetings.end_all();
        self.engine.dialer.start_afresh();
        self.engine.rings.restart();
        self.dial_everyone()?;
        self.explore()
    }

    /// Has the driver find out afresh what the settings let it, if this device is on the network.
    pub(super) fn explore(&mut self) -> Stored<()> {
        let situation = &mut self.engine.situation;
        let Some(interfaces) = &situation.interfaces else { return Ok(()) };
        let settings = Settings::load(&self.cx.txn)?;
        let port = interfaces.first().map(Address::port).filter(|_| settings.discovery);
        let key = BeaconKey::derive(&self.cx.identity, self.engine.device);
        let exploration = Exploration {
            map_port: settings.port_mapping,
            stun: settings.stun_server(),
            beacon: port.map(|port| key.beacon(self.cx.rng.random(), port)),
        };
        situation.mapping = if exploration.map_port { Mapping::Asking } else { Mapping::Off };
        situation.stun = if exploration.stun.is_some() { Stun::Asking } else { Stun::Off };
        situation.checks.restart();
        self.cx.actions.push(Action::Explore(exploration));
        self.cx.changes.people = true;
        self.announce()
    }

    pub(super) fn found(&mut self, finding: Finding) -> Stored<()> {
        use std::mem::replace;
        let situation = &mut self.engine.situation;
        let is_news = match finding {
            Finding::Neighbour { beacon, ips } => return self.neighbour(beacon, ips),
            Finding::Mapping(new) => replace(&mut situation.mapping, new) != new,
            Finding::Stun(new) => replace(&mut situation.stun, new) != new,
            Finding::Discovery(new) => replace(&mut situation.discovery, new) != new,
        };
        self.cx.changes.people |= is_news;
        if is_news { self.announce() } else { Ok(()) }
    }

    fn neighbour(&mut self, beacon: Beacon, ips: Vec<IpAddr>) -> Stored<()> {
        match whereabouts::recognise(&self.cx.txn, beacon)? {
            Some((Edition { device, .. }, _)) if device == self.engine.device => Ok(()),
            Some((Edition { agent, .. }, port))
                if self.may_see_us(agent)? && self.may_be_seen(agent)? =>
            {
                let at = |ip| Address::Ip(SocketAddr::new(ip, port));
                self.sighted(agent, ips.into_iter().map(at).collect())
            }
            _ => Ok(()),
        }
    }

    /// Someone who has ceased to be our friend or fellow member is not looked for.
    fn may_be_seen(&self, agent: AgentId) -> Stored<bool> {
        Ok(follow::follows(&self.cx.txn, agent, self.cx.me)?
            || !self.groups_with(agent)?.is_empty())
    }

    /// `agent` is said to be at `addresses` now, and to have no link with us.
    pub(super) fn sighted(&mut self, agent: AgentId, addresses: Vec<Address>) -> Stored<()> {
        self.doubt_links_with(agent, &[]);
        let is_due = self.engine.dialer.hint(self.cx.now.uptime, agent, addresses);
        if is_due && !self.is_in_order(agent)? {
            self.dial_once(agent)?;
        }
        Ok(())
    }

    /// Asks for a sign of life on each link with `agent` that is to none of `addresses`.
    pub(super) fn doubt_links_with(&mut self, agent: AgentId, addresses: &[Address]) {
        let links = self.engine.links.with(agent);
        let elsewhere = links.filter(|(_, link)| !addresses.contains(&Address::Ip(link.address)));
        for link in elsewhere.map(|(id, _)| id).collect::<Vec<_>>() {
            self.engine.links.doubt(&mut self.cx, link);
        }
    }

    pub(super) fn migrated(&mut self, id: LinkId, address: SocketAddr) -> Stored<()> {
        let Some(link) = self.engine.links.get_mut(id) else { return Ok(()) };
        link.address = address;
        let (agent, is_established) = (link.agent, link.is_established());
        if is_established {
            self.tell_path(id, PathFrame::Seen(address));
        }
        if is_established && !self.is_stranger(agent)? {
            self.locate(agent, &[Address::Ip(address)])?;
            self.cx.changes.people = true;
        }
        Ok(())
    }

    pub(super) fn path_frame(
        &mut self,
        from @ (link, peer, address): (LinkId, AgentId, SocketAddr),
        frame: PathFrame,
    ) -> Stored<()> {
        match frame {
            PathFrame::Where => self.tell_path(link, PathFrame::Seen(address)),
            PathFrame::Seen(view) => {
                if self.engine.links.hear(link, view) {
                    self.found_linked(peer);
                }
                self.believe_view(link)?;
            }
            PathFrame::Introduce(sought) => self.introduce(from, sought)?,
            PathFrame::Meet(agent, at) => self.heard_of((link, peer), agent, Some(at))?,
            PathFrame::Absent(agent) => self.heard_of((link, peer), agent, None)?,
            PathFrame::Test(addresses) => self.test(link, peer, addresses)?,
            PathFrame::Tested(outcomes) => {
                self.cx.changes.people |= self.engine.situation.checks.answered(link, &outcomes);
                self.ask_for_test()?;
            }
        }
        Ok(())
    }

    /// Takes a peer's word for where it sees us, unless it is a stranger's.
    pub(super) fn believe_view(&mut self, id: LinkId) -> Stored<()> {
        let Some(link) = self.engine.links.get(id) else { return Ok(()) };
        let Some(view) = link.view.filter(|_| link.is_sound()) else { return Ok(()) };
        if !self.may_see_us(link.agent)? {
            return Ok(());
        }
        self.cx.changes.people |= self.engine.situation.view_on(id) != Some(view);
        // The router has another address, which nothing on this computer shows.
        if self.engine.situation.seen(id, view)
            && self.engine.situation.may_restart(self.cx.now.uptime)
        {
            return self.reconnect();
        }
        self.announce()
    }

    /// Asks a friend outside our network to try the addresses that should be open.
    pub(super) fn ask_for_test(&mut self) -> Stored<()> {
        let situation = &self.engine.situation;
        let mut tester = None;
        for (id, link) in self.engine.links.all().filter(|(id, _)| situation.checks.would_ask(*id))
        {
            let is_outside = situation.view_on(id).is_some_and(|us| are_apart(us, link.address));
            if is_outside && follow::are_friends(&self.cx.txn, self.cx.me, link.agent)? {
                tester = Some(id);
                break;
            }
        }
        if let Some(link) = tester {
            let addresses = self.engine.situation.checks.ask(link);
            self.tell_path(link, PathFrame::Test(addresses));
        }
        Ok(())
    }

    /// Someone whom we follow could have us dial the same addresses by an address block.
    fn test(&mut self, id: LinkId, agent: AgentId, mut addresses: Vec<Address>) -> Stored<()> {
        addresses.retain(|address| address.is_dialable() && address.scope() == Scope::Internet);
        addresses.truncate(limits::ADDRESSES);
        if !follow::follows(&self.cx.txn, self.cx.me, agent)? {
            self.tell_path(id, PathFrame::Tested(Vec::new()));
        } else if let Some(link) = self.engine.links.get_mut(id).filter(|link| !link.is_testing) {
            link.is_testing = true;
            self.cx.actions.push(Action::Test { link: id, agent, addresses });
        }
        Ok(())
    }

    pub(super) fn tested(&mut self, id: LinkId, outcomes: Vec<(Address, DialOutcome)>) {
        if let Some(link) = self.engine.links.get_mut(id) {
            link.is_testing = false;
            self.tell_path(id, PathFrame::Tested(outcomes));
        }
    }

    pub(super) fn tell_path(&mut self, link: LinkId, frame: PathFrame) {
        self.cx.send(link, Channel::Control, Frame::Path(frame));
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
