//! How far back posts are wanted: as far as the setting `history` says, or as the person has scrolled.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Sync;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, Index, Topic};
use crate::format::time::Timestamp;
use crate::format::view::Older;
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{Chain, Floor, history};

/// How much more is fetched each time that someone scrolls past a floor.
const STEP: Duration = Duration::from_secs(30 * 24 * 60 * 60);

#[derive(Default)]
pub(super) struct Horizon {
    history: Option<Duration>,
    /// How far back one author's posts have been asked for, or with `None`, everyone's.
    scrolled: BTreeMap<Option<AgentId>, Timestamp>,
}

impl Horizon {
    /// The time before which `reader` wants no block of `held` at or under `index`, if there is one. A gap is
    /// always filled, since it may delete what lies under it.
    pub(super) fn under(
        &self,
        txn: &Txn<'_>,
        reader: (AgentId, Timestamp),
        held: &Chain,
        index: Index,
    ) -> StoreResult<Option<Timestamp>> {
        let horizon =
            self.of(txn, reader, held.id().topic)?.filter(|_| held.last_below(index).is_none());
        let Some(horizon) = horizon else { return Ok(None) };
        Ok(Some(
            history::reach_for_other_chains(txn, held.id())?.map_or(horizon, |it| it.min(horizon)),
        ))
    }

    /// The time before which `me` wants no message of `topic`, if there is one.
    pub(super) fn of(
        &self,
        txn: &Txn<'_>,
        (me, now): (AgentId, Timestamp),
        topic: Topic,
    ) -> StoreResult<Option<Timestamp>> {
        let Some(history) = self.history else { return Ok(None) };
        let scrolled = [None, Some(topic.author)].map(|whose| self.scrolled.get(&whose).copied());
        let horizon = scrolled.into_iter().flatten().fold(now.minus(history), Timestamp::min);
        Ok(history::may_be_partial(txn, me, topic)?.then_some(horizon))
    }

    pub(super) fn wants(
        &self,
        txn: &Txn<'_>,
        reader: (AgentId, Timestamp),
        held: &Chain,
        floor: Floor,
    ) -> StoreResult<bool> {
        Ok(self.under(txn, reader, held, floor.below.index)?.is_none_or(|it| floor.time >= it))
    }
}

impl Sync {
    /// Changes how much history is wanted, and fetches what that adds.
    pub(crate) fn set_history(
        &mut self,
        cx: &mut Context<'_>,
        history: Option<Duration>,
    ) -> StoreResult<()> {
        if self.horizon.history == history {
            return Ok(());
        }
        self.horizon = Horizon { history, ..Horizon::default() };
        self.lower_floors(cx)
    }

    /// The time before which the blocks of `held` at or under `index` are not to be taken.
    pub(crate) fn horizon(
        &self,
        cx: &Context<'_>,
        held: &Chain,
        index: Index,
    ) -> StoreResult<Option<Timestamp>> {
        self.horizon.under(&cx.txn, (cx.me, cx.now.wall), held, index)
    }

    /// Fetches whatever is wanted under any floor, since more may be than before.
    pub(crate) fn lower_floors(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        if self.peers.is_empty() {
            return Ok(());
        }
        Chain::all_floored(&cx.txn)?.iter().try_for_each(|held| {
            self.peers.values_mut().for_each(|peer| peer.fetches.ask_again(held.id().topic));
            self.fetch_missing(cx, held, false)
        })
    }

    /// How things stand with the blocks of `chains` that are not held, and may be from `since` or later.
    pub(crate) fn older(
        &self,
        txn: &Txn<'_>,
        reader: (AgentId, Timestamp),
        chains: &[Chain],
        since: Timestamp,
    ) -> StoreResult<Option<Older>> {
        let mut best = None;
        for (held, floor) in floors(chains).filter(|(_, floor)| floor.time >= since) {
            best = best.max(Some(match self.is_on_offer(held, floor) {
                false => Older::Unavailable,
                true if self.horizon.wants(txn, reader, held, floor)? => Older::Coming,
                true => Older::OnOffer,
            }));
        }
        Ok(best)
    }

    /// Fetches more of `chains`, which are `whose` or everyone's: back to `until`, or if that is not given to
    /// the newest floor that can be lowered, and a step further.
    pub(crate) fn fetch_older(
        &mut self,
        cx: &mut Context<'_>,
        (whose, chains): (Option<AgentId>, &[Chain]),
        until: Option<Timestamp>,
    ) -> StoreResult<()> {
        let on_offer = floors(chains).filter(|(held, floor)| self.is_on_offer(held, *floor));
        let Some(until) = until.or(on_offer.map(|(_, floor)| floor.time).max()) else {
            return Ok(());
        };
        let scrolled = self.horizon.scrolled.entry(whose).or_insert(until);
        *scrolled = until.minus(STEP).min(*scrolled);
        cx.changes.note(Subject::Network);
        self.lower_floors(cx)
    }

    fn is_on_offer(&self, held: &Chain, floor: Floor) -> bool {
        self.peers.values().any(|peer| peer.may_lower(held, floor))
    }
}

fn floors(chains: &[Chain]) -> impl Iterator<Item = (&Chain, Floor)> {
    chains.iter().flat_map(|held| held.floors().map(move |floor| (held, floor)))
}
