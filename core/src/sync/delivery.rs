//! How far our own chains are known to have reached another person. This outlasts the link.

use crate::context::Context;
use crate::id::{AgentId, ChainId, Position};
use crate::lace::{Chain, Held, Slot};
use crate::store::{Stored, Table, Tag, Txn};

/// The furthest block of each branch that someone else holds.
const DELIVERED: Table<ChainId, Vec<Slot>> = Table::new(Tag::Delivered);

/// Notes that `holder` has `chain` up to `position`.
pub(super) fn reached(
    cx: &mut Context<'_>,
    holder: AgentId,
    chain: &Chain,
    position: Position,
) -> Stored<()> {
    if chain.id().topic.author != cx.me || holder == cx.me {
        return Ok(());
    }
    let Some(slot) = chain.locate(&cx.txn, position)? else { return Ok(()) };
    let mut tips = DELIVERED.get_or_default(&cx.txn, &chain.id())?;
    if !chain.leads_to_any(slot, &tips) {
        tips.retain(|tip| tip.branch != slot.branch);
        tips.push(slot);
        DELIVERED.put(&mut cx.txn, &chain.id(), &tips);
        cx.changes.messages = true;
    }
    Ok(())
}

pub(crate) fn is_delivered(txn: &Txn<'_>, held: &Held) -> Stored<bool> {
    let chain = Chain::load(txn, held.block.header().chain)?;
    Ok(chain.leads_to_any(held.slot, &DELIVERED.get_or_default(txn, &chain.id())?))
}
