//! Hole punching. A peer who is linked with two people has both dial at the same moment, each at the
//! address where it sees the other. Each router then takes the other's packets for answers.

use std::net::SocketAddr;

use super::addresses::Confidant;
use super::step::Step;
use crate::id::AgentId;
use crate::link::{Link, LinkId, whereabouts};
use crate::private::Roster;
use crate::social::follow;
use crate::store::Stored;
use crate::wire::PathFrame;
use crate::{Address, Scope};

impl Step<'_> {
    /// Asks the next peer who knows us both to introduce us to `agent`.
    pub(super) fn ask_for_introduction(&mut self, agent: AgentId) -> Stored<()> {
        let (me, txn) = (self.cx.me, &self.cx.txn);
        let is_friend = follow::are_friends(txn, me, agent)?;
        let groups =
            self.groups_with(agent)?.into_iter().map(|(space, _)| Roster::load(txn, space));
        let groups: Vec<_> = groups.filter_map(Result::transpose).collect::<Stored<_>>()?;
        if !is_friend && groups.is_empty() {
            return Ok(());
        }

        let (followed, mut candidates) = (follow::followed_by(txn, agent)?, Vec::new());
        for (link, peer) in self.engine.links.sound().filter(|(_, peer)| *peer != agent) {
            if !self.engine.meetings.would_ask(link, agent) {
                continue;
            }
            let mut knows_both = is_friend
                && followed.binary_search(&peer).is_ok()
                && follow::follows(txn, peer, agent)?
                && follow::are_friends(txn, peer, me)?;
            for roster in &groups {
                knows_both = knows_both || roster.is_member(peer)?;
            }
            // Whoever is always on, or was the first that we could reach, is likely theirs too.
            if knows_both {
                candidates.push((!whereabouts::is_always_on(txn, peer)?, link));
            }
        }
        if let Some((_, link)) = candidates.into_iter().min() {
            self.engine.meetings.asked(self.cx.now.uptime, link, agent);
            self.tell_path(link, PathFrame::Introduce(agent));
        }
        Ok(())
    }

    /// `asker` wants to meet `sought`. Only two who may have each other's address block are helped,
    /// and anyone else does not even learn whether `sought` is online.
    pub(super) fn introduce(
        &mut self,
        (link, asker, address): (LinkId, AgentId, SocketAddr),
        sought: AgentId,
    ) -> Stored<()> {
        let (me, txn) = (self.cx.me, &self.cx.txn);
        if sought == me
            || !Confidant::new(txn, me, asker)?.may_locate(sought)?
            || !Confidant::new(txn, me, sought)?.may_locate(asker)?
        {
            return Ok(());
        }
        // Someone who seeks themselves is looking for another device of theirs.
        let is_another = |(id, other): &(LinkId, &Link)| *id != link && other.is_sound();
        let newest = self.engine.links.with(sought).filter(is_another).last();
        let Some((theirs, their_address)) = newest.map(|(id, link)| (id, link.address)) else {
            self.tell_path(link, PathFrame::Absent(sought));
            return Ok(());
        };
        for (to, agent, address) in [(theirs, asker, address), (link, sought, their_address)] {
            // Someone on our own network is behind our router, which most likely keeps their port.
            let is_local = Address::Ip(address).scope() == Scope::Network;
            let router = self.engine.situation.view_on(to).filter(|us| is_local && us.is_ipv4());
            let address = router.map_or(address, |us| SocketAddr::new(us.ip(), address.port()));
            self.engine.meetings.vouch(agent, to);
            self.tell_path(to, PathFrame::Meet(agent, address));
        }
        Ok(())
    }

    /// A peer says that `agent` is with them, at this address, or that they are not.
    pub(super) fn heard_of(
        &mut self,
        (link, peer): (LinkId, AgentId),
        agent: AgentId,
        address: Option<SocketAddr>,
    ) -> Stored<()> {
        let now = self.cx.now.uptime;
        if !self.may_see_us(peer)? || !self.may_see_us(agent)? {
            return Ok(());
        }
        if let Some(address) = address {
            self.sighted(agent, vec![Address::Ip(address)])?;
        }
        self.cx.changes.people |= self.engine.meetings.heard(now, link, agent, address.is_some());
        Ok(())
    }

    /// Tells those whom we introduced to `agent` that they have gone.
    pub(super) fn retract_introductions(&mut self, agent: AgentId) {
        for link in self.engine.meetings.retract(agent) {
            self.tell_path(link, PathFrame::Absent(agent));
        }
    }
}
