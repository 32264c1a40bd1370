//! Deleting for everyone: erasing a block's body, every echo of it, and its edits.
//!
//! Only its author can delete a block. But an echo of a deleted block is erased at once, without
//! waiting for the echoer's own delete, so that no holder hands the text to a newcomer.

use super::restatement;
use crate::format::block::{Block, RawBlock, Strict};
use crate::format::body::amendment::Drops;
use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::id::{BlockId, DeviceId, Position, Space, Topic};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{self, Held, Slot, erasure};
use crate::state::chat::{Reader, events};
use crate::state::files::{self, Holder};
use crate::state::social::{self, echo};
use crate::state::{Context, search};

/// A delete that we have to write as a consequence of another, which the block at `cause` is or
/// carries.
pub(crate) struct DeleteOwed {
    pub(crate) cause: Slot,
    /// Where to write it: in public, or in our inbox.
    pub(crate) space: Space,
    /// A block of ours that contained the deleted content. If there is none, our delete only
    /// forwards the original one.
    pub(crate) block: Option<(DeviceId, Position)>,
}

/// Verifies the `cause` that a public delete carries. Returns that block and what it deletes,
/// provided that it is an original delete, with no cause of its own.
pub(crate) fn original(cause: RawBlock) -> Option<(Block, Drops)> {
    let block = cause.verify(&Strict).ok()?;
    let Body::Delete { drops, cause: None } = Body::of(&block)? else { return None };
    Some((block, drops))
}

/// Applies a delete on `topic`, which the block at `cause` is or carries.
pub(crate) fn apply(
    cx: &mut Context<'_>,
    topic: Topic,
    drops: &Drops,
    cause: Slot,
) -> StoreResult<()> {
    let mut to_erase = Vec::new();
    for &(device, position) in &drops.0 {
        let chain = topic.on(device);
        if erasure::is_deleted(&cx.txn, chain, position)? {
            continue;
        }
        to_erase.extend(erasure::mark_deleted(&mut cx.txn, chain, position, cause)?);
        let reader = Reader { txn: &cx.txn, identity: &cx.identity };
        let edits =
            super::edits(&cx.txn, position.id, topic.author, &|held| reader.any_amendment(held))?;
        to_erase.extend(
            edits
                .into_iter()
                .filter(|edit| edit.block.header().chain.topic == topic)
                .map(|edit| edit.carrier),
        );
        if topic.space == Space::Public {
            to_erase.extend(echo::all_of(&cx.txn, chain, position)?);
            if echo::has_passed_on(&cx.txn, position.id, topic.author)? && topic.author != cx.me {
                echo::stop_passing_on(&mut cx.txn, position.id);
                cx.effects.deletes_owed.push(DeleteOwed {
                    cause,
                    space: Space::Public,
                    block: None,
                });
            }
        }
    }
    to_erase.into_iter().try_for_each(|held| erase(cx, held.slot, cause))?;
    // A restatement can be known of a block that is not held.
    drops.0.iter().try_for_each(|&(device, position)| {
        restatement::erase(cx, topic.on(device), position, cause)
    })
}

/// The slot of a held delete that requires `block` to be erased. The delete may name `block` itself
/// or, if `block` is an edit, the message `edited`.
pub(crate) fn cause(
    txn: &Txn<'_>,
    block: &Block,
    edited: Option<BlockId>,
) -> StoreResult<Option<Slot>> {
    match (erasure::deleter(txn, block)?, edited) {
        (None, Some(target)) => erasure::deleter_of(txn, target, Some(block.header().chain.topic)),
        (cause, _) => Ok(cause),
    }
}

/// Erases the body at `slot`, and the data derived from it, unless it is already erased.
pub(crate) fn erase(cx: &mut Context<'_>, slot: Slot, cause: Slot) -> StoreResult<()> {
    let held @ Held { block, .. } = &lace::load(&cx.txn, slot)?;
    let topic = block.header().chain.topic;
    if block.is_blank() {
        return Ok(());
    }
    events::note_erasure(cx, held)?;
    social::uncount(&mut cx.txn, held)?;
    erasure::erase(&mut cx.txn, held)?;
    restatement::erase(cx, block.header().chain, block.position(), cause)?;
    files::claim(cx, Holder::Block(slot), topic, &[])?;
    search::outdate(&mut cx.txn, held.arrival.seq)?;
    cx.changes.extend([Subject::Messages, Subject::Erased]);
    // In a private space, whoever takes a delete erases its edits without being told.
    if topic.author == cx.me
        && !topic.space.is_sealed()
        && erasure::deleter(&cx.txn, block)?.is_none()
    {
        let (space, block) = (topic.space, Some(Drops::place(block)));
        cx.effects.deletes_owed.push(DeleteOwed { cause, space, block });
    }
    Ok(())
}
