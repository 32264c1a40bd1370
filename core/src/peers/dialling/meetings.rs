//! Who has been asked to introduce us to whom, and whom we have introduced.
//!
//! No request is repeated on a timer. A peer is asked about a person once on each link, and tells
//! us if that person goes offline. A person who comes online later asks for an introduction
//! themselves.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use crate::format::id::AgentId;
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::{Timers, Uptime};
use std::collections::btree_map::Entry;

/// How long a direct dial runs before we ask for an introduction, and how long new links are
/// gathered before we ask on them.
const HEAD_START: Duration = Duration::from_millis(400);
/// How long to wait for a peer's answer. A peer who refuses to introduce us sends none.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(2);
/// The most peers to ask about one person, and the most introductions to try before giving up.
const MOST_ASKED: usize = 8;
const MOST_INTRODUCTIONS: usize = 2;

/// For each peer who was asked, whether they are linked with the person sought, or `None` until
/// they answer.
type Answers = BTreeMap<LinkId, Option<bool>>;

#[derive(Default)]
pub(crate) struct Meetings {
    sought: BTreeMap<AgentId, Answers>,
    due: Timers<AgentId>,
    /// Pairs of a person and a link on which we have said that the person is linked with us.
    introduced: BTreeSet<(AgentId, LinkId)>,
}

impl Meetings {
    /// Records that `agent` is being dialled. Unless that succeeds soon, peers are asked for an
    /// introduction.
    pub(crate) fn seek(&mut self, now: Uptime, agent: AgentId) {
        if let Entry::Vacant(entry) = self.sought.entry(agent) {
            entry.insert(Answers::new());
            self.reconsider(now, agent);
        }
    }

    /// Stops seeking `agent`, and forgets what peers have said about them.
    pub(crate) fn end(&mut self, agent: AgentId) {
        self.sought.remove(&agent);
        self.due.cancel(agent);
    }

    pub(crate) fn end_all(&mut self) {
        (self.sought, self.due) = Default::default();
    }

    /// Schedules asking about `agent` again, since there may be a new peer who knows them.
    pub(crate) fn reconsider(&mut self, now: Uptime, agent: AgentId) {
        if self.sought.get(&agent).is_some_and(may_ask_more) {
            self.due.no_later_than(agent, now + HEAD_START);
        }
    }

    pub(crate) fn reconsider_all(&mut self, now: Uptime) {
        for (agent, _) in self.sought.iter().filter(|(_, answers)| may_ask_more(answers)) {
            self.due.no_later_than(*agent, now + HEAD_START);
        }
    }

    pub(crate) fn would_ask(&self, link: LinkId, agent: AgentId) -> bool {
        self.sought
            .get(&agent)
            .is_some_and(|answers| may_ask_more(answers) && !answers.contains_key(&link))
    }

    pub(crate) fn asked(&mut self, now: Uptime, link: LinkId, agent: AgentId) {
        self.sought.entry(agent).or_default().insert(link, None);
        self.due.set(agent, now + ANSWER_TIMEOUT);
    }

    /// Records a peer's answer on whether it is linked with `agent`. Returns whether the answer is
    /// new.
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

    /// The links whose peer has said that it is linked with `agent`, or if `is_there` is false,
    /// that it is not.
    pub(crate) fn links_that_say(
        &self,
        agent: AgentId,
        is_there: bool,
    ) -> impl Iterator<Item = LinkId> {
        let answers = self.sought.get(&agent).into_iter().flatten();
        answers.filter(move |(_, answer)| **answer == Some(is_there)).map(|(link, _)| *link)
    }

    pub(crate) fn record_introduction(&mut self, agent: AgentId, link: LinkId) {
        self.introduced.insert((agent, link));
    }

    /// Forgets our introductions of `agent`, who has gone offline. Returns the links to tell.
    pub(crate) fn retract(&mut self, agent: AgentId) -> Vec<LinkId> {
        let theirs = (agent, LinkId(0))..=(agent, LinkId(u64::MAX));
        self.introduced.extract_if(theirs, |_| true).map(|(_, link)| link).collect()
    }

    pub(crate) fn forget(&mut self, now: Uptime, link: LinkId) {
        self.introduced.retain(|(_, told)| *told != link);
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

/// Whether more peers may be asked.
fn may_ask_more(answers: &Answers) -> bool {
    let introductions = answers.values().filter(|answer| **answer == Some(true)).count();
    answers.len() < MOST_ASKED && introductions < MOST_INTRODUCTIONS
}
