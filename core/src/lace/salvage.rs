//! Putting the blocks of a damaged store into a new one, each in the slot that it had.

use super::insertion::Addition;
pub(crate) use super::timeline::advance_seq_to;
use super::{Chain, Held, history, signatures};
use crate::format::id::{AgentId, Space};
use crate::lace::store::{StoreResult, Txn};

/// Puts consecutive `blocks` of `me`'s store `old` into their old slots, which must come in order, and returns
/// whether they fitted. Someone else's public blocks always do. Any others need the block before them, unless
/// they lacked it in `old` too.
pub(crate) fn put_back(
    txn: &mut Txn<'_>,
    (old, me): (&Txn<'_>, AgentId),
    blocks: &[Held],
) -> StoreResult<bool> {
    let Some(Held { slot, block, .. }) = blocks.first() else { return Ok(true) };
    let id = block.header().chain;
    let mut addition = Addition::to(txn, Chain::load(txn, id)?)?;
    let (Addition { chain, totals, .. }, before) = (&mut addition, Chain::load(old, id).ok());
    let follows =
        block.predecessor().map_or(Ok(true), |it| chain.locate(txn, it).map(|it| it.is_some()))?;
    let may_hang = id.topic.space == Space::Public && id.topic.author != me
        || before.as_ref().is_some_and(|it| it.hangs_at(*slot));
    if !follows && !may_hang || slot.branch < totals.branches && !chain.has_number(slot.branch) {
        return Ok(false);
    }
    totals.branches = totals.branches.max(slot.branch.saturating_add(1));
    blocks.iter().for_each(|held| chain.put_back(&held.block, held.slot));
    let planned = history::planned_floor(old, id).ok().flatten();
    before.iter().flat_map(Chain::floors).chain(planned).for_each(|floor| chain.date_floor(floor));
    addition.store(txn, blocks)?;
    advance_seq_to(txn, blocks.iter().map(|held| held.arrival.seq).max().unwrap_or(0));
    let in_doubt = |it: &&Held| signatures::is_in_doubt(old, it.slot, &it.block).unwrap_or(true);
    signatures::postpone(txn, blocks.iter().filter(in_doubt).map(|held| held.slot), None)
        .map(|()| true)
}
