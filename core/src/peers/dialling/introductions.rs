//! Hole punching. A peer who is linked with two people tells both to dial at the same moment, each
//! at the address where the peer sees the other. Each router then treats the incoming packets as
//! replies, and lets them through.

use std::net::SocketAddr;

use super::Dialling;
use crate::format::address::{Address, Scope};
use crate::format::changes::Subject;
use crate::format::id::AgentId;
use crate::format::io::LinkId;
use crate::format::wire::{Frame, PathFrame};
use crate::lace::store::StoreResult;
use crate::peers::links::{Link, Links, Sender};
use crate::peers::relations::{self, AddressAccess};
use crate::state::Context;
use crate::state::contacts::address_blocks;
use crate::state::private::Roster;
use crate::state::social::follow;

impl Dialling {
    /// Asks the next peer who knows us both to introduce us to `agent`.
    pub(super) fn ask_for_introduction(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        agent: AgentId,
    ) -> StoreResult<()> {
        let (me, txn) = (cx.me, &cx.txn);
        let is_friend = follow::are_friends(txn, me, agent)?;
        let groups = relations::groups_with(cx, agent)?
            .into_iter()
            .map(|(space, _)| Roster::load(txn, space));
        let groups: Vec<_> = groups.filter_map(Result::transpose).collect::<StoreResult<_>>()?;
        if !is_friend && groups.is_empty() {
            return Ok(());
        }

        let (followed, mut candidates) = (follow::followed_by(txn, agent)?, Vec::new());
        for (link, peer) in links.sound().filter(|(_, peer)| *peer != agent) {
            if !self.meetings.would_ask(link, agent) {
                continue;
            }
            let mut knows_both = is_friend
                && followed.binary_search(&peer).is_ok()
                && follow::follows(txn, peer, agent)?
                && follow::are_friends(txn, peer, me)?;
            for roster in &groups {
                knows_both = knows_both || roster.is_member(peer)?;
            }
            // A peer who is always on, or who was the first that we reached, is the likeliest to be
            // linked with `agent` too.
            if knows_both {
                candidates.push((!address_blocks::is_always_on(txn, peer)?, link));
            }
        }
        if let Some((_, link)) = candidates.into_iter().min() {
            self.meetings.asked(cx.now.uptime, link, agent);
            cx.tell(link, Frame::Path(PathFrame::Introduce(agent)));
        }
        Ok(())
    }

    /// Handles `asker`'s request to be introduced to `sought`. We help only if each may have the
    /// other's address block. Anyone else does not even learn whether `sought` is online.
    pub(crate) fn introduce(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        Sender { link, agent: asker, address }: Sender,
        sought: AgentId,
        our_address_on: impl Fn(LinkId) -> Option<SocketAddr>,
    ) -> StoreResult<()> {
        let (me, txn) = (cx.me, &cx.txn);
        if sought == me
            || !AddressAccess::new(txn, me, asker)?.may_locate(sought)?
            || !AddressAccess::new(txn, me, sought)?.may_locate(asker)?
        {
            return Ok(());
        }
        // Someone who seeks themselves is looking for another device of theirs.
        let is_another = |(id, other): &(LinkId, &Link)| *id != link && other.is_sound();
        let newest = links.with(sought).filter(is_another).last();
        let Some((theirs, their_address)) = newest.map(|(id, link)| (id, link.address)) else {
            cx.tell(link, Frame::Path(PathFrame::Absent(sought)));
            return Ok(());
        };
        for (to, agent, address) in [(theirs, asker, address), (link, sought, their_address)] {
            // Someone on our own network is behind our router, which most likely keeps their port
            // number. So we give out our public IP address with their port.
            let is_local = Address::Ip(address).scope() == Scope::Network;
            let router = our_address_on(to).filter(|us| is_local && us.is_ipv4());
            let address = router.map_or(address, |us| SocketAddr::new(us.ip(), address.port()));
            self.meetings.record_introduction(agent, to);
            cx.tell(to, Frame::Path(PathFrame::Meet(agent, address)));
        }
        Ok(())
    }

    /// Handles a peer's word that it is linked with `agent` at `address`, or with no address, that
    /// it is not.
    pub(crate) fn heard_of(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        Sender { link, agent: peer, .. }: Sender,
        agent: AgentId,
        address: Option<SocketAddr>,
    ) -> StoreResult<()> {
        let now = cx.now.uptime;
        if !relations::may_see_us(cx, peer)? || !relations::may_see_us(cx, agent)? {
            return Ok(());
        }
        if let Some(address) = address {
            self.on_address_hint(cx, links, agent, vec![Address::Ip(address)])?;
        }
        cx.changes
            .note_if(self.meetings.heard(now, link, agent, address.is_some()), Subject::Network);
        Ok(())
    }

    /// Tells the peers whom we introduced to `agent` that `agent` has gone offline.
    pub(super) fn retract_introductions(&mut self, cx: &mut Context<'_>, agent: AgentId) {
        for link in self.meetings.retract(agent) {
            cx.tell(link, Frame::Path(PathFrame::Absent(agent)));
        }
    }
}
