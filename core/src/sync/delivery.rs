//! How far our own chains are known to have got. This outlasts the link.

use crate::context::Context;
use crate::id::{AgentId, ChainId, Position};
use crate::lace::{self, Chain, Held, Slot};
use crate::store::{Stored, Table, Tag, Txn};
use crate::view::Delivery;

/// The furthest block of each branch.
type Marks = Table<ChainId, Vec<Slot>>;

/// What someone else holds.
const DELIVERED: Marks = Table::new(Tag::Delivered);
/// What a carrier holds in an envelope.
const CARRIED: Marks = Table::new(Tag::Carried);

/// Notes that `holder` has `chain` up to `position`.
pub(crate) fn reached(
    cx: &mut Context<'_>,
    holder: AgentId,
    chain: &Chain,
    position: Position,
) -> Stored<()> {
    if chain.id().topic.author != cx.me || holder == cx.me {
        return Ok(());
    }
    advance(cx, &DELIVERED, chain, position)
}

/// Notes that a carrier has our `chain` up to `position`.
pub(crate) fn carried(cx: &mut Context<'_>, chain: ChainId, position: Position) -> Stored<()> {
    advance(cx, &CARRIED, &Chain::load(&cx.txn, chain)?, position)
}

fn advance(cx: &mut Context<'_>, marks: &Marks, chain: &Chain, position: Position) -> Stored<()> {
    let Some(slot) = chain.locate(&cx.txn, position)? else { return Ok(()) };
    let mut tips = marks.get_or_default(&cx.txn, &chain.id())?;
    if !chain.leads_to_any(slot, &tips) {
        tips.retain(|tip| tip.branch != slot.branch);
        tips.push(slot);
        marks.put(&mut cx.txn, &chain.id(), &tips);
        cx.changes.messages = true;
    }
    Ok(())
}

pub(crate) fn delivered_heads(txn: &Txn<'_>, chain: ChainId) -> Stored<Vec<Position>> {
    let tips = DELIVERED.get_or_default(txn, &chain)?;
    tips.into_iter().map(|tip| Ok(lace::load(txn, tip)?.block.position())).collect()
}

pub(crate) fn is_delivered(txn: &Txn<'_>, chain: &Chain, slot: Slot) -> Stored<bool> {
    Ok(chain.leads_to_any(slot, &DELIVERED.get_or_default(txn, &chain.id())?))
}

pub(crate) fn delivery(txn: &Txn<'_>, held: &Held) -> Stored<Delivery> {
    let chain = Chain::load(txn, held.block.header().chain)?;
    Ok(if is_delivered(txn, &chain, held.slot)? {
        Delivery::Delivered
    } else if chain.leads_to_any(held.slot, &CARRIED.get_or_default(txn, &chain.id())?) {
        Delivery::Carried
    } else {
        Delivery::Queued
    })
}
