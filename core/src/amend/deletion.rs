//! Deleting for everyone: erasing a block's body, every echo of it, and its edits.
//!
//! Only its author can delete a block. But an echo of a deleted block is erased at once, without
//! waiting for the echoer's own delete, so that no holder hands the text to a newcomer.

use serde::{Deserialize, Serialize};

use crate::block::{Block, RawBlock, Strict};
use crate::chat::Reader;
use crate::context::Context;
use crate::files::ledger::{self, Holder};
use crate::id::{BlockId, DeviceId, Position, Space, Topic};
use crate::lace::{self, Held, Slot, erasure};
use crate::social::{self, Body, echo};
use crate::store::{Stored, Txn};
use crate::{limits, search};

/// The blocks that a delete drops: its author's own, in its space.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Drops(pub(crate) Vec<(DeviceId, Position)>);

impl Drops {
    pub(crate) fn is_within_limits(&self) -> bool {
        self.0.len() <= limits::DROPS
    }

    pub(crate) fn place(block: &Block) -> (DeviceId, Position) {
        (block.header().chain.device, block.position())
    }
}

/// A delete that we have to write, because of the one that `cause` brought.
pub(crate) struct Debt {
    pub(crate) space: Space,
    pub(crate) cause: Slot,
    /// A block of ours that held what was deleted. Without one, we only pass the news on.
    pub(crate) block: Option<(DeviceId, Position)>,
}

/// The public delete that another carries as its `cause`, if that is what it is.
pub(crate) fn original(cause: RawBlock) -> Option<(Block, Drops)> {
    let block = cause.verify(&Strict).ok()?;
    let Body::Delete { drops, cause: None } = Body::of(&block)? else { return None };
    Some((block, drops))
}

/// Applies a delete on `topic`, which the block at `cause` is or carries.
pub(crate) fn apply(cx: &mut Context<'_>, topic: Topic, drops: &Drops, cause: Slot) -> Stored<()> {
    let mut doomed = Vec::new();
    for &(device, position) in &drops.0 {
        let chain = topic.on(device);
        if erasure::is_condemned(&cx.txn, chain, position)? {
            continue;
        }
        doomed.extend(erasure::condemn(&mut cx.txn, chain, position, cause)?);
        let reader = Reader { txn: &cx.txn, identity: &cx.identity };
        let edits =
            super::edits(&cx.txn, position.id, topic.author, &|held| reader.any_amendment(held))?;
        doomed.extend(
            edits
                .into_iter()
                .filter(|edit| edit.block.header().chain.topic == topic)
                .map(|edit| edit.carrier),
        );
        if topic.space == Space::Public {
            doomed.extend(echo::all_of(&cx.txn, chain, position)?);
            if echo::has_passed_on(&cx.txn, position.id, topic.author)? && topic.author != cx.me {
                echo::cease_to_pass_on(&mut cx.txn, position.id);
                cx.debts.push(Debt { space: Space::Public, cause, block: None });
            }
        }
    }
    doomed.into_iter().try_for_each(|held| erase(cx, held.slot, cause))
}

/// The slot of the delete that leaves no place for `block`, which is an edit of `edited`, if of anything.
pub(crate) fn cause(txn: &Txn<'_>, block: &Block, edited: Option<BlockId>) -> Stored<Option<Slot>> {
    match (erasure::deleter(txn, block)?, edited) {
        (None, Some(target)) => erasure::deleter_of(txn, target, Some(block.header().chain.topic)),
        (cause, _) => Ok(cause),
    }
}

/// Erases the body at `slot` and all that was kept for it, unless that is done.
pub(crate) fn erase(cx: &mut Context<'_>, slot: Slot, cause: Slot) -> Stored<()> {
    let held @ Held { block, .. } = &lace::load(&cx.txn, slot)?;
    let topic = block.header().chain.topic;
    if block.body().is_none() {
        return Ok(());
    }
    social::unfile(&mut cx.txn, held)?;
    erasure::erase(&mut cx.txn, held)?;
    ledger::claim(cx, Holder::Block(slot), topic, &[])?;
    search::outdate(&mut cx.txn, held.arrival.seq)?;
    (cx.changes.messages, cx.changes.erased) = (true, true);
    if topic.author == cx.me && erasure::deleter(&cx.txn, block)?.is_none() {
        cx.debts.push(Debt { space: topic.space, cause, block: Some(Drops::place(block)) });
    }
    Ok(())
}
