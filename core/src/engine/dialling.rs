//! Whom to dial and when, and whom to hang up on. A dial shows the other side our address, so only
//! those who may see that are ever dialled.

use std::time::Duration;

use super::step::Step;
use crate::Address;
use crate::id::AgentId;
use crate::invite::introduction;
use crate::link::{self, Overdue};
use crate::notes::leads;
use crate::private::roster;
use crate::social::follow;
use crate::store::Stored;
use crate::view::DialOutcome;

const PARTING_TIME: Duration = Duration::from_secs(15);

impl Step<'_> {
    pub(super) fn dial_everyone(&mut self) -> Stored<()> {
        let me = self.cx.me;
        for agent in [follow::followed_by(&self.cx.txn, me)?, self.callees()?, vec![me]].concat() {
            self.engine.dialer.try_now(self.cx.now.uptime, agent);
        }
        for roster in roster::all(&self.cx.txn)? {
            self.engine.rings.stir(&self.cx, roster.space(), 0, None);
        }
        Ok(())
    }

    /// Makes sure that `agent`, who is no stranger, is linked or being dialled.
    pub(super) fn reach(&mut self, agent: AgentId) -> Stored<()> {
        self.engine.dialer.try_now(self.cx.now.uptime, agent);
        let seen: Vec<_> =
            self.engine.links.with(agent).map(|(_, link)| Address::Ip(link.address)).collect();
        self.locate(agent, &seen)
    }

    /// Notes where someone is. Our own devices are each found by their own address block.
    pub(super) fn locate(&mut self, agent: AgentId, addresses: &[Address]) -> Stored<()> {
        if agent != self.cx.me {
            link::remember(&mut self.cx.txn, agent, addresses)?;
        }
        leads::friend_located(&mut self.cx, agent)
    }

    /// Whether a dial is not called for. One link serves for a friend, whose devices keep each other
    /// in step, but each of our own needs one.
    pub(super) fn is_in_order(&self, agent: AgentId) -> Stored<bool> {
        match agent == self.cx.me {
            true => Ok(self.missing_devices()?.is_empty()),
            false => Ok(self.engine.links.are_in_order_with(agent)),
        }
    }

    pub(super) fn run_link_timers(&mut self) -> Stored<()> {
        let now = self.cx.now.uptime;
        while let Some(overdue) = self.engine.links.overdue(now) {
            match overdue {
                Overdue::Close(link) => self.close(link)?,
                Overdue::Redial(agent) if self.is_dialled_anyway(agent)? => {
                    self.engine.dialer.try_now(now, agent);
                }
                Overdue::Redial(agent) if self.may_see_us(agent)? => _ = self.dial_once(agent)?,
                Overdue::Redial(_) => {}
            }
        }
        while let Some(agent) = self.engine.dialer.due(now) {
            if !self.is_dialled_anyway(agent)? {
                self.engine.dialer.give_up(agent);
            } else if !self.is_in_order(agent)? {
                self.dial(agent)?;
            } else if let Some((link, _)) = self.engine.links.established_with(agent) {
                self.apply_to(link, agent, false)?;
            }
        }
        while let Some(space) = self.engine.rings.due(now) {
            self.link_in(space)?;
        }
        while let Some(agent) = self.engine.meetings.due(now) {
            self.ask_for_introduction(agent)?;
        }
        if self.engine.roll_call.take_if(|at| *at <= now).is_some() {
            self.note_who_is_linked(self.cx.now.wall)?;
        }
        if self.engine.parting.take_if(|at| *at <= now).is_some() {
            self.hang_up_on_outsiders()?;
        }
        Ok(())
    }

    /// Someone may have ceased to be a friend or a fellow member. They get a moment to hear of it.
    pub(super) fn consider_parting(&mut self) {
        self.engine.parting.get_or_insert(self.cx.after(PARTING_TIME));
    }

    /// A link that we dialled would follow us to our next network, and show them where that is.
    pub(super) fn hang_up_on_outsiders(&mut self) -> Stored<()> {
        let ours = self.engine.links.all().filter(|(_, link)| link.is_ours);
        for (link, agent) in ours.map(|(id, link)| (id, link.agent)).collect::<Vec<_>>() {
            if !self.may_see_us(agent)? {
                self.close(link)?;
            }
        }
        Ok(())
    }

    /// Dials `agent`, now and until there is a link.
    fn dial(&mut self, agent: AgentId) -> Stored<()> {
        if self.dial_once(agent)? {
            let is_first_contact = introduction::get(&self.cx.txn, agent)?.is_some()
                && !follow::follows(&self.cx.txn, agent, self.cx.me)?
                || self.callees()?.contains(&agent);
            self.engine.dialer.persist(&mut self.cx, agent, is_first_contact);
        }
        Ok(())
    }

    /// Says whether there was an address to dial.
    pub(super) fn dial_once(&mut self, agent: AgentId) -> Stored<bool> {
        let addresses = match agent == self.cx.me {
            true => self.missing_devices()?,
            false => self.engine.dialer.addresses(&self.cx.txn, agent)?,
        };
        if !self.engine.links.are_in_order_with(agent) {
            self.engine.meetings.seek(self.cx.now.uptime, agent);
        }
        Ok(self.engine.dialer.dial(&mut self.cx, agent, addresses))
    }

    pub(super) fn unanswered(&mut self, agent: AgentId, outcomes: Vec<(Address, DialOutcome)>) {
        if !self.engine.links.are_in_order_with(agent) {
            self.cx.changes.people |= self.engine.dialer.failed(agent, outcomes);
        }
    }

    /// A link with `agent` is new, or has turned out to work after all.
    pub(super) fn found_linked(&mut self, agent: AgentId) {
        self.engine.dialer.reached(agent);
        self.engine.meetings.end(agent);
        self.engine.meetings.reconsider_all(self.cx.now.uptime);
    }

    /// Whether we want a link with `agent` for another reason than a group that we are both in.
    /// A mere follower is never dialled, since that would show them where we are.
    pub(super) fn is_dialled_anyway(&self, agent: AgentId) -> Stored<bool> {
        Ok(follow::follows(&self.cx.txn, self.cx.me, agent)? || self.callees()?.contains(&agent))
    }

    /// Whether we would dial `agent` at all, and so show them our address.
    pub(super) fn may_see_us(&self, agent: AgentId) -> Stored<bool> {
        Ok(self.is_dialled_anyway(agent)? || !self.groups_with(agent)?.is_empty())
    }
}
