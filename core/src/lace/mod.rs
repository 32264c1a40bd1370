//! The second layer: the blocklace, which is every block that this node holds, by chain. [`store`]
//! keeps the blocks, and [`sync`] exchanges them with peers. This layer never looks inside a body.
//!
//! A block is held only together with all that comes before it on its chain, so a chain's heads
//! say exactly what is held. Pointers to other chains may dangle. No header is ever thrown away:
//! where a chain forks, each branch is kept.

mod chain;
pub(crate) mod context;
pub(crate) mod corrections;
pub(crate) mod erasure;
pub(crate) mod known;
pub(crate) mod leftovers;
mod pointers;
pub(crate) mod quota;
mod run;
pub(crate) mod salvage;
pub mod store;
pub(crate) mod sync;
mod timeline;
mod waiting;

use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

pub(crate) use self::chain::Chain;
pub(crate) use self::corrections::Corrections;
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
/// Blocks held without their body. The index is big-endian, so that a chain's entries sort in
/// order.
const MISSING_BODIES: Table<(ChainId, [u8; 4], BlockId), ()> = Table::new(Tag::MissingBodies);

/// A stored block, with its slot and the record of its arrival.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    pub(crate) slot: Slot,
    pub(crate) block: Block,
    pub(crate) arrival: Arrival,
}

/// What became of a block that was offered to the lace.
pub(crate) enum Inserted {
    /// The block is new. `forks` is set if it forks its chain by starting another branch.
    New { held: Held, forks: bool },
    /// Its header was held, and now its body is too.
    Body(Held),
    /// It was held already.
    Duplicate,
    /// The block before it is not held.
    Early(Block),
}

/// Tries to add a block that arrives at `now`. `age` is how old its sender estimates it to be.
pub(crate) fn insert(
    txn: &mut Txn<'_>,
    mut block: Block,
    age: Option<Duration>,
    now: Timestamp,
) -> StoreResult<Inserted> {
    let mut chain = Chain::load(txn, block.header().chain)?;
    if let Some(slot) = chain.locate(txn, block.position())? {
        return fill_body(txn, chain, slot, block, now);
    }
    let previous = match block.predecessor() {
        None => None,
        Some(position) => match chain.locate(txn, position)? {
            None => return Ok(Inserted::Early(block)),
            held => held,
        },
    };

    let mut totals = TOTALS.get_or_default(txn, &())?;
    let slot = chain.grow(previous, block.position(), &mut totals.branches);
    let slot = slot.ok_or_else(|| Tag::Totals.damaged())?;
    let is_new_branch = previous.is_none_or(|previous| previous.branch != slot.branch);
    if is_new_branch {
        charge_for_branch(txn, &chain)?;
    }
    if erasure::is_unwanted(txn, &block)? {
        block = block.without_body();
    } else if block.body().is_none() {
        want_body(txn, &mut chain, block.position());
    }
    count(txn, totals, &block)?;
    chain.save(txn);

    let mut arrival = timeline::arrive(txn, block.header().time, age, now)?;
    for earlier in previous.into_iter().chain(pointers::held(txn, block.header())?) {
        arrival.not_before(&Record::arrival(txn, earlier)?);
    }
    if block.lifetime().is_some() {
        arrival.date = timeline::start_of_lifetime(&block, age, now);
    }
    Record { arrival, raw: block.raw().clone() }.append(txn, slot)?;
    let held = Held { slot, block, arrival };
    pointers::advanced(txn, &held)?;
    Ok(Inserted::New { held, forks: is_new_branch && chain.is_forked() })
}

/// Charges the author for the newest branch of `chain`, which has not been saved yet. A folder that
/// is put back from a copy makes a branch and a chain each time, so their number has no limit but
/// the author's quota.
fn charge_for_branch(txn: &mut Txn<'_>, chain: &Chain) -> StoreResult<()> {
    let topic = chain.id().topic;
    let beyond_the_free = match chain.heads().len() {
        1 => (Chain::all_of(txn, topic)?.len() + 1).saturating_sub(limits::CHAINS),
        branches => branches.saturating_sub(limits::BRANCHES),
    };
    quota::charge(txn, topic.author, beyond_the_free * limits::BRANCH_BYTES)
}

fn want_body(txn: &mut Txn<'_>, chain: &mut Chain, position: Position) {
    chain.gaps.opened = chain.gaps.opened.saturating_add(1);
    MISSING_BODIES.put(txn, &missing_key(chain.id(), position), &());
}

fn count(txn: &mut Txn<'_>, totals: Totals, block: &Block) -> StoreResult<()> {
    TOTALS.put(txn, &(), &Totals { blocks: totals.blocks + 1, ..totals });
    quota::charge(txn, block.author(), block.raw().size())
}

fn fill_body(
    txn: &mut Txn<'_>,
    mut chain: Chain,
    slot: Slot,
    block: Block,
    now: Timestamp,
) -> StoreResult<Inserted> {
    let key = missing_key(chain.id(), block.position());
    if block.body().is_none() || !MISSING_BODIES.contains(txn, &key)? {
        return Ok(Inserted::Duplicate);
    }
    MISSING_BODIES.remove(txn, &key);
    chain.gaps.closed = chain.gaps.closed.saturating_add(1);
    chain.save(txn);

    quota::charge(txn, block.author(), block.body().map_or(0, Bytes::len))?;
    let mut held = Held { slot, block, arrival: Record::arrival(txn, slot)? };
    arrive_again(txn, &mut held, now)?;
    Ok(Inserted::Body(held))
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
    let start = after.unwrap_or(Position { index: Index::FIRST, id: BlockId::from_bytes([0; 32]) });
    MISSING_BODIES
        .scan_from(txn, chain, &missing_key(chain, start))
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

/// The blocks of `chain` from `head` back to its start.
pub(crate) fn back_from<'t>(
    txn: &'t Txn<'t>,
    chain: &'t Chain,
    head: Position,
) -> StoreResult<impl Iterator<Item = StoreResult<Held>> + use<'t>> {
    let tip = chain.locate(txn, head)?;
    let slots =
        (0..=head.index.0).rev().map_while(move |index| chain.ancestor_at(tip?, Index(index)));
    Ok(slots.map(|slot| load(txn, slot)))
}
