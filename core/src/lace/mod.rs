//! The blocklace: every block that this node holds, by chain.
//!
//! A block is held only together with all that comes before it on its chain, so a chain's heads
//! say exactly what is held. Pointers to other chains may dangle. No header is ever thrown away:
//! where a chain forks, each branch is kept.

mod chain;
pub(crate) mod erasure;
mod pointers;
pub(crate) mod quota;
mod run;
pub(crate) mod salvage;
mod timeline;
mod waiting;

use std::time::Duration;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

pub(crate) use self::chain::Chain;
pub(crate) use self::run::{Record, Slot};
pub(crate) use self::timeline::{Arrival, LARGE_SKEW, last_seq};
pub(crate) use self::waiting::Waiting;
use crate::block::{Block, Draft};
use crate::id::{AgentId, BlockId, ChainId, Index, Position, Topic};
use crate::identity::Identity;
use crate::limits;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;

#[derive(Default, Serialize, Deserialize)]
struct Totals {
    blocks: u64,
    branches: u32,
}

const TOTALS: Table<(), Totals> = Table::new(Tag::Totals);
/// Blocks held without their body. The index is big-endian, to keep a chain's in order.
const MISSING_BODIES: Table<(ChainId, [u8; 4], BlockId), ()> = Table::new(Tag::MissingBodies);
/// Authors who made more branches or chains than any accident would.
const PAUSED: Table<Topic, ()> = Table::new(Tag::Paused);

/// A block in its place.
#[derive(Clone, Debug)]
pub(crate) struct Held {
    pub(crate) slot: Slot,
    pub(crate) block: Block,
    pub(crate) arrival: Arrival,
}

/// What became of a block that was offered to the lace.
pub(crate) enum Inserted {
    /// It extends its chain, or starts a branch and so `forks` it.
    New { held: Held, forks: bool },
    /// Its header was held, and now its body is too.
    Body(Held),
    /// It was held already.
    Duplicate,
    /// The block before it is not held.
    Early(Block),
    /// It would be one branch or one chain too many. Its author is now paused.
    Paused,
}

/// Offers the lace a block that arrives at `now`, and that its sender reckons to be `age` old.
pub(crate) fn insert(
    txn: &mut Txn<'_>,
    mut block: Block,
    age: Option<Duration>,
    now: Timestamp,
) -> Stored<Inserted> {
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

    let (topic, mut totals) = (chain.id().topic, TOTALS.get_or_default(txn, &())?);
    let has_room = chain.length() > 0 || Chain::all_of(txn, topic)?.len() < limits::CHAINS;
    let grown = has_room.then(|| chain.grow(previous, block.position(), &mut totals.branches));
    let Some(slot) = grown.flatten() else {
        PAUSED.put(txn, &topic, &());
        return Ok(Inserted::Paused);
    };
    if erasure::deleter(txn, &block)?.is_some() {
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
    Record { arrival, raw: block.raw().clone() }.append(txn, slot)?;
    let held = Held { slot, block, arrival };
    pointers::advanced(txn, &held)?;
    let forks = chain.is_forked() && previous.is_none_or(|previous| previous.branch != slot.branch);
    Ok(Inserted::New { held, forks })
}

fn want_body(txn: &mut Txn<'_>, chain: &mut Chain, position: Position) {
    chain.gaps.opened = chain.gaps.opened.saturating_add(1);
    MISSING_BODIES.put(txn, &missing_key(chain.id(), position), &());
}

fn count(txn: &mut Txn<'_>, totals: Totals, block: &Block) -> Stored<()> {
    TOTALS.put(txn, &(), &Totals { blocks: totals.blocks + 1, ..totals });
    quota::charge(txn, block.author(), block.raw().size())
}

fn fill_body(
    txn: &mut Txn<'_>,
    mut chain: Chain,
    slot: Slot,
    block: Block,
    now: Timestamp,
) -> Stored<Inserted> {
    let key = missing_key(chain.id(), block.position());
    if block.body().is_none() || !MISSING_BODIES.contains(txn, &key)? {
        return Ok(Inserted::Duplicate);
    }
    MISSING_BODIES.remove(txn, &key);
    chain.gaps.closed = chain.gaps.closed.saturating_add(1);
    chain.save(txn);

    quota::charge(txn, block.author(), block.header().body_len as usize)?;
    let mut held = Held { slot, block, arrival: Record::arrival(txn, slot)? };
    arrive_again(txn, &mut held, now)?;
    Ok(Inserted::Body(held))
}

/// The next block of one of this device's chains, but for its body.
pub(crate) fn draft(
    txn: &mut Txn<'_>,
    chain: ChainId,
    deletable: bool,
    time: Timestamp,
) -> Stored<Draft> {
    let previous = Chain::load(txn, chain)?.heads().next();
    let pointers = pointers::take(txn, chain)?;
    Ok(Draft { chain, previous, time, pointers, deletable, body: Bytes::new() })
}

/// Signs a finished [`draft`], and adds it.
pub(crate) fn append(
    txn: &mut Txn<'_>,
    identity: &Identity,
    draft: Draft,
    now: Timestamp,
) -> Stored<Held> {
    assert!(
        draft.body.len() <= limits::BODY_BYTES,
        "an invalid block would end this chain for good"
    );
    match insert(txn, Block::sign(draft, identity), Some(Duration::ZERO), now)? {
        Inserted::New { held, .. } => Ok(held),
        _ => Err(Tag::Chains.damaged()),
    }
}

/// For its reader a block arrives only now that it can be read, though it keeps its place in time.
pub(crate) fn arrive_again(txn: &mut Txn<'_>, held: &mut Held, now: Timestamp) -> Stored<()> {
    let Arrival { seq, received, .. } = timeline::arrive(txn, now, None, now)?;
    held.arrival = Arrival { seq, received, ..held.arrival };
    redate(txn, held)
}

pub(crate) fn load(txn: &Txn<'_>, slot: Slot) -> Stored<Held> {
    let Record { arrival, raw } = Record::load(txn, slot)?;
    Ok(Held { slot, block: Block::from_store(raw)?, arrival })
}

/// Moves a held block to another place in time.
pub(crate) fn redate(txn: &mut Txn<'_>, held: &Held) -> Stored<()> {
    Record { arrival: held.arrival, raw: held.block.raw().clone() }.replace(txn, held.slot)
}

/// Up to `most` of the blocks of `chain` that lack their body, in order, from just `after` one.
pub(crate) fn missing_bodies(
    txn: &Txn<'_>,
    chain: ChainId,
    after: Option<Position>,
    most: usize,
) -> Stored<Vec<Position>> {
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

fn missing_key(chain: ChainId, position: Position) -> (ChainId, [u8; 4], BlockId) {
    (chain, position.index.0.to_be_bytes(), position.id)
}

/// Whether nothing more of `topic` is taken.
pub(crate) fn is_paused(txn: &Txn<'_>, topic: Topic) -> Stored<bool> {
    Ok(PAUSED.contains(txn, &topic)? || quota::is_over(txn, topic.author)?)
}

/// Everyone who is paused in some space.
pub(crate) fn paused_authors(txn: &Txn<'_>) -> Stored<Vec<AgentId>> {
    let paused = PAUSED.scan(txn, ()).map(|entry| Ok(entry?.0.author));
    paused.chain(quota::all_over(txn)?.into_iter().map(Ok)).collect()
}

pub(crate) fn block_count(txn: &Txn<'_>) -> Stored<u64> {
    Ok(TOTALS.get_or_default(txn, &())?.blocks)
}
