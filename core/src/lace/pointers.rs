//! Which other chains a new block points at: the paper's `sources`, a few at a time.

use super::{Chain, Held, Slot};
use crate::format::block::{Header, Pointer};
use crate::format::id::{ChainId, Position, Space};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// The heads that have advanced since this device last pointed at them.
const UNPOINTED: Table<ChainId, Position> = Table::new(Tag::Unpointed);
/// The chain that has a space's newest content, and that content's rank.
const NEWEST_CONTENT: Table<Space, (ChainId, Timestamp)> = Table::new(Tag::NewestContent);

/// Records the heads of `chain`, since a branch of it has just become rooted.
pub(super) fn rooted(txn: &mut Txn<'_>, chain: &Chain) -> StoreResult<()> {
    let heads = chain.locate_all(txn, &Vec::from_iter(chain.heads().max()))?;
    heads.into_iter().try_for_each(|head| advanced(txn, &super::load(txn, head)?))
}

/// Records `held` as the new head of its chain, for a later block of ours to point at. It must be rooted,
/// since a pointer tells its author that all before it has been delivered too.
pub(super) fn advanced(txn: &mut Txn<'_>, held: &Held) -> StoreResult<()> {
    let Header { chain, deletable, .. } = *held.block.header();
    UNPOINTED.put(txn, &chain, &held.block.position());

    // Only content is deletable, so the lace need not read a body to tell.
    let space = chain.topic.space;
    if deletable
        && NEWEST_CONTENT.get(txn, &space)?.is_none_or(|(_, rank)| rank <= held.arrival.rank)
    {
        NEWEST_CONTENT.put(txn, &space, &(chain, held.arrival.rank));
    }
    Ok(())
}

/// Chooses the pointers for the next block of `own`, and marks those heads as pointed at. The chain
/// with the newest content comes first, so that the block sorts after all that its author had seen,
/// whatever the author's clock says.
pub(super) fn take(txn: &mut Txn<'_>, own: ChainId) -> StoreResult<Vec<Pointer>> {
    let space = own.topic.space;
    let newest = match NEWEST_CONTENT.get(txn, &space)? {
        Some((chain, _)) if chain != own => UNPOINTED.get(txn, &chain)?.map(|head| (chain, head)),
        _ => None,
    };
    let others = UNPOINTED
        .scan(txn, space)
        .filter(|entry| !matches!(entry, Ok(head) if head.0 == own || Some(*head) == newest));
    let chosen: Vec<_> = newest
        .map(Ok)
        .into_iter()
        .chain(others)
        .take(limits::POINTERS)
        .collect::<StoreResult<_>>()?;

    for (chain, _) in &chosen {
        UNPOINTED.remove(txn, chain);
    }
    Ok(chosen.into_iter().map(|(chain, head)| Pointer::to(chain, head)).collect())
}

/// The slots of the blocks that `header` points at, leaving out those that are not held.
pub(super) fn held(txn: &Txn<'_>, header: &Header) -> StoreResult<Vec<Slot>> {
    let locate = |pointer: &Pointer| {
        Chain::load(txn, pointer.chain(header.chain.topic.space))?.locate(txn, pointer.position)
    };
    header.pointers.iter().filter_map(|pointer| locate(pointer).transpose()).collect()
}
