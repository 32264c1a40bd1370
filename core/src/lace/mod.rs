//! The second layer: the blocklace, which is every block that this node holds, by chain. [`store`]
//! keeps the blocks, and [`sync`] exchanges them with peers. This layer never looks inside a body.
//!
//! A block is usually held together with all that comes before it on its chain. A backlog is fetched
//! from its newest end, though, and until that is done the chain has a [`Floor`]. Pointers to other chains
//! may dangle. Where a chain forks, each branch is kept.

mod chain;
pub(crate) mod context;
pub(crate) mod corrections;
pub(crate) mod erasure;
pub(crate) mod history;
mod insertion;
pub(crate) mod known;
pub(crate) mod leftovers;
mod pointers;
pub(crate) mod quota;
mod run;
pub(crate) mod salvage;
pub(crate) mod signatures;
pub mod store;
pub(crate) mod sync;
mod timeline;
mod waiting;

use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

pub(crate) use self::chain::{Chain, Floor};
pub(crate) use self::corrections::Corrections;
pub(crate) use self::insertion::{Inserted, Reshaped, hang, insert};
pub(crate) use self::run::{Record, Slot};
pub(crate) use self::timeline::{Arrival, LARGE_SKEW, last_seq};
pub(crate) use self::waiting::Waiting;
use crate::format::block::{Block, Draft};
use crate::format::id::{BlockId, ChainId, Index, Position};
use crate::format::identity::Identity;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

#[derive(Default, Serialize, Deserialize)]
struct Totals {
    blocks: u64,
    branches: u32,
}

const TOTALS: Table<(), Totals> = Table::new(Tag::Totals);
/// Some of the blocks that are held. The index is big-endian, so that a chain's entries sort in order.
type BlockSet = Table<(ChainId, [u8; 4], BlockId), ()>;
/// Blocks held without their body.
const MISSING_BODIES: BlockSet = Table::new(Tag::MissingBodies);

/// A stored block, with its slot and the record of its arrival.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    pub(crate) slot: Slot,
    pub(crate) block: Block,
    pub(crate) arrival: Arrival,
}

fn want_body(txn: &mut Txn<'_>, chain: &mut Chain, position: Position) {
    chain.gaps.opened = chain.gaps.opened.saturating_add(1);
    MISSING_BODIES.put(txn, &missing_key(chain.id(), position), &());
}

/// Drafts the next block of one of this device's chains. The caller fills in the body.
pub(crate) fn draft(
    txn: &mut Txn<'_>,
    identity: &Identity,
    chain: ChainId,
    deletable: bool,
    time: Timestamp,
) -> StoreResult<Draft> {
    let previous = Chain::load(txn, chain)?.heads().next();
    let pointers = pointers::take(txn, chain)?;
    let succession = identity.succession().cloned();
    Ok(Draft {
        previous,
        pointers,
        deletable,
        succession,
        ..Draft::first(chain, time, Bytes::new())
    })
}

/// Signs a finished [`draft`], and adds it.
pub(crate) fn append(
    txn: &mut Txn<'_>,
    identity: &Identity,
    draft: Draft,
    now: Timestamp,
) -> StoreResult<Held> {
    assert!(
        draft.body.len() <= limits::BODY_BYTES,
        "an invalid block would end this chain for good"
    );
    match insert(txn, Block::sign(draft, identity), Some(Duration::ZERO), now)? {
        Inserted::New { held, .. } => Ok(held),
        _ => Err(Tag::Chains.damaged()),
    }
}

/// Gives `held` a new arrival number and time, because it has only just become readable. It keeps
/// its date and rank, and so its place in the timeline.
pub(crate) fn arrive_again(txn: &mut Txn<'_>, held: &mut Held, now: Timestamp) -> StoreResult<()> {
    let Arrival { seq, received, .. } = timeline::arrive(txn, now, None, now)?;
    held.arrival = Arrival { seq, received, ..held.arrival };
    save_record(txn, held)
}

pub(crate) fn load(txn: &Txn<'_>, slot: Slot) -> StoreResult<Held> {
    let Record { arrival, raw } = Record::load(txn, slot)?;
    let block = Block::from_store(raw)?;
    let block = if block.is_blank() { erasure::as_restated(txn, block)? } else { block };
    Ok(Held { slot, block, arrival })
}

/// The block at `position` on `chain`, if it is held.
pub(crate) fn find(txn: &Txn<'_>, chain: ChainId, position: Position) -> StoreResult<Option<Held>> {
    Chain::load(txn, chain)?.locate(txn, position)?.map(|slot| load(txn, slot)).transpose()
}

/// Saves `held` again, after a change to its arrival or its body.
pub(crate) fn save_record(txn: &mut Txn<'_>, held: &Held) -> StoreResult<()> {
    Record { arrival: held.arrival, raw: held.block.raw().clone() }.replace(txn, held.slot)
}

/// Up to `most` of the blocks of `chain` that lack their body, in order, starting past `after`.
pub(crate) fn missing_bodies(
    txn: &Txn<'_>,
    chain: ChainId,
    after: Option<Position>,
    most: usize,
) -> StoreResult<Vec<Position>> {
    listed(txn, &MISSING_BODIES, chain, after, most)
}

fn listed(
    txn: &Txn<'_>,
    set: &BlockSet,
    chain: ChainId,
    after: Option<Position>,
    most: usize,
) -> StoreResult<Vec<Position>> {
    let start = after.unwrap_or(Position { index: Index::FIRST, id: BlockId::from_bytes([0; 32]) });
    set.scan_from(txn, chain, &missing_key(chain, start))
        .map(|entry| {
            entry.map(|((_, index, id), ())| Position {
                index: Index(u32::from_be_bytes(index)),
                id,
            })
        })
        .filter(|position| position.as_ref().ok() != after.as_ref() || position.is_err())
        .take(most)
        .collect()
}

/// Whether a held block is without its body, although that has not been deleted.
pub(crate) fn lacks_body(txn: &Txn<'_>, chain: ChainId, position: Position) -> StoreResult<bool> {
    MISSING_BODIES.contains(txn, &missing_key(chain, position))
}

fn missing_key(chain: ChainId, position: Position) -> (ChainId, [u8; 4], BlockId) {
    (chain, position.index.0.to_be_bytes(), position.id)
}

pub(crate) fn block_count(txn: &Txn<'_>) -> StoreResult<u64> {
    Ok(TOTALS.get_or_default(txn, &())?.blocks)
}

/// The blocks of `chain` from `head` back to its start, or to a floor.
pub(crate) fn back_from<'t>(
    txn: &'t Txn<'t>,
    chain: &'t Chain,
    head: Position,
) -> StoreResult<impl Iterator<Item = StoreResult<Held>> + use<'t>> {
    let tip = chain.locate(txn, head)?;
    Ok(tip.into_iter().flat_map(|tip| chain.back_from(tip)).map(|slot| load(txn, slot)))
}
