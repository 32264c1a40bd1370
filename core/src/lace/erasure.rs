//! Erasing the bodies of deleted blocks for good. The header stays, so the chain stays valid.
//!
//! A body that is merely missing is still wanted. A body that is *condemned*, because a delete
//! names its block, is not wanted, whether the block arrived before the delete or arrives after it.
//! Nor is one that is *struck*, by an edit that replaces it or by an admin. Unlike a delete, a
//! strike can be lifted. Nor is one that is *restated*, and so read from another block of its author's.

use super::{Chain, Held, MISSING_BODIES, Record, Slot, missing_key};
use crate::format::block::{Block, RawBlock};
use crate::format::id::{BlockId, ChainId, Index, Position, Prefix, Space, Topic};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// For each deleted block, the slot of the block that brought its delete. The key includes the
/// chain and the index, so a delete that gets either wrong has no effect, whichever block arrives
/// first.
const CONDEMNED: Table<(BlockId, ChainId, Index), Slot> = Table::new(Tag::Condemned);
/// For each struck block, the slots of the blocks that strike it, in order.
const STRUCK: Table<(BlockId, ChainId, Index), Vec<Slot>> = Table::new(Tag::Struck);

/// For each restated block, held or not, the block that restates it.
const RESTATED: Table<(BlockId, ChainId, Index), RawBlock> = Table::new(Tag::Restated);

/// The block that restates the one at `position`, if there is one.
pub(crate) fn restatement(
    txn: &Txn<'_>,
    chain: ChainId,
    position: Position,
) -> StoreResult<Option<Block>> {
    RESTATED.get(txn, &(position.id, chain, position.index))?.map(Block::from_store).transpose()
}

/// Has the block at `position` read as `restatement` says.
pub(crate) fn set_restatement(
    txn: &mut Txn<'_>,
    chain: ChainId,
    position: Position,
    restatement: &Block,
) {
    RESTATED.put(txn, &(position.id, chain, position.index), restatement.raw());
}

pub(crate) fn remove_restatement(txn: &mut Txn<'_>, chain: ChainId, position: Position) {
    RESTATED.remove(txn, &(position.id, chain, position.index));
}

/// Where each restated block is, and its restatement.
pub(crate) fn all_restated(txn: &Txn<'_>) -> StoreResult<Vec<(ChainId, Position, Block)>> {
    let read =
        |((id, chain, index), raw)| Ok((chain, Position { index, id }, Block::from_store(raw)?));
    RESTATED.scan(txn, ()).map(|entry| read(entry?)).collect()
}

/// `block` as it is to be read: if it is restated, then without its body, and with its restatement.
pub(crate) fn as_restated(txn: &Txn<'_>, block: Block) -> StoreResult<Block> {
    Ok(match restatement(txn, block.header().chain, block.position())? {
        Some(restatement) => block.restated_by(restatement),
        None => block,
    })
}

/// Records that the block at `cause` deletes the block at `position`. Returns the deleted block if
/// it is deletable and held with its body, in which case the caller must [`erase`] it.
pub(crate) fn mark_deleted(
    txn: &mut Txn<'_>,
    chain: ChainId,
    position: Position,
    cause: Slot,
) -> StoreResult<Option<Held>> {
    CONDEMNED.put(txn, &(position.id, chain, position.index), &cause);
    stop_wanting(txn, chain, position)
}

/// Like [`mark_deleted`], for a strike.
pub(crate) fn strike(
    txn: &mut Txn<'_>,
    chain: ChainId,
    position: Position,
    cause: Slot,
) -> StoreResult<Option<Held>> {
    STRUCK.update(txn, &(position.id, chain, position.index), |causes| {
        causes.push(cause);
        causes.sort_unstable_by_key(|cause| cause.to_word());
        causes.dedup();
    })?;
    stop_wanting(txn, chain, position)
}

/// Takes a strike back. Returns whether the block's body is wanted again because of that.
pub(crate) fn lift(
    txn: &mut Txn<'_>,
    chain: ChainId,
    position: Position,
    cause: Slot,
) -> StoreResult<bool> {
    let key = (position.id, chain, position.index);
    let Some(mut causes) = STRUCK.get(txn, &key)? else { return Ok(false) };
    causes.retain(|other| *other != cause);
    if !causes.is_empty() {
        STRUCK.put(txn, &key, &causes);
        return Ok(false);
    }
    STRUCK.remove(txn, &key);
    want_again(txn, chain, position)
}

/// Wants the body of the block at `position` if that is held without one, and is not deleted. Returns whether so.
pub(crate) fn want_again(
    txn: &mut Txn<'_>,
    chain: ChainId,
    position: Position,
) -> StoreResult<bool> {
    let mut chain = Chain::load(txn, chain)?;
    let Some(slot) = chain.locate(txn, position)? else { return Ok(false) };
    let block = super::load(txn, slot)?.block;
    let is_wanted = block.body().is_none() && deleter(txn, &block)?.is_none();
    if is_wanted && !super::lacks_body(txn, chain.id(), position)? {
        super::want_body(txn, &mut chain, position);
        chain.save(txn);
    }
    Ok(is_wanted)
}

/// The slots of the blocks that strike `block`. Only private blocks are ever struck.
pub(crate) fn strikes(txn: &Txn<'_>, block: &Block) -> StoreResult<Vec<Slot>> {
    match block.header() {
        header if header.deletable && header.chain.topic.space != Space::Public => {
            STRUCK.get_or_default(txn, &(block.id(), header.chain, header.index))
        }
        _ => Ok(Vec::new()),
    }
}

/// The block `id` of `topic`, if it is held and struck.
pub(crate) fn struck_with(txn: &Txn<'_>, id: BlockId, topic: Topic) -> StoreResult<Option<Held>> {
    for entry in STRUCK.scan(txn, (id, topic)) {
        let ((_, chain, index), _) = entry?;
        if let Some(held) = super::find(txn, chain, Position { index, id })? {
            return Ok(Some(held));
        }
    }
    Ok(None)
}

/// Whether the body of `block` is condemned, struck or restated.
pub(super) fn is_unwanted(txn: &Txn<'_>, block: &Block) -> StoreResult<bool> {
    let (header, id) = (block.header(), block.id());
    Ok(deleter(txn, block)?.is_some()
        || !strikes(txn, block)?.is_empty()
        || header.deletable && RESTATED.contains(txn, &(id, header.chain, header.index))?)
}

/// Gives up on a body, and returns its block if the body is still held.
pub(crate) fn stop_wanting(
    txn: &mut Txn<'_>,
    chain: ChainId,
    position: Position,
) -> StoreResult<Option<Held>> {
    let (mut chain, missing) = (Chain::load(txn, chain)?, missing_key(chain, position));
    if MISSING_BODIES.contains(txn, &missing)? {
        MISSING_BODIES.remove(txn, &missing);
        chain.gaps.closed = chain.gaps.closed.saturating_add(1);
        chain.save(txn);
    }
    let held = chain.locate(txn, position)?.map(|slot| super::load(txn, slot)).transpose()?;
    Ok(held.filter(|held| held.block.header().deletable && !held.block.is_blank()))
}

pub(crate) fn erase(txn: &mut Txn<'_>, held: &Held) -> StoreResult<()> {
    let (bytes, mut chain) =
        (held.block.body().map_or(0, |it| it.len()), Chain::load(txn, held.block.header().chain)?);
    super::quota::refund(txn, held.block.author(), bytes)?;
    chain.bytes = chain.bytes.saturating_sub(bytes as u64);
    chain.save(txn);
    let raw = held.block.clone().without_body().raw().clone();
    Record { arrival: held.arrival, raw }.replace(txn, held.slot)
}

pub(crate) fn is_deleted(txn: &Txn<'_>, chain: ChainId, position: Position) -> StoreResult<bool> {
    CONDEMNED.contains(txn, &(position.id, chain, position.index))
}

/// The slot of the block that brought the delete of `block`, if there is one.
pub(crate) fn deleter(txn: &Txn<'_>, block: &Block) -> StoreResult<Option<Slot>> {
    match block.header() {
        header if header.deletable => CONDEMNED.get(txn, &(block.id(), header.chain, header.index)),
        _ => Ok(None),
    }
}

/// Like [`deleter`], for a block of which only the id is known, and perhaps the topic.
pub(crate) fn deleter_of(
    txn: &Txn<'_>,
    id: BlockId,
    topic: Option<Topic>,
) -> StoreResult<Option<Slot>> {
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
) -> StoreResult<Option<(BlockId, ChainId, Slot)>> {
    let first =
        CONDEMNED.scan_to_end(txn, BlockId::from_bytes(prefix.lowest)).next().transpose()?;
    let found = first.filter(|((id, ..), _)| prefix.matches(id.as_bytes()));
    Ok(found.map(|((id, chain, _), cause)| (id, chain, cause)))
}
