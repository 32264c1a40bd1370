//! Who has been asked to introduce us to whom, and whom we have introduced.
//!
//! Nothing here repeats on a timer. A peer is asked about a person once on each link, and tells us
//! if that person goes. If they come later, it is they who ask.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::LinkId;
use crate::id::AgentId;
use crate::limits;
use crate::time::{Timers, Uptime};

/// How long a plain dial has to itself, and how long new links are gathered.
const HEAD_START: Duration = Duration::from_millis(400);
/// A peer who will not say where someone is says nothing.
const PATIENCE: Duration = Duration::from_secs(2);
/// Peers who are asked about one person, and of those, who introduce us in vain.
const MOST_ASKED: usize = 8;
const MOST_INTRODUCTIONS: usize = 2;

/// For each peer who was asked, whether they are linked with the person, once they have said.
type Answers = BTreeMap<LinkId, Option<bool>>;

#[derive(Default)]
pub(crate) struct Meetings {
    sought: BTreeMap<AgentId, Answers>,
    due: Timers<AgentId>,
    /// Who has been told on which link that a person is with us.
    vouched: BTreeSet<(AgentId, LinkId)>,
}

impl Meetings {
    /// `agent` is being dialled. Unless that works soon, others are asked to help.
    pub(crate) fn seek(&mut self, now: Uptime, agent: AgentId) {
        if let Entry::Vacant(entry) = self.sought.entry(agent) {
            entry.insert(Answers::new());
            self.reconsider(now, agent);
        }
    }

    /// `agent` is linked, or is no longer where all that was said of them put them.
    pub(crate) fn end(&mut self, agent: AgentId) {
        self.sought.remove(&agent);
        self.due.cancel(agent);
    }

    pub(crate) fn end_all(&mut self) {
        (self.sought, self.due) = Default::default();
    }

    /// There may be a new peer who knows `agent`.
    pub(crate) fn reconsider(&mut self, now: Uptime, agent: AgentId) {
        if self.sought.get(&agent).is_some_and(is_open) {
            self.due.no_later_than(agent, now + HEAD_START);
        }
    }

    pub(crate) fn reconsider_all(&mut self, now: Uptime) {
        for (agent, _) in self.sought.iter().filter(|(_, answers)| is_open(answers)) {
            self.due.no_later_than(*agent, now + HEAD_START);
        }
    }

    pub(crate) fn would_ask(&self, link: LinkId, agent: AgentId) -> bool {
        self.sought
            .get(&agent)
            .is_some_and(|answers| is_open(answers) && !answers.contains_key(&link))
    }

    pub(crate) fn asked(&mut self, now: Uptime, link: LinkId, agent: AgentId) {
        self.sought.entry(agent).or_default().insert(link, None);
        self.due.set(agent, now + PATIENCE);
    }

    /// A peer has said whether `agent` is with them. Says whether that is news.
    pub(crate) fn heard(
        &mut self,
        now: Uptime,
        link: LinkId,
        agent: AgentId,
        is_there: bool,
    ) -> bool {
        let Some(answers) = self.sought.get_mut(&agent) else { return false };
        self.due.set(agent, if is_there { now + limits::DIAL_TIME } else { now });
        answers.insert(link, Some(is_there)) != Some(Some(is_there))
    }

    /// The links on which it has been said that `agent` is there, or else that they are not.
    pub(crate) fn witnesses(&self, agent: AgentId, is_there: bool) -> impl Iterator<Item = LinkId> {
        let answers = self.sought.get(&agent).into_iter().flatten();
        answers.filter(move |(_, answer)| **answer == Some(is_there)).map(|(link, _)| *link)
    }

    pub(crate) fn vouch(&mut self, agent: AgentId, link: LinkId) {
        self.vouched.insert((agent, link));
    }

    /// `agent` has gone. These are the links on which to say so.
    pub(crate) fn retract(&mut self, agent: AgentId) -> Vec<LinkId> {
        let theirs = (agent, LinkId(0))..=(agent, LinkId(u64::MAX));
        self.vouched.extract_if(theirs, |_| true).map(|(_, link)| link).collect()
    }

    pub(crate) fn forget(&mut self, now: Uptime, link: LinkId) {
        self.vouched.retain(|(_, told)| *told != link);
        for (agent, answers) in &mut self.sought {
            if answers.remove(&link).is_some() {
                self.due.no_later_than(*agent, now + HEAD_START);
            }
        }
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.due.next()
    }

    pub(crate) fn due(&mut self, now: Uptime) -> Option<AgentId> {
        self.due.pop_due(now)
    }
}

fn is_open(answers: &Answers) -> bool {
    let introductions = answers.values().filter(|answer| **answer == Some(true)).count();
    answers.len() < MOST_ASKED && introductions < MOST_INTRODUCTIONS
}
