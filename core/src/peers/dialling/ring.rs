//! Which fellow members to link with, so that a group of any size holds together on a few links.
//!
//! The members' ids form a ring. Each member links with the next reachable member on the ring, and
//! keeps trying any unreachable ones that are nearer. That connects everyone who is online, and
//! heals a partition. Each member also divides the ring into arcs, each four times as long as the
//! one before. One link into each arc keeps the path between any two members short.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::schedule::pause;
use crate::format::id::{AgentId, SpaceId, abbreviate};
use crate::format::limits;
use crate::format::time::{Timers, Uptime};
use crate::state::Context;

/// In a group with at most this many other members, each of them gets an arc, so all are dialled.
const LINK_WITH_ALL: usize = 8;
/// How long changes are gathered before a round. The delay grows with the group, since a round
/// reads every member.
const BATCH_DELAY: Duration = Duration::from_millis(50);
const BATCH_DELAY_PER_MEMBER: Duration = Duration::from_millis(5);

/// The ring of each group, and when its next round of dialling is due.
#[derive(Default)]
pub(crate) struct Rings {
    rings: BTreeMap<SpaceId, Ring>,
    rounds: Timers<SpaceId>,
}

#[derive(Default)]
struct Ring {
    /// The members whose links we depend on.
    kept: BTreeSet<AgentId>,
    /// The members dialled in the current cycle. It is cleared once every wanted member has been
    /// tried.
    tried: BTreeSet<AgentId>,
    dials_left: usize,
    /// When `dials_left` is next reset.
    refill: Uptime,
    /// Since when we have lacked a link that we want.
    lacking_since: Option<Uptime>,
}

/// What a round knows of one other member.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reach {
    Linked,
    Dialable,
    /// The ring does not dial them: we have no address for them, or follow them and so dial them
    /// anyway.
    Passive,
}

impl Rings {
    /// Schedules a round for a group of `size` members, after a change. If a `member` is given,
    /// they may be dialled again even if they have been tried.
    pub(crate) fn schedule_round(
        &mut self,
        cx: &Context<'_>,
        space: SpaceId,
        size: usize,
        member: Option<AgentId>,
    ) {
        if let Some((ring, member)) = self.rings.get_mut(&space).zip(member) {
            ring.tried.remove(&member);
        }
        let delay = BATCH_DELAY + BATCH_DELAY_PER_MEMBER * u32::try_from(size).unwrap_or(u32::MAX);
        self.rounds.no_later_than(space, cx.after(delay));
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

        // The nearest member of every arc is tried before the second nearest of any.
        wanted.sort_by_key(|(place_in_arc, _)| *place_in_arc);
        let since = *ring.lacking_since.get_or_insert(now);
        if ring.refill <= now {
            (ring.refill, ring.dials_left) =
                (pause(cx, since) + limits::DIAL_TIME, limits::MEMBER_DIALS);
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

    /// Forgets which members have been tried, since they may have become reachable.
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

/// How far round the ring it is from one member to another.
pub(crate) fn distance(from: AgentId, to: AgentId) -> u64 {
    abbreviate(to.as_bytes()).wrapping_sub(abbreviate(from.as_bytes()))
}

/// Groups `others` into arcs. The nearest arc comes first, and so does the nearest member in each.
fn arcs<T>(me: AgentId, mut others: Vec<(AgentId, T)>) -> Vec<Vec<(AgentId, T)>> {
    let distance = |other| distance(me, other);
    others.sort_by_key(|(other, _)| distance(*other));
    let (is_small, mut arcs) = (others.len() <= LINK_WITH_ALL, BTreeMap::<_, Vec<_>>::new());
    for (at, other) in others.into_iter().enumerate() {
        let bits = u64::BITS - distance(other.0).leading_zeros();
        let arc = if is_small { at } else { bits.div_ceil(2) as usize };
        arcs.entry(arc).or_default().push(other);
    }
    arcs.into_values().collect()
}
