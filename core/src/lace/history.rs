//! Whose chains are held whole whatever the setting `history` says, and which blocks of the others are about
//! to be dropped.
//!
//! Index rows are never removed, so blocks are dropped by making the store anew without them.

use super::{Chain, Floor, Slot};
use crate::format::id::{AgentId, ChainId, Space, Topic};
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const KEPT_WHOLE: Table<AgentId, ()> = Table::new(Tag::KeptWhole);
/// The floor that each of these chains will have in the new store.
const TRIMS: Table<ChainId, Floor> = Table::new(Tag::Trims);

/// Has the chains of `author` held whole from now on. Returns whether that is news.
pub(crate) fn keep_whole(txn: &mut Txn<'_>, author: AgentId) -> StoreResult<bool> {
    let is_news = !KEPT_WHOLE.contains(txn, &author)?;
    if is_news {
        KEPT_WHOLE.put(txn, &author, &());
    }
    Ok(is_news)
}

/// Whether `me` can do without the old blocks of `topic`.
pub(crate) fn may_be_partial(txn: &Txn<'_>, me: AgentId, topic: Topic) -> StoreResult<bool> {
    Ok(topic.space == Space::Public
        && topic.author != me
        && !KEPT_WHOLE.contains(txn, &topic.author)?)
}

/// Marks for dropping the last block of `chain` from before `horizon`, and all that precedes it. The head
/// stays, and so does a chain that has forked. Returns the floor that this will leave, if anything is to go.
pub(crate) fn plan_trim(
    txn: &mut Txn<'_>,
    chain: &Chain,
    horizon: Timestamp,
) -> StoreResult<Option<Floor>> {
    let Some(head) = chain.tips().max().filter(|_| !chain.is_forked()) else { return Ok(None) };
    let is_recent = |held: &StoreResult<super::Held>| matches!(held, Ok(it) if it.block.header().time >= horizon);
    let old =
        super::back_from(txn, chain, head)?.skip(1).find(|held| !is_recent(held)).transpose()?;
    let floor = old.map(|it| Floor { below: it.block.position(), time: it.block.header().time });
    Ok(floor.inspect(|floor| TRIMS.put(txn, &chain.id(), floor)))
}

/// The floor that has been planned for `chain`.
pub(crate) fn planned_floor(txn: &Txn<'_>, chain: ChainId) -> StoreResult<Option<Floor>> {
    TRIMS.get(txn, &chain)
}

/// Whether the block of `chain` at `slot` is about to be dropped.
pub(crate) fn is_trimmed(txn: &Txn<'_>, chain: ChainId, slot: Slot) -> StoreResult<bool> {
    Ok(planned_floor(txn, chain)?.is_some_and(|floor| slot.index <= floor.below.index))
}
