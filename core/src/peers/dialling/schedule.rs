//! When to try each person again, and at which addresses.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::format::address::Address;
use crate::format::id::AgentId;
use crate::format::io::Action;
use crate::format::limits;
use crate::format::time::{Timers, Uptime};
use crate::format::view::DialOutcome;
use crate::lace::store::{StoreResult, Txn};
use crate::state::Context;
use crate::state::contacts::address_book;

const SHORTEST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// The cap on the pause for a first contact. A router forgets an unanswered dial after half a
/// minute. Someone may accept our reply code at any moment, so our router's mapping should stay
/// open, and we should dial them before their own router's mapping closes.
const LONGEST_EAGER_PAUSE: Duration = Duration::from_secs(8);
const EAGER_TIME: Duration = Duration::from_secs(24 * 60 * 60);
/// The least time between two dials of one person that are caused by reports of their address.
const BETWEEN_HINTED_DIALS: Duration = Duration::from_secs(1);
const REPEAT_DELAY: Duration = Duration::from_secs(1);
const REPEAT_PERIOD: Duration = Duration::from_secs(120);
/// The pause between dials is this fraction of how long someone has been out of reach.
const BACK_OFF: u32 = 16;
/// With more unreachable people than this, pauses grow in proportion, so that dialling uses no more
/// bandwidth. Someone who comes back online dials us anyway.
const MOST_AT_FULL_RATE: usize = 16;
/// With so many, people are only probed, except for one at a time. Release 1 answers no probe, and this way
/// a friend who still runs it is found in the end.
const BETWEEN_FULL_DIALS: Duration = Duration::from_secs(10);

/// The schedule of dials. It ignores how a dial ended: when the next is due, either there is a link
/// or there is not.
#[derive(Default)]
pub(crate) struct Dialer {
    out_of_reach_since: BTreeMap<AgentId, Uptime>,
    last_dialled: BTreeMap<AgentId, Uptime>,
    /// The people who have been dialled, and not reached since.
    unreached: BTreeSet<AgentId>,
    next_full_dial: Uptime,
    /// Until when each host has asked us not to come back.
    rests: BTreeMap<AgentId, Uptime>,
    next: Timers<AgentId>,
    /// The addresses that a peer or a beacon has reported for each person, and when such a report
    /// last caused a dial.
    hints: BTreeMap<AgentId, (Vec<Address>, Uptime)>,
    /// How the last dial of each person failed, to show to the user.
    failures: BTreeMap<AgentId, Vec<(Address, DialOutcome)>>,
}

impl Dialer {
    /// Schedules a dial of `agent` now and restarts the back-off, because there is a new reason or
    /// a new address to try.
    pub(crate) fn try_now(&mut self, now: Uptime, agent: AgentId) {
        self.out_of_reach_since.insert(agent, now);
        self.rests.remove(&agent);
        self.next.set(agent, now);
    }

    /// Puts off the dial that will follow the end of our link with `agent`.
    pub(crate) fn rest(&mut self, agent: AgentId, until: Uptime) {
        self.rests.insert(agent, until);
    }

    /// Dials `agent` now, if we are resting from them.
    pub(crate) fn end_rest(&mut self, now: Uptime, agent: AgentId) {
        if self.rests.contains_key(&agent) {
            self.try_now(now, agent);
        }
    }

    /// Schedules a dial after a link with `agent` has ended. A very short link does not restart the
    /// back-off.
    pub(crate) fn lost(&mut self, cx: &mut Context<'_>, agent: AgentId, lasted: Duration) {
        if lasted > limits::DIAL_TIME {
            self.out_of_reach_since.remove(&agent);
        }
        let at =
            self.after_pause(cx, agent).max(self.rests.get(&agent).copied().unwrap_or_default());
        self.next.set(agent, at);
    }

    /// Schedules another turn for `agent`, who is linked, so that a request to them can be
    /// repeated. The repeats back off, and stop after `REPEAT_PERIOD`.
    pub(crate) fn try_later(&mut self, cx: &mut Context<'_>, agent: AgentId, is_new_link: bool) {
        if is_new_link {
            self.out_of_reach_since.remove(&agent);
        }
        let at = self.after_pause(cx, agent) + REPEAT_DELAY;
        if self.out_of_reach_since.get(&agent).is_some_and(|&since| at.since(since) < REPEAT_PERIOD)
        {
            self.next.set(agent, at);
        }
    }

    /// Schedules the next dial of `agent`, in case the current one fails. If `is_eager`, the pause
    /// stays short for the first day.
    pub(crate) fn persist(&mut self, cx: &mut Context<'_>, agent: AgentId, is_eager: bool) {
        let pause = self.after_pause(cx, agent).since(cx.now.uptime);
        let mut at = cx.after(
            pause * self.failures.len().max(MOST_AT_FULL_RATE) as u32 / MOST_AT_FULL_RATE as u32,
        );
        if is_eager && cx.now.uptime.since(self.out_of_reach_since[&agent]) < EAGER_TIME {
            at = at.min(cx.after_about(LONGEST_EAGER_PAUSE));
        }
        self.next.set(agent, at + limits::DIAL_TIME);
    }

    /// Records a report that `agent` is at `addresses`. Returns whether the rate limit allows a
    /// dial now.
    pub(crate) fn hint(
        &mut self,
        now: Uptime,
        agent: AgentId,
        mut addresses: Vec<Address>,
    ) -> bool {
        addresses.retain(Address::is_dialable);
        addresses.truncate(limits::ADDRESSES);
        let dialled = self.hints.get(&agent).map(|(_, dialled)| *dialled);
        let recently = dialled.filter(|dialled| now.since(*dialled) < BETWEEN_HINTED_DIALS);
        self.hints.insert(agent, (addresses, recently.unwrap_or(now)));
        self.failures.remove(&agent);
        recently.is_none()
    }

    /// The addresses at which to dial `agent`, the likeliest first.
    pub(crate) fn addresses(&self, txn: &Txn<'_>, agent: AgentId) -> StoreResult<Vec<Address>> {
        let hinted = self.hints.get(&agent).map_or(&[][..], |(addresses, _)| addresses);
        let known = address_book::addresses(txn, agent)?
            .into_iter()
            .filter(|address| !hinted.contains(address));
        Ok(hinted.iter().cloned().chain(known).collect())
    }

    /// Records a failed dial. Returns whether its outcomes differ from those of the last failure.
    pub(crate) fn failed(&mut self, agent: AgentId, outcomes: Vec<(Address, DialOutcome)>) -> bool {
        self.failures.insert(agent, outcomes.clone()) != Some(outcomes)
    }

    pub(crate) fn failure(&self, agent: AgentId) -> &[(Address, DialOutcome)] {
        self.failures.get(&agent).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn reached(&mut self, agent: AgentId) {
        self.hints.remove(&agent);
        self.rests.remove(&agent);
        self.unreached.remove(&agent);
        self.failures.remove(&agent);
    }

    /// Forgets hints and failures, since we may be on another network. Dialling a false hint would
    /// reveal our new address to whoever planted it.
    pub(crate) fn start_afresh(&mut self) {
        (self.hints, self.failures) = Default::default();
    }

    /// Asks the driver to dial `agent`. Returns false if there is no address to dial.
    pub(crate) fn dial(
        &mut self,
        cx: &mut Context<'_>,
        agent: AgentId,
        addresses: Vec<Address>,
    ) -> bool {
        if addresses.is_empty() {
            return false;
        }
        self.unreached.insert(agent);
        let is_outdated =
            self.failure(agent).iter().any(|(_, how)| *how == DialOutcome::Incompatible);
        if self.unreached.len() <= MOST_AT_FULL_RATE || is_outdated {
            cx.actions.push(Action::Dial { agent, addresses });
        } else if self.next_full_dial <= cx.now.uptime {
            self.next_full_dial = cx.after(BETWEEN_FULL_DIALS);
            cx.actions.push(Action::Dial { agent, addresses });
        } else {
            cx.actions.push(Action::Probe { agent, addresses });
        }
        self.last_dialled.insert(agent, cx.now.uptime);
        true
    }

    pub(crate) fn is_dialling(&self, now: Uptime, agent: AgentId) -> bool {
        self.last_dialled.get(&agent).is_some_and(|&at| now.since(at) <= limits::DIAL_TIME)
    }

    pub(crate) fn give_up(&mut self, agent: AgentId) {
        self.out_of_reach_since.remove(&agent);
        self.unreached.remove(&agent);
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.next.next()
    }

    pub(crate) fn due(&mut self, now: Uptime) -> Option<AgentId> {
        self.next.pop_due(now)
    }

    fn after_pause(&mut self, cx: &mut Context<'_>, agent: AgentId) -> Uptime {
        let since = *self.out_of_reach_since.entry(agent).or_insert(cx.now.uptime);
        pause(cx, since)
    }
}

/// When to next dial someone who has been unreachable from the time `since`.
pub(super) fn pause(cx: &mut Context<'_>, since: Uptime) -> Uptime {
    let pause = cx.now.uptime.since(since) / BACK_OFF;
    cx.after_about(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE))
}
