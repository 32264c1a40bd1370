//! Dropping bodies for good. The header stays, so the chain is as valid as before.
//!
//! A body that is merely missing is still wanted. One that is condemned here is not, whether its
//! block came before the delete or comes after it.

use super::{Chain, Held, MISSING_BODIES, Record, Slot, missing_key};
use crate::block::Block;
use crate::id::{BlockId, ChainId, Index, Position, Prefix, Topic};
use crate::store::{Stored, Table, Tag, Txn};

/// The slot of the block that brought each one's delete. The whole place is the key, so a delete
/// that misplaces a block has no effect on it, in either order.
const CONDEMNED: Table<(BlockId, ChainId, Index), Slot> = Table::new(Tag::Condemned);

/// Records that the block at `cause` deletes the one at `position`. Returns that one if it is held
/// with a body, which is then for the caller to [`erase`].
pub(crate) fn condemn(
    txn: &mut Txn<'_>,
    chain: ChainId,
    position: Position,
    cause: Slot,
) -> Stored<Option<Held>> {
    CONDEMNED.put(txn, &(position.id, chain, position.index), &cause);
    let (mut chain, missing) = (Chain::load(txn, chain)?, missing_key(chain, position));
    if MISSING_BODIES.contains(txn, &missing)? {
        MISSING_BODIES.remove(txn, &missing);
        chain.gaps.closed = chain.gaps.closed.saturating_add(1);
        chain.save(txn);
    }
    let held = chain.locate(txn, position)?.map(|slot| super::load(txn, slot)).transpose()?;
    Ok(held.filter(|held| held.block.header().deletable && held.block.body().is_some()))
}

pub(crate) fn erase(txn: &mut Txn<'_>, held: &Held) -> Stored<()> {
    super::quota::refund(txn, held.block.author(), held.block.body().map_or(0, |it| it.len()))?;
    let raw = held.block.clone().without_body().raw().clone();
    Record { arrival: held.arrival, raw }.replace(txn, held.slot)
}

pub(crate) fn is_condemned(txn: &Txn<'_>, chain: ChainId, position: Position) -> Stored<bool> {
    CONDEMNED.contains(txn, &(position.id, chain, position.index))
}

/// The slot of the block that brought the delete of `block`, if there is one.
pub(crate) fn deleter(txn: &Txn<'_>, block: &Block) -> Stored<Option<Slot>> {
    match block.header() {
        header if header.deletable => CONDEMNED.get(txn, &(block.id(), header.chain, header.index)),
        _ => Ok(None),
    }
}

/// The same for a block of which only the id is known, and perhaps the topic.
pub(crate) fn deleter_of(txn: &Txn<'_>, id: BlockId, topic: Option<Topic>) -> Stored<Option<Slot>> {
    let first = match topic {
        Some(topic) => CONDEMNED.scan(txn, (id, topic)).next(),
        None => CONDEMNED.scan(txn, id).next(),
    };
    Ok(first.transpose()?.map(|(_, cause)| cause))
}

/// The first deleted block whose id has `prefix`: that id, its chain, and the slot of its delete.
pub(crate) fn condemned_with(
    txn: &Txn<'_>,
    prefix: Prefix,
) -> Stored<Option<(BlockId, ChainId, Slot)>> {
    let first = CONDEMNED.scan_after(txn, BlockId::from_bytes(prefix.lowest)).next().transpose()?;
    let found = first.filter(|((id, ..), _)| prefix.matches(id.as_bytes()));
    Ok(found.map(|((id, chain, _), cause)| (id, chain, cause)))
}
