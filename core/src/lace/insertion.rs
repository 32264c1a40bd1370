//! Adding blocks to the lace: one at a time after the block before, or a stretch of them newest first.

use std::time::Duration;

use super::{
    Arrival, Chain, Floor, Held, MISSING_BODIES, Record, Slot, TOTALS, Totals, erasure, history,
    missing_key, pointers, quota, signatures, timeline,
};
use crate::format::block::Block;
use crate::format::id::{AgentId, Space};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::Parcel;
use crate::lace::store::{Bytes, StoreResult, Txn};

/// What became of a block that was offered to the lace.
pub(crate) enum Inserted {
    New {
        held: Held,
        reshaped: Reshaped,
    },
    /// Its header was held, and now its body is too.
    Body(Held),
    /// It was held with a wrong signature, and now has the right one.
    Signature(Held),
    /// It was held already.
    Duplicate,
    /// The block before it is not held.
    Early(Block),
}

/// What new blocks have done to the shape of their chain.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reshaped {
    /// They have shown another fork.
    pub(crate) forks: bool,
    /// They have closed the gap under a floor.
    pub(crate) joins: bool,
}

/// New blocks of one chain, on their way into the store.
pub(super) struct Addition {
    pub(super) chain: Chain,
    pub(super) totals: Totals,
    surcharge: usize,
    /// How many lines the chain had, rooted or not.
    tips: usize,
    floors: usize,
}

impl Addition {
    pub(super) fn to(txn: &Txn<'_>, chain: Chain) -> StoreResult<Self> {
        let (surcharge, tips, floors) =
            (chain.surcharge(), chain.tips().count(), chain.floors().count());
        Ok(Self { chain, totals: TOTALS.get_or_default(txn, &())?, surcharge, tips, floors })
    }

    /// Stores `blocks`, which have their slots in the chain already, and charges their author for them.
    pub(super) fn store(&mut self, txn: &mut Txn<'_>, blocks: &[Held]) -> StoreResult<Reshaped> {
        let Self { chain, totals, .. } = self;
        let topic = chain.id().topic;
        for Held { block, .. } in blocks.iter().filter(|held| held.block.body().is_none()) {
            if !erasure::is_unwanted(txn, block)? {
                super::want_body(txn, chain, block.position());
            }
        }
        let record =
            |it: &Held| (it.slot, Record { arrival: it.arrival, raw: it.block.raw().clone() });
        Record::add_all(txn, blocks.iter().map(record))?;
        let joins = chain.join(txn)? || chain.floors().count() < self.floors;

        let bytes: usize = blocks.iter().map(|held| held.block.raw().size()).sum();
        chain.bytes += bytes as u64;
        let chains = if self.tips == 0 { Chain::all_of(txn, topic)?.len() + 1 } else { 0 };
        let for_chain = chains.saturating_sub(limits::CHAINS) * limits::BRANCH_BYTES;
        quota::charge(
            txn,
            topic.author,
            bytes + for_chain + chain.surcharge().saturating_sub(self.surcharge),
        )?;
        totals.blocks += blocks.len() as u64;
        TOTALS.put(txn, &(), totals);
        chain.save(txn);

        match blocks.last() {
            _ if joins => pointers::rooted(txn, chain)?,
            Some(last) if chain.is_rooted(last.slot) => pointers::advanced(txn, last)?,
            _ => {}
        }
        Ok(Reshaped {
            forks: (joins || chain.tips().count() > self.tips) && chain.is_forked(),
            joins,
        })
    }
}

/// Tries to add a block that arrives at `now`. `age` is how old its sender estimates it to be.
pub(crate) fn insert(
    txn: &mut Txn<'_>,
    block: Block,
    age: Option<Duration>,
    now: Timestamp,
) -> StoreResult<Inserted> {
    let chain = Chain::load(txn, block.header().chain)?;
    if let Some(slot) = chain.locate(txn, block.position())? {
        return complete(txn, chain, slot, block, now);
    }
    let previous = match block.predecessor() {
        None => None,
        Some(position) => match chain.locate(txn, position)? {
            Some(slot) if chain.is_rooted(slot) || may_hang(&block) => Some(slot),
            _ => return Ok(Inserted::Early(block)),
        },
    };

    let block = without_unwanted_body(txn, block)?;
    let mut arrival = timeline::arrive(txn, block.header().time, age, now)?;
    let floor = chain.floors().find(|floor| floor.below.index >= block.header().index);
    if let Some(later) = floor.and_then(|floor| chain.above(floor.below)) {
        arrival.not_after(&Record::arrival(txn, later)?, Duration::from_millis(1));
    }
    for earlier in previous.into_iter().chain(pointers::held(txn, block.header())?) {
        arrival.not_before(&Record::arrival(txn, earlier)?);
    }
    let mut addition = Addition::to(txn, chain)?;
    let slot = addition.chain.grow(previous, block.position(), &mut addition.totals.branches)?;
    let held = Held { slot, arrival: with_lifetime(arrival, &block, age, now), block };
    let reshaped = addition.store(txn, std::slice::from_ref(&held))?;
    if held.block.is_unchecked() {
        signatures::postpone(txn, [slot], None)?;
    }
    Ok(Inserted::New { held, reshaped })
}

/// Adds consecutive blocks that `sender` has sent, none of which is held. They need not follow a block that
/// is. Those from before `horizon` are left out, and so is whatever has to wait for the blocks before it.
pub(crate) fn hang(
    txn: &mut Txn<'_>,
    chain: Chain,
    (mut parcels, sender): (Vec<Parcel<Block>>, AgentId),
    (now, horizon): (Timestamp, Option<Timestamp>),
) -> StoreResult<(Vec<Held>, Reshaped)> {
    let top = parcels.last().map(|parcel| parcel.block.position());
    let later = top.and_then(|top| chain.above(top));
    // A head is kept however old it is, so that peers can tell that we lack nothing newer. Its body is not,
    // since what may have deleted that is not fetched either.
    let is_old = |block: &Block| horizon.is_some_and(|horizon| block.header().time < horizon);
    let is_left_out = |block: &Block| {
        let is_head = Some(block.position()) == top && !chain.has_floor_above(block.header().index);
        !may_hang(block) || !is_head && is_old(block)
    };
    let first = parcels.iter().rposition(|it| is_left_out(&it.block)).map_or(0, |at| at + 1);
    let declined = parcels.drain(..first).next_back().map(|parcel| parcel.block);

    let mut addition = Addition::to(txn, chain)?;
    let Addition { chain, totals, .. } = &mut addition;
    let previous = parcels.first().and_then(|parcel| parcel.block.predecessor());
    let previous = previous.map(|position| chain.locate(txn, position)).transpose()?.flatten();
    let slots = parcels.iter().rev().map(|parcel| chain.hang(&parcel.block, &mut totals.branches));
    let slots = slots.collect::<StoreResult<Vec<_>>>()?;
    declined.inspect(|it| chain.date_floor(Floor { below: it.position(), time: it.header().time }));
    if parcels.is_empty() {
        later.inspect(|_| chain.save(txn));
        return Ok(Default::default());
    }

    let [earlier, later] =
        [previous, later].map(|slot| slot.map(|it| Record::arrival(txn, it)).transpose());
    let (mut earlier, later, mut blocks) = (earlier?, later?, Vec::with_capacity(slots.len()));
    let mut depth = timeline::last_seq(txn)? + slots.len() as u64;
    for (Parcel { block, age }, slot) in parcels.into_iter().zip(slots.into_iter().rev()) {
        let block = if is_old(&block) && history::may_lose_its_body(&block) {
            block.without_body()
        } else {
            block
        };
        let (block, age) = (without_unwanted_body(txn, block)?, age.map(Duration::from_millis));
        let mut arrival = timeline::arrive(txn, block.header().time, age, now)?;
        earlier.inspect(|earlier| arrival.not_before(earlier));
        if let Some(later) = &later {
            arrival.not_after(later, Duration::ZERO);
            (arrival.depth, depth) = (depth, depth - 1);
        }
        earlier = Some(arrival);
        blocks.push(Held { slot, arrival: with_lifetime(arrival, &block, age, now), block });
    }
    let reshaped = addition.store(txn, &blocks)?;
    let unchecked = blocks.iter().filter(|held| held.block.is_unchecked()).map(|held| held.slot);
    signatures::postpone(txn, unchecked, Some(sender))?;
    Ok((blocks, reshaped))
}

/// Whether `block` may be held without all that comes before it. In a private space only messages may,
/// since keys, rosters and coins go by all that their author wrote before.
fn may_hang(block: &Block) -> bool {
    block.header().deletable || block.header().chain.topic.space == Space::Public
}

fn without_unwanted_body(txn: &Txn<'_>, block: Block) -> StoreResult<Block> {
    Ok(if erasure::is_unwanted(txn, &block)? { block.without_body() } else { block })
}

fn with_lifetime(
    mut arrival: Arrival,
    block: &Block,
    age: Option<Duration>,
    now: Timestamp,
) -> Arrival {
    if block.lifetime().is_some() {
        arrival.date = timeline::start_of_lifetime(block, age, now);
    }
    arrival
}

/// Takes from `block` whatever its held copy at `slot` lacks.
fn complete(
    txn: &mut Txn<'_>,
    mut chain: Chain,
    slot: Slot,
    block: Block,
    now: Timestamp,
) -> StoreResult<Inserted> {
    let key = missing_key(chain.id(), block.position());
    let is_mended = signatures::mend(txn, &mut chain, slot, &block)?;
    if block.body().is_none() || !MISSING_BODIES.contains(txn, &key)? {
        return Ok(if is_mended {
            Inserted::Signature(super::load(txn, slot)?)
        } else {
            Inserted::Duplicate
        });
    }
    MISSING_BODIES.remove(txn, &key);
    let bytes = block.body().map_or(0, Bytes::len);
    (chain.gaps.closed, chain.bytes) =
        (chain.gaps.closed.saturating_add(1), chain.bytes + bytes as u64);
    chain.save(txn);
    quota::charge(txn, block.author(), bytes)?;

    // The signature that is held stays, since this one may not have been checked.
    let Record { arrival, mut raw } = Record::load(txn, slot)?;
    raw.body = block.body().cloned();
    let mut held = Held { slot, block: Block::from_store(raw)?, arrival };
    super::arrive_again(txn, &mut held, now)?;
    Ok(Inserted::Body(held))
}
