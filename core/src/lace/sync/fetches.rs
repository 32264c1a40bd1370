//! Our fetching from one peer: what they have been asked, what waits its turn, and how they have done.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use super::lack::Urgency;
use crate::format::id::{ChainId, Position, Space, Topic};
use crate::format::limits;
use crate::format::time::Uptime;
use crate::format::wire::{FetchId, Wanted};

/// How long a page may take. The timeout grows with each strike, so that a slow link succeeds in
/// the end.
const STALL_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Fetches {
    /// The fetches that have not been answered, the oldest first.
    pub(super) asked: VecDeque<Asked>,
    pub(super) last_id: FetchId,
    /// Chains to fetch from this peer when it is free.
    pub(super) queued: BTreeSet<(Urgency, ChainId)>,
    /// For each backlog that comes oldest first and needs more pages, the last block of the latest page.
    pub(super) resume: BTreeMap<ChainId, Position>,
    /// The last missing body that this peer has been asked for.
    pub(super) bodies_asked: BTreeMap<ChainId, Position>,
    /// The last few blocks of each chain that this peer seemed to have, and was asked for to no avail. On a
    /// chain that has forked, that is no fault of theirs.
    in_vain: BTreeMap<ChainId, VecDeque<Position>>,
    /// When this peer last failed us on each chain. The peer that failed longest ago is asked
    /// first, so that bad peers, however many, cannot keep a good one from being asked.
    pub(super) failed: BTreeMap<ChainId, Uptime>,
    pub(super) strikes: u32,
    pub(super) resting_until: Uptime,
}

pub(super) struct Asked {
    pub(super) id: FetchId,
    pub(super) chain: ChainId,
    pub(super) wanted: Wanted,
    /// Whether the peer may have gained what we asked for, or our access may have changed, since we asked.
    /// The answer may then be out of date.
    pub(super) may_be_stale: bool,
}

impl Fetches {
    /// Drops everything asked or queued, and returns the chains concerned.
    pub(super) fn abandon(&mut self) -> BTreeSet<ChainId> {
        let chains = self.chains().collect();
        (self.asked, self.queued) = Default::default();
        chains
    }

    /// The chains that are asked for or queued.
    pub(super) fn chains(&self) -> impl Iterator<Item = ChainId> {
        self.asked
            .iter()
            .map(|asked| asked.chain)
            .chain(self.queued.iter().map(|(_, chain)| *chain))
    }

    /// Forgets what of `topic` this peer has been asked for in vain, since it may be able to give it now.
    pub(super) fn ask_again(&mut self, topic: Topic) {
        self.bodies_asked.retain(|chain, _| chain.topic != topic);
        self.in_vain.retain(|chain, _| chain.topic != topic);
        self.asked.iter_mut().for_each(|asked| asked.may_be_stale |= asked.chain.topic == topic);
    }

    pub(super) fn bodies_asked(&self, chain: ChainId) -> Option<Position> {
        self.bodies_asked.get(&chain).copied()
    }

    pub(super) fn note_in_vain(&mut self, chain: ChainId, position: Position) {
        let latest = self.in_vain.entry(chain).or_default();
        latest.push_front(position);
        latest.truncate(4 * limits::FLOORS);
    }

    pub(super) fn was_in_vain(&self, chain: ChainId, position: Position) -> bool {
        self.in_vain.get(&chain).is_some_and(|latest| latest.contains(&position))
    }

    pub(super) fn note_failure(&mut self, chain: ChainId, now: Uptime) {
        self.failed.insert(chain, now);
    }

    pub(super) fn under_way(&self, chain: ChainId) -> usize {
        self.asked.iter().filter(|asked| asked.chain == chain).count()
    }

    pub(super) fn is_full(&self) -> bool {
        self.asked.len() >= limits::FETCHES_PER_LINK
    }

    /// Whether a fetch of this `urgency` may be sent now. Earlier posts wait while any chat is coming.
    pub(super) fn is_free_for(&self, urgency: Urgency, now: Uptime) -> bool {
        let has_chat = || self.asked.iter().any(|asked| asked.chain.topic.space != Space::Public);
        !self.is_full()
            && self.resting_until <= now
            && self.queued.first().is_none_or(|(first, _)| urgency <= *first)
            && !(matches!(urgency, Urgency::Backlog(_)) && has_chat())
    }

    pub(super) fn stall_timeout(&self) -> Duration {
        STALL_TIMEOUT * (1 + self.strikes)
    }
}
