//! Whose chains are held whole whatever the setting `history` says, and which blocks of the others are about
//! to be dropped.
//!
//! Index rows are never removed, so blocks are dropped by making the store anew without them.

use super::{Chain, Floor, Held, Slot, erasure};
use crate::format::block::Block;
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

/// How far back `chain` has to be held for the sake of its author's other chains: to the first block of those
/// that is held, since a delete or an edit may come from any of their computers.
pub(crate) fn reach_for_other_chains(
    txn: &Txn<'_>,
    chain: ChainId,
) -> StoreResult<Option<Timestamp>> {
    let mut times = Vec::new();
    for other in Chain::all_of(txn, chain.topic)?.iter().filter(|it| it.id() != chain) {
        for slot in other.bottoms() {
            let Held { block, .. } = super::load(txn, slot)?;
            times.extend((other.count() > 1 || is_message(&block)).then_some(block.header().time));
        }
    }
    Ok(times.into_iter().min())
}

/// Whether an old head can do without its body. A chain's first block cannot, since it has no floor under it
/// by which the body would be sought again.
pub(super) fn may_lose_its_body(head: &Block) -> bool {
    is_message(head) && head.predecessor().is_some()
}

fn is_message(block: &Block) -> bool {
    block.header().deletable && block.body().is_some()
}

/// Marks for dropping the last block of `chain` from before `horizon`, and all that precedes it. The head
/// stays, but loses its body if it is that old itself. Returns whether anything is to go.
pub(crate) fn plan_trim(txn: &mut Txn<'_>, chain: &Chain, horizon: Timestamp) -> StoreResult<bool> {
    let Some(head) = chain.tips().max() else { return Ok(false) };
    let is_old = |held: &Held| held.block.header().time < horizon;
    let mut blocks = super::back_from(txn, chain, head)?;
    let old_head =
        blocks.next().transpose()?.filter(|it| is_old(it) && may_lose_its_body(&it.block));
    let old = blocks.find(|held| held.as_ref().map_or(true, is_old)).transpose()?;
    drop(blocks);
    if let Some(Held { block, .. }) = &old {
        TRIMS.put(txn, &chain.id(), &Floor { below: block.position(), time: block.header().time });
    }
    old_head.iter().try_for_each(|head| erasure::erase(txn, head))?;
    Ok(old.is_some() || old_head.is_some())
}

/// The floor that has been planned for `chain`.
pub(crate) fn planned_floor(txn: &Txn<'_>, chain: ChainId) -> StoreResult<Option<Floor>> {
    TRIMS.get(txn, &chain)
}

/// Whether the block of `chain` at `slot` is about to be dropped.
pub(crate) fn is_trimmed(txn: &Txn<'_>, chain: ChainId, slot: Slot) -> StoreResult<bool> {
    Ok(planned_floor(txn, chain)?.is_some_and(|floor| slot.index <= floor.below.index))
}
