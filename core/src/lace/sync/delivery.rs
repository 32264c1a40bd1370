//! How far our own chains are known to have been delivered or carried. This is stored, and so
//! outlasts the link.

use crate::format::changes::Subject;
use crate::format::id::{AgentId, ChainId, Position};
use crate::format::view::Delivery;
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain, Held, Slot};

/// For each chain, the furthest block reached on each branch.
type Marks = Table<ChainId, Vec<Slot>>;

/// The blocks of ours that someone else holds.
const DELIVERED: Marks = Table::new(Tag::Delivered);
/// The blocks of ours that a carrier holds in an envelope.
const CARRIED: Marks = Table::new(Tag::Carried);

/// Notes that `holder` has `chain` up to `position`.
pub(crate) fn reached(
    cx: &mut Context<'_>,
    holder: AgentId,
    chain: &Chain,
    position: Position,
) -> StoreResult<()> {
    if chain.id().topic.author != cx.me || holder == cx.me {
        return Ok(());
    }
    advance(cx, &DELIVERED, chain, position)
}

/// Notes that a carrier has our `chain` up to `position`.
pub(crate) fn carried(cx: &mut Context<'_>, chain: ChainId, position: Position) -> StoreResult<()> {
    let chain = Chain::load(&cx.txn, chain)?;
    advance(cx, &CARRIED, &chain, position)
}

/// Forgets how far our `chain` is carried.
pub(crate) fn forget_carried(cx: &mut Context<'_>, chain: ChainId) {
    CARRIED.remove(&mut cx.txn, &chain);
    cx.changes.note(Subject::messages_in(chain.topic.space));
}

fn advance(
    cx: &mut Context<'_>,
    marks: &Marks,
    chain: &Chain,
    position: Position,
) -> StoreResult<()> {
    let Some(slot) = chain.locate(&cx.txn, position)? else { return Ok(()) };
    let mut tips = marks.get_or_default(&cx.txn, &chain.id())?;
    if !chain.is_ancestor_of_any(slot, &tips) {
        tips.retain(|tip| tip.branch != slot.branch);
        tips.push(slot);
        marks.put(&mut cx.txn, &chain.id(), &tips);
        cx.changes.note(Subject::messages_in(chain.id().topic.space));
    }
    Ok(())
}

pub(crate) fn delivered_heads(txn: &Txn<'_>, chain: ChainId) -> StoreResult<Vec<Position>> {
    let tips = DELIVERED.get_or_default(txn, &chain)?;
    tips.into_iter().map(|tip| Ok(lace::load(txn, tip)?.block.position())).collect()
}

pub(crate) fn is_delivered(txn: &Txn<'_>, chain: &Chain, slot: Slot) -> StoreResult<bool> {
    Ok(chain.is_ancestor_of_any(slot, &DELIVERED.get_or_default(txn, &chain.id())?))
}

pub(crate) fn delivery(txn: &Txn<'_>, held: &Held) -> StoreResult<Delivery> {
    let chain = Chain::load(txn, held.block.header().chain)?;
    Ok(if is_delivered(txn, &chain, held.slot)? {
        Delivery::Delivered
    } else if chain.is_ancestor_of_any(held.slot, &CARRIED.get_or_default(txn, &chain.id())?) {
        Delivery::Carried
    } else {
        Delivery::Queued
    })
}

/// The blocks of our `chain` that nobody else is known to hold, the latest of each branch first.
pub(crate) fn queued<'c>(
    txn: &Txn<'_>,
    chain: &'c Chain,
) -> StoreResult<impl Iterator<Item = Slot> + use<'c>> {
    let mut reached = DELIVERED.get_or_default(txn, &chain.id())?;
    reached.extend(CARRIED.get_or_default(txn, &chain.id())?);
    let tips = chain.locate_all(txn, &Vec::from_iter(chain.heads()))?;
    Ok(tips.into_iter().flat_map(move |tip| {
        let reached = reached.clone();
        let back = (0..).map_while(move |steps| chain.ancestor_at(tip, tip.index.back(steps)?));
        back.take_while(move |slot| {
            slot.branch == tip.branch && !chain.is_ancestor_of_any(*slot, &reached)
        })
    }))
}
