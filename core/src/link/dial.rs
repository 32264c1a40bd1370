//! Where people were last reached, and when to try them again.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::context::Context;
use crate::engine::Action;
use crate::id::AgentId;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::{Timers, Uptime};
use crate::view::DialOutcome;
use crate::{Address, limits};

const SHORTEST_PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// A router forgets an unanswered dial after half a minute. Someone who may be accepting our reply
/// code at any moment should find it open, and be dialled before theirs closes.
const LONGEST_EAGER_PAUSE: Duration = Duration::from_secs(8);
const EAGER_TIME: Duration = Duration::from_secs(24 * 60 * 60);
/// What others say of where someone is causes no more dials than this allows.
const BETWEEN_HINTED_DIALS: Duration = Duration::from_secs(1);
const ASKING_AGAIN: Duration = Duration::from_secs(1);
const ASKING_TIME: Duration = Duration::from_secs(120);
/// The pause between dials is this fraction of how long someone has been out of reach.
const BACK_OFF: u32 = 16;
/// With more people out of reach than this, pauses grow in proportion, so that dials take no more
/// of the line. Whoever comes back dials us too.
const FEW: usize = 16;

/// The newest first.
const ADDRESSES: Table<AgentId, Vec<Address>> = Table::new(Tag::Addresses);

pub(crate) fn addresses(txn: &Txn<'_>, agent: AgentId) -> Stored<Vec<Address>> {
    ADDRESSES.get_or_default(txn, &agent)
}

pub(crate) fn remember(txn: &mut Txn<'_>, agent: AgentId, newest: &[Address]) -> Stored<()> {
    let known = addresses(txn, agent)?;
    let older = known.iter().filter(|address| !newest.contains(address));
    let mut merged: Vec<_> =
        newest.iter().chain(older).filter(|a| a.is_dialable()).cloned().collect();
    while merged.len() > limits::ADDRESSES {
        // A host name outlasts the addresses that it has stood for, so the newest one is kept.
        let host = merged.iter().position(|address| matches!(address, Address::Host(..)));
        merged.remove(merged.len() - if host == Some(merged.len() - 1) { 2 } else { 1 });
    }
    if merged != known {
        ADDRESSES.put(txn, &agent, &merged);
    }
    Ok(())
}

/// Adds addresses that may be older than those known, and says whether any is new.
pub(crate) fn remember_too(txn: &mut Txn<'_>, agent: AgentId, others: &[Address]) -> Stored<bool> {
    let mut merged = addresses(txn, agent)?;
    let new: Vec<_> = others.iter().filter(|other| !merged.contains(other)).cloned().collect();
    merged.truncate(limits::ADDRESSES.saturating_sub(new.len()));
    merged.extend_from_slice(&new);
    remember(txn, agent, &merged).map(|()| !new.is_empty())
}

pub(crate) fn forget_addresses(txn: &mut Txn<'_>, agent: AgentId) {
    ADDRESSES.remove(txn, &agent);
}

/// The schedule of dials. It does not go by how one ended: by the next, there is a link or not.
#[derive(Default)]
pub(crate) struct Dialer {
    out_of_reach_since: BTreeMap<AgentId, Uptime>,
    last_dialled: BTreeMap<AgentId, Uptime>,
    next: Timers<AgentId>,
    /// Where people are said to be by a peer or a beacon, and when that last caused a dial.
    hints: BTreeMap<AgentId, (Vec<Address>, Uptime)>,
    /// How the last dial failed, to tell the person.
    failures: BTreeMap<AgentId, Vec<(Address, DialOutcome)>>,
}

impl Dialer {
    /// There is a new reason or a new address to try `agent`.
    pub(crate) fn try_now(&mut self, now: Uptime, agent: AgentId) {
        self.out_of_reach_since.insert(agent, now);
        self.next.set(agent, now);
    }

    /// A link with `agent` has ended. One that hardly lasted does not restart the back-off.
    pub(crate) fn lost(&mut self, cx: &mut Context<'_>, agent: AgentId, lasted: Duration) {
        if lasted > limits::DIAL_TIME {
            self.out_of_reach_since.remove(&agent);
        }
        let at = self.after_pause(cx, agent);
        self.next.set(agent, at);
    }

    /// `agent` is linked, and has been asked something that is worth asking again for a while.
    pub(crate) fn try_later(&mut self, cx: &mut Context<'_>, agent: AgentId, is_new_link: bool) {
        if is_new_link {
            self.out_of_reach_since.remove(&agent);
        }
        let at = self.after_pause(cx, agent) + ASKING_AGAIN;
        if self.out_of_reach_since.get(&agent).is_some_and(|&since| at.since(since) < ASKING_TIME) {
            self.next.set(agent, at);
        }
    }

    /// `agent` is being dialled, and is to be again until there is a link.
    pub(crate) fn persist(&mut self, cx: &mut Context<'_>, agent: AgentId, is_eager: bool) {
        let pause = self.after_pause(cx, agent).since(cx.now.uptime);
        let mut at = cx.after(pause * self.failures.len().max(FEW) as u32 / FEW as u32);
        if is_eager && cx.now.uptime.since(self.out_of_reach_since[&agent]) < EAGER_TIME {
            at = at.min(cx.after_about(LONGEST_EAGER_PAUSE));
        }
        self.next.set(agent, at + limits::DIAL_TIME);
    }

    /// `agent` is said to be at `addresses`. Says whether that is a reason to dial now.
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

    /// Where `agent` is dialled, the likeliest first.
    pub(crate) fn addresses(&self, txn: &Txn<'_>, agent: AgentId) -> Stored<Vec<Address>> {
        let hinted = self.hints.get(&agent).map_or(&[][..], |(addresses, _)| addresses);
        let known = addresses(txn, agent)?.into_iter().filter(|address| !hinted.contains(address));
        Ok(hinted.iter().cloned().chain(known).collect())
    }

    /// A dial has failed. Says whether it did so in another way than the last.
    pub(crate) fn failed(&mut self, agent: AgentId, outcomes: Vec<(Address, DialOutcome)>) -> bool {
        self.failures.insert(agent, outcomes.clone()) != Some(outcomes)
    }

    pub(crate) fn failure(&self, agent: AgentId) -> &[(Address, DialOutcome)] {
        self.failures.get(&agent).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn reached(&mut self, agent: AgentId) {
        self.hints.remove(&agent);
        self.failures.remove(&agent);
    }

    /// We may be somewhere else. A hint that was planted would show its planter where.
    pub(crate) fn start_afresh(&mut self) {
        (self.hints, self.failures) = Default::default();
    }

    /// Says whether there was an address to dial.
    pub(crate) fn dial(
        &mut self,
        cx: &mut Context<'_>,
        agent: AgentId,
        addresses: Vec<Address>,
    ) -> bool {
        if addresses.is_empty() {
            return false;
        }
        cx.actions.push(Action::Dial { agent, addresses });
        self.last_dialled.insert(agent, cx.now.uptime);
        true
    }

    pub(crate) fn is_dialling(&self, now: Uptime, agent: AgentId) -> bool {
        self.last_dialled.get(&agent).is_some_and(|&at| now.since(at) <= limits::DIAL_TIME)
    }

    pub(crate) fn give_up(&mut self, agent: AgentId) {
        self.out_of_reach_since.remove(&agent);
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

/// When to try again for someone who has been out of reach `since` then.
pub(super) fn pause(cx: &mut Context<'_>, since: Uptime) -> Uptime {
    let pause = cx.now.uptime.since(since) / BACK_OFF;
    cx.after_about(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::MemoryStore;

    #[test]
    fn changing_addresses_never_push_a_host_name_out() {
        let (store, agent) = (MemoryStore::default(), AgentId::from_bytes([1; 32]));
        let mut txn = Txn::new(&store);
        let address = |text: &str| text.parse::<Address>().unwrap();
        remember(&mut txn, agent, &[address("home.example.org:1")]).unwrap();
        (1..=20).for_each(|n| {
            remember(&mut txn, agent, &[address(&format!("192.0.2.{n}:1"))]).unwrap()
        });

        let known = addresses(&txn, agent).unwrap();
        assert_eq!(known.len(), limits::ADDRESSES);
        assert_eq!(
            [&known[0], &known[known.len() - 1]],
            [&address("192.0.2.20:1"), &address("home.example.org:1")]
        );
    }
}
