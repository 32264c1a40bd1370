//! What a peer has of a chain that we lack, and so what to ask them for next.
//!
//! Someone else's public chain is fetched from its newest end. Our own is fetched from its start, since
//! we act on all that it says. So is a private one, after a first look at its newest messages.

use std::cmp::Reverse;

use super::horizon::Horizon;
use super::peer::{Belief, Peer};
use crate::format::id::{Position, Space};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{self, Chain, Floor, signatures};

/// A private backlog of fewer blocks than this takes about one page, and comes in order.
const LONG_BACKLOG: u64 = 256;

pub(super) enum Lack {
    /// The way to this block, oldest first.
    Path(Position),
    /// The last few blocks on the way to this head.
    Newest(Position),
    /// The blocks under this floor, newest first.
    Below(Floor),
    /// The bodies or the signatures of these blocks.
    Bodies(Vec<Position>),
}

/// The order in which fetches are sent to a busy peer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Urgency {
    Chat,
    Latest,
    /// Earlier posts, from this time on back.
    Backlog(Reverse<Timestamp>),
}

impl Lack {
    pub(super) fn urgency(&self, space: Space) -> Urgency {
        match (self, space) {
            (_, Space::Private(_)) => Urgency::Chat,
            (Self::Below(floor), _) => Urgency::Backlog(Reverse(floor.time)),
            _ => Urgency::Latest,
        }
    }
}

impl Peer {
    pub(super) fn lack(
        &self,
        cx: &Context<'_>,
        horizon: &Horizon,
        held: &Chain,
    ) -> StoreResult<Option<Lack>> {
        let topic = held.id().topic;
        let Some(belief) = self.belief(held.id()).filter(|_| self.gives(topic)) else {
            return Ok(None);
        };
        let may_go_back = topic.author != cx.me && self.may_be_told(topic);
        let lack = match topic.space {
            Space::Public if may_go_back => self.lack_from_the_end(cx, horizon, held, belief)?,
            _ => self.lack_from_the_start(&cx.txn, held, belief, may_go_back)?,
        };
        if lack.is_some() || held.gaps.opened == held.gaps.closed || !self.may_be_told(topic) {
            return Ok(lack);
        }
        let (after, most) = (self.fetches.bodies_asked(held.id()), limits::BODIES_PER_FETCH);
        let mut flawed = lace::missing_bodies(&cx.txn, held.id(), after, most)?;
        if let Some(horizon) = horizon.of(&cx.txn, (cx.me, cx.now.wall), topic)? {
            drop_old_bottom(&cx.txn, held, horizon, &mut flawed)?;
        }
        flawed.extend(signatures::spoilt(&cx.txn, held.id(), after, most)?);
        flawed.retain(|position| position.index.length() <= belief.length);
        flawed.sort_unstable();
        flawed.dedup();
        flawed.truncate(most);
        Ok((!flawed.is_empty()).then_some(Lack::Bodies(flawed)))
    }

    /// Whether they may have the block that `floor` of `held` lacks.
    pub(super) fn may_lower(&self, held: &Chain, floor: Floor) -> bool {
        let index = floor.below.index;
        let covers = |belief: &Belief| {
            belief.heads.iter().any(|head| index <= head.index)
                || belief
                    .ranges
                    .iter()
                    .any(|range| (range.floor..=range.head.index).contains(&index))
        };
        self.gives(held.id().topic)
            && self.belief(held.id()).is_some_and(covers)
            && !self.fetches.was_in_vain(held.id(), floor.below)
    }

    fn lack_from_the_end(
        &self,
        cx: &Context<'_>,
        horizon: &Horizon,
        held: &Chain,
        belief: &Belief,
    ) -> StoreResult<Option<Lack>> {
        let (mut wanted, mut unwanted) = (Vec::new(), None);
        for floor in held.floors() {
            match horizon.wants(&cx.txn, (cx.me, cx.now.wall), held, floor)? {
                true => wanted.push(floor),
                false => unwanted = unwanted.max(Some(floor.below.index)),
            }
        }
        wanted.retain(|floor| self.may_lower(held, *floor));
        let has_room = held.floors().count() < limits::FLOORS;
        let ranges = belief.ranges.iter().filter(|_| has_room).map(|range| range.head);
        for head in belief.heads.iter().copied().chain(ranges) {
            // A head below a floor is most likely an old block that we do without. But it may be a recent
            // one on a fork, and only asking tells.
            let is_passed_over = held.floors().any(|floor| floor.below == head)
                || held.has_floor_above(head.index) && self.fetches.was_in_vain(held.id(), head)
                || !has_room && Some(head.index) <= unwanted;
            if !is_passed_over && held.locate(&cx.txn, head)?.is_none() {
                return Ok(Some(if has_room { Lack::Newest(head) } else { Lack::Path(head) }));
            }
        }
        Ok(wanted.into_iter().max_by_key(|floor| floor.below.index).map(Lack::Below))
    }

    fn lack_from_the_start(
        &self,
        txn: &Txn<'_>,
        held: &Chain,
        belief: &Belief,
        may_look_ahead: bool,
    ) -> StoreResult<Option<Lack>> {
        let is_rooted_there =
            |floor: &Floor| belief.heads.iter().any(|it| floor.below.index <= it.index);
        if let Some(floor) =
            held.floors().find(|it| is_rooted_there(it) && self.may_lower(held, *it))
        {
            return Ok(Some(Lack::Path(floor.below)));
        }
        for &head in &belief.heads {
            if held.locate(txn, head)?.is_none() {
                let looks_ahead = may_look_ahead
                    && !held.has_floor()
                    && head.index.length() > held.extent() + LONG_BACKLOG
                    && !self.fetches.was_in_vain(held.id(), head);
                return Ok(Some(if looks_ahead { Lack::Newest(head) } else { Lack::Path(head) }));
            }
        }
        Ok(None)
    }
}

/// Takes the first held block off the `missing` bodies if it is from before `horizon`. It is held only as a head.
fn drop_old_bottom(
    txn: &Txn<'_>,
    held: &Chain,
    horizon: Timestamp,
    missing: &mut Vec<Position>,
) -> StoreResult<()> {
    for slot in held.bottoms() {
        let block = lace::load(txn, slot)?.block;
        missing.retain(|it| *it != block.position() || block.header().time >= horizon);
    }
    Ok(())
}
