//! Which fellow members to link with, so that a group of any size holds together on a few links.
//!
//! Ids make a ring. Each member links with the next one on it who can be reached, and keeps trying
//! those before. That connects all who are online, and mends a partition. Seen from the member, the
//! ring also falls into arcs, each four times as long as the one before, and one link into each arc
//! keeps the way between any two members short.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::dial::pause;
use crate::context::Context;
use crate::id::{AgentId, SpaceId, abbreviate};
use crate::limits;
use crate::time::{Timers, Uptime};

/// With no more others than this, each is an arc of their own.
const LINK_WITH_ALL: usize = 8;
/// How long changes are gathered, and how much longer for each member, since a round reads them all.
const GATHERING: Duration = Duration::from_millis(50);
const GATHERING_PER_MEMBER: Duration = Duration::from_millis(5);

/// Our linking in each group.
#[derive(Default)]
pub(crate) struct Rings {
    rings: BTreeMap<SpaceId, Ring>,
    rounds: Timers<SpaceId>,
}

#[derive(Default)]
struct Ring {
    /// The members whose links we depend on.
    kept: BTreeSet<AgentId>,
    /// Those who have been dialled since the last time that all had been.
    tried: BTreeSet<AgentId>,
    dials_left: usize,
    refill: Uptime,
    lacking_since: Option<Uptime>,
}

/// What a round knows of one other member.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Linked,
    Dialable,
    /// We have no address, or dial them anyway as a friend.
    Passive,
}

impl Rings {
    /// Something has changed in a group of `size`, perhaps to make `member` worth dialling again.
    pub(crate) fn stir(
        &mut self,
        cx: &Context<'_>,
        space: SpaceId,
        size: usize,
        member: Option<AgentId>,
    ) {
        if let Some((ring, member)) = self.rings.get_mut(&space).zip(member) {
            ring.tried.remove(&member);
        }
        let gathering = GATHERING + GATHERING_PER_MEMBER * u32::try_from(size).unwrap_or(u32::MAX);
        self.rounds.no_later_than(space, cx.after(gathering));
    }

    /// Chooses the links to keep among `others`, and returns whom to dial now.
    pub(crate) fn round(
        &mut self,
        cx: &mut Context<'_>,
        space: SpaceId,
        others: Vec<(AgentId, Reach)>,
    ) -> Vec<AgentId> {
        let (ring, now) = (self.rings.entry(space).or_default(), cx.now.uptime);
        let mut wanted = Vec::new();
        ring.kept.clear();
        for arc in arcs(cx.me, others) {
            let linked = arc.iter().position(|(_, reach)| *reach == Reach::Linked);
            let worth_trying = match linked {
                Some(_) if !ring.kept.is_empty() => 0,
                linked => linked.unwrap_or(arc.len()),
            };
            ring.kept.extend(linked.map(|at| arc[at].0));
            let dialable =
                arc[..worth_trying].iter().filter(|(_, reach)| *reach == Reach::Dialable);
            wanted.extend(dialable.map(|(member, _)| *member).enumerate());
        }
        if wanted.is_empty() {
            ring.lacking_since = None;
            return Vec::new();
        }

        // The nearest of each arc come before the second nearest of any.
        wanted.sort_by_key(|(place_in_arc, _)| *place_in_arc);
        let since = *ring.lacking_since.get_or_insert(now);
        if ring.refill <= now {
            (ring.refill, ring.dials_left) =
                (pause(cx, since) + limits::DIAL_TIME, limits::FELLOW_DIALS);
            if wanted.iter().all(|(_, member)| ring.tried.contains(member)) {
                ring.tried.clear();
            }
        }
        // Each link costs a full disclosure, so the first try is one member of each arc.
        let has_failed = now.since(since) >= limits::DIAL_TIME;
        wanted.retain(|(place_in_arc, member)| {
            (*place_in_arc == 0 || has_failed) && !ring.tried.contains(member)
        });
        let untried = wanted.into_iter().map(|(_, member)| member);
        let dials: Vec<_> = untried.take(ring.dials_left).collect();
        ring.dials_left -= dials.len();
        ring.tried.extend(&dials);
        self.rounds.no_later_than(space, ring.refill);
        dials
    }

    /// Whoever could not be reached may be within reach now.
    pub(crate) fn restart(&mut self) {
        for ring in self.rings.values_mut() {
            *ring = Ring { kept: std::mem::take(&mut ring.kept), ..Ring::default() };
        }
    }

    pub(crate) fn keeps(&self, agent: AgentId) -> bool {
        self.rings.values().any(|ring| ring.kept.contains(&agent))
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.rounds.next()
    }

    pub(crate) fn due(&mut self, now: Uptime) -> Option<SpaceId> {
        self.rounds.pop_due(now)
    }
}

/// `others` by arc, and in each the nearest first.
fn arcs<T>(me: AgentId, mut others: Vec<(AgentId, T)>) -> Vec<Vec<(AgentId, T)>> {
    let distance =
        |other: AgentId| abbreviate(other.as_bytes()).wrapping_sub(abbreviate(me.as_bytes()));
    others.sort_by_key(|(other, _)| distance(*other));
    let (is_small, mut arcs) = (others.len() <= LINK_WITH_ALL, BTreeMap::<_, Vec<_>>::new());
    for (at, other) in others.into_iter().enumerate() {
        let arc = if is_small { at } else { (distance(other.0).leading_zeros() / 2) as usize };
        arcs.entry(arc).or_default().push(other);
    }
    arcs.into_values().collect()
}
