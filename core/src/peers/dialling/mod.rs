//! Whom to dial and when, and whom to hang up on. A dial reveals our address to the other side, so
//! we dial only people who may know it.

mod introductions;
mod meetings;
mod ring;
mod schedule;

use std::collections::BTreeMap;
use std::time::Duration;

use self::meetings::Meetings;
pub(crate) use self::ring::distance;
use self::ring::{Reach, Rings};
use self::schedule::Dialer;
use crate::format::address::Address;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, SpaceId};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Uptime;
use crate::format::view::DialOutcome;
use crate::lace::store::StoreResult;
use crate::peers::links::{Ended, Links, Overdue};
use crate::peers::relations;
use crate::state::Context;
use crate::state::contacts::{address_blocks, address_book};
use crate::state::invite::introduction;
use crate::state::notes::{self, contact_hints};
use crate::state::private::{Roster, roster};
use crate::state::readers::subscriptions;
use crate::state::social::{contact_settings, follow};

/// How long we stay linked with someone who has ceased to be a friend or a fellow member, so that
/// the news can reach them.
const PARTING_TIME: Duration = Duration::from_secs(15);
/// The same for someone who has been blocked. It is enough for our unfollow to reach them.
const BLOCKING_TIME: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Dialling {
    pub(crate) dialer: Dialer,
    pub(crate) meetings: Meetings,
    pub(crate) rings: Rings,
    /// When to close the links that we dialled to people whom we would no longer dial.
    parting: Option<Uptime>,
    /// When to close the links with people who have been blocked.
    blocking: Option<Uptime>,
}

impl Dialling {
    pub(crate) fn dial_everyone(&mut self, cx: &Context<'_>) -> StoreResult<()> {
        let me = cx.me;
        let hosts = [relations::dialled_for_groups(cx)?, subscriptions::hosts(&cx.txn)?].concat();
        for agent in [follow::followed_by(&cx.txn, me)?, hosts, vec![me]].concat() {
            self.dialer.try_now(cx.now.uptime, agent);
        }
        for roster in roster::all(&cx.txn)? {
            self.rings.schedule_round(cx, roster.space(), 0, None);
        }
        Ok(())
    }

    /// Forgets which dials have failed, since we may be somewhere else now, and dials everyone
    /// again.
    pub(crate) fn start_afresh(&mut self, cx: &Context<'_>) -> StoreResult<()> {
        self.meetings.end_all();
        self.dialer.start_afresh();
        self.rings.restart();
        self.dial_everyone(cx)
    }

    /// Dials `agent` at these addresses, and any that are known already.
    pub(crate) fn call(
        &mut self,
        cx: &mut Context<'_>,
        agent: AgentId,
        addresses: &[Address],
    ) -> StoreResult<()> {
        self.dialer.try_now(cx.now.uptime, agent);
        address_book::remember(&mut cx.txn, agent, addresses)
    }

    /// Makes sure that `agent`, who is no stranger, is linked or being dialled.
    pub(crate) fn reach(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        agent: AgentId,
    ) -> StoreResult<()> {
        self.dialer.try_now(cx.now.uptime, agent);
        let seen: Vec<_> = links.with(agent).map(|(_, link)| Address::Ip(link.address)).collect();
        note_addresses(cx, agent, &seen)
    }

    /// Handles a report, from a peer or a beacon, that `agent` is at `addresses` and has no link
    /// with us. It probes any links that we have with them, and dials if none is usable.
    pub(crate) fn on_address_hint(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        agent: AgentId,
        addresses: Vec<Address>,
    ) -> StoreResult<()> {
        links.probe_all_with(cx, agent, &[]);
        let is_due = self.dialer.hint(cx.now.uptime, agent, addresses);
        if is_due && !self.has_enough_links(cx, links, agent)? {
            self.dial_once(cx, links, agent)?;
        }
        Ok(())
    }

    pub(crate) fn unanswered(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        agent: AgentId,
        outcomes: Vec<(Address, DialOutcome)>,
    ) {
        // A link with one of our own devices says nothing of the others.
        if agent == cx.me || !links.has_usable_link(agent) {
            let how: Vec<_> = outcomes.iter().map(|(_, outcome)| *outcome).collect();
            if self.dialer.failed(agent, outcomes) {
                tracing::info!(?agent, ?how, "a dial has failed");
                cx.changes.note(Subject::Presence);
            }
        }
    }

    /// Records that a link with `agent` is new, or has answered a probe.
    pub(crate) fn found_linked(&mut self, cx: &Context<'_>, agent: AgentId) {
        self.dialer.reached(agent);
        self.meetings.end(agent);
        self.meetings.reconsider_all(cx.now.uptime);
    }

    pub(crate) fn link_ended(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        ended: &Ended,
    ) -> StoreResult<()> {
        let agent = ended.link.agent;
        self.meetings.forget(cx.now.uptime, ended.id);
        if links.established_with(agent).is_none() {
            self.retract_introductions(cx, agent);
        }
        if !relations::is_stranger(cx, agent)? {
            self.dialer.lost(cx, agent, ended.lasted);
            cx.changes.note(Subject::Presence);
        }
        self.retry_in_groups(cx, agent)
    }

    /// Lets `agent` be dialled again in the next round of each group that we share.
    pub(crate) fn retry_in_groups(&mut self, cx: &Context<'_>, agent: AgentId) -> StoreResult<()> {
        for (space, size) in relations::groups_with(cx, agent)? {
            self.rings.schedule_round(cx, space, size, Some(agent));
        }
        Ok(())
    }

    /// Schedules closing our links with anyone who has ceased to be a friend or a fellow member.
    /// The delay lets the news reach them first.
    pub(crate) fn consider_parting(&mut self, cx: &Context<'_>) {
        self.parting.get_or_insert(cx.after(PARTING_TIME));
    }

    /// Schedules closing our links with `agent` if they have been blocked, and dialling them if they
    /// are a fellow member who has been unblocked.
    pub(crate) fn blocked_or_unblocked(
        &mut self,
        cx: &Context<'_>,
        agent: AgentId,
    ) -> StoreResult<()> {
        self.blocking.get_or_insert(cx.after(BLOCKING_TIME));
        self.retry_in_groups(cx, agent)
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        let all = [self.dialer.deadline(), self.rings.deadline(), self.meetings.deadline()];
        all.into_iter().chain([self.parting, self.blocking]).flatten().min()
    }

    /// Closes the links that have been silent for too long, and dials a replacement for each link
    /// whose probe has timed out.
    pub(crate) fn check_silent_links(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
    ) -> StoreResult<()> {
        while let Some(overdue) = links.overdue(cx.now.uptime) {
            match overdue {
                Overdue::Close(link) => links.close(cx, link),
                Overdue::Redial(agent) if relations::is_dialled_anyway(cx, agent)? => {
                    self.dialer.try_now(cx.now.uptime, agent);
                }
                Overdue::Redial(agent) if relations::may_see_us(cx, agent)? => {
                    _ = self.dial_once(cx, links, agent)?
                }
                Overdue::Redial(_) => {}
            }
        }
        Ok(())
    }

    /// Dials and hangs up wherever that is due. Returns the links with people who were due to be
    /// dialled but are linked already.
    pub(crate) fn run_timers(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
    ) -> StoreResult<Vec<(LinkId, AgentId)>> {
        let (now, mut linked) = (cx.now.uptime, Vec::new());
        while let Some(agent) = self.dialer.due(now) {
            if !relations::is_dialled_anyway(cx, agent)? {
                self.dialer.give_up(agent);
            } else if !self.has_enough_links(cx, links, agent)? {
                self.dial(cx, links, agent)?;
            } else if let Some((link, _)) = links.established_with(agent) {
                linked.push((link, agent));
            }
        }
        while let Some(space) = self.rings.due(now) {
            self.run_ring_round(cx, links, space)?;
        }
        while let Some(agent) = self.meetings.due(now) {
            self.ask_for_introduction(cx, links, agent)?;
        }

        if self.parting.take_if(|at| *at <= now).is_some() {
            hang_up_on_outsiders(cx, links)?;
        }
        if self.blocking.take_if(|at| *at <= now).is_some() {
            for (link, agent) in links.all().map(|(id, it)| (id, it.agent)).collect::<Vec<_>>() {
                if contact_settings::is_blocked(&cx.txn, agent)? {
                    links.close(cx, link);
                }
            }
        }
        Ok(linked)
    }

    /// Dials `agent`, now and until there is a link.
    fn dial(&mut self, cx: &mut Context<'_>, links: &Links, agent: AgentId) -> StoreResult<()> {
        if self.dial_once(cx, links, agent)? {
            let is_first_contact = introduction::get(&cx.txn, agent)?.is_some()
                && !follow::follows(&cx.txn, agent, cx.me)?
                || relations::dialled_for_groups(cx)?.contains(&agent);
            self.dialer.persist(cx, agent, is_first_contact);
        }
        Ok(())
    }

    /// Dials `agent` once, with no retry. Returns whether there was an address to dial.
    fn dial_once(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        agent: AgentId,
    ) -> StoreResult<bool> {
        if contact_settings::is_blocked(&cx.txn, agent)? {
            return Ok(false);
        }
        let addresses = match agent == cx.me {
            true => self.missing_devices(cx, links)?,
            false => self.dialer.addresses(&cx.txn, agent)?,
        };
        if !links.has_usable_link(agent) {
            self.meetings.seek(cx.now.uptime, agent);
        }
        Ok(self.dialer.dial(cx, agent, addresses))
    }

    /// Whether we have all the links with `agent` that we need. One is enough for a friend, whose
    /// devices keep each other in step, but each of our own devices needs its own.
    fn has_enough_links(
        &self,
        cx: &Context<'_>,
        links: &Links,
        agent: AgentId,
    ) -> StoreResult<bool> {
        match agent == cx.me {
            true => Ok(self.missing_devices(cx, links)?.is_empty()),
            false => Ok(links.has_usable_link(agent)),
        }
    }

    /// The addresses of our other devices that have no usable link with this one.
    fn missing_devices(&self, cx: &Context<'_>, links: &Links) -> StoreResult<Vec<Address>> {
        let (txn, me) = (&cx.txn, cx.me);
        let own = || links.with(me).map(|it| it.1).filter(|link| link.is_usable());
        let mut taken: Vec<_> = own().map(|link| Address::Ip(link.address)).collect();
        let mut wanted = self.dialer.addresses(txn, me)?;
        for block in address_blocks::of(txn, me)? {
            let device = block.edition.device;
            if device == cx.device || own().any(|link| link.device() == Some(device)) {
                taken.extend_from_slice(&block.addresses);
            } else if !notes::DEVICE_FORGOTTEN.get(txn, &device)? {
                wanted.extend_from_slice(&block.addresses);
            }
        }
        let mut missing = Vec::new();
        for address in wanted {
            if !taken.contains(&address) && !missing.contains(&address) {
                missing.push(address);
            }
        }
        Ok(missing)
    }

    /// Runs a round for one group: dials the members whom we should be linked with, and closes
    /// links that are not needed.
    fn run_ring_round(
        &mut self,
        cx: &mut Context<'_>,
        links: &mut Links,
        space: SpaceId,
    ) -> StoreResult<()> {
        let Some(roster) = Roster::load(&cx.txn, space)? else { return Ok(()) };
        let linked: BTreeMap<_, _> = links.established().map(|(l, agent)| (agent, l)).collect();
        let (mut others, mut spare_links) = (Vec::new(), Vec::new());
        let members =
            if relations::is_seen_in(cx, &roster)? { roster.members()? } else { Vec::new() };
        for (member, _) in members.into_iter().filter(|(member, _)| *member != cx.me) {
            let reach = if let Some(&link) = linked.get(&member) {
                spare_links
                    .extend((!relations::is_dialled_anyway(cx, member)?).then_some((link, member)));
                Reach::Linked
            } else if address_book::addresses(&cx.txn, member)?.is_empty()
                || relations::is_followed(cx, member)?
                || contact_settings::is_blocked(&cx.txn, member)?
            {
                Reach::Passive
            } else {
                Reach::Dialable
            };
            others.push((member, reach));
        }
        for member in self.rings.round(cx, space, others) {
            self.dial_once(cx, links, member)?;
        }

        // A member may depend on a link that they dialled, so such a link is closed only if there
        // are too many. A spare link that we dialled is always closed.
        spare_links.retain(|(_, member)| !self.rings.keeps(*member));
        spare_links.sort_unstable();
        let excess = spare_links.len().saturating_sub(limits::MEMBER_LINKS);
        for (at, (link, _)) in spare_links.into_iter().enumerate() {
            if at < excess || links.get(link).is_some_and(|link| link.is_ours) {
                links.close(cx, link);
            }
        }
        Ok(())
    }
}

/// Records `agent`'s addresses. Our own are left out of the address book, since each of our devices
/// is found by its own address block.
pub(crate) fn note_addresses(
    cx: &mut Context<'_>,
    agent: AgentId,
    addresses: &[Address],
) -> StoreResult<()> {
    if agent != cx.me {
        address_book::remember(&mut cx.txn, agent, addresses)?;
    }
    contact_hints::friend_located(cx, agent)
}

/// Closes the links that we dialled to people whom we would no longer dial. Such a link would
/// migrate with us to our next network, and reveal that address to the peer.
pub(crate) fn hang_up_on_outsiders(cx: &mut Context<'_>, links: &mut Links) -> StoreResult<()> {
    let ours = links.all().filter(|(_, link)| link.is_ours);
    for (link, agent) in ours.map(|(id, link)| (id, link.agent)).collect::<Vec<_>>() {
        if !relations::may_see_us(cx, agent)? {
            links.close(cx, link);
        }
    }
    Ok(())
}
