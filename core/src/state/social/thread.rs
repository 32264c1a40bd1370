//! Threads. A response names its parent by hash, so a thread is a tree and has no cycles.

use super::message::{self, Message};
use crate::format::block::Block;
use crate::format::id::{AgentId, BlockId};
use crate::format::view;
use crate::lace::store::{StoreResult, Txn};

/// Every held message of the thread that contains `id`. Each message is followed by its responses,
/// oldest first, except that its own author's come before the others. Hidden messages are among them.
pub(crate) fn around(txn: &Txn<'_>, me: AgentId, id: BlockId) -> StoreResult<Vec<view::Message>> {
    let mut top = None;
    for message in upwards(txn, id) {
        top = Some(message?);
    }
    let Some(top) = top else { return Ok(Vec::new()) };
    let is_ours = top.parent().is_none() && top.block().author() == me;
    // The responses to a message that is deleted, or never came, still belong together.
    let tops = top.parent().map_or(Ok(vec![top]), |missing| responses(txn, missing, None))?;
    let mut thread = Vec::new();
    for top in tops {
        for message in downwards(txn, top)? {
            if !message.is_blocked(txn)? {
                let view = message.view(txn, me)?;
                thread.push(view::Message { hideable: is_ours && !view.mine, ..view });
            }
        }
    }
    Ok(thread)
}

/// The post that begins the thread of `id`, if that and all between them are held.
pub(crate) fn top(txn: &Txn<'_>, id: BlockId) -> StoreResult<Option<Block>> {
    let last = upwards(txn, id).try_fold(None, |_, message| message.map(Some))?;
    Ok(last.filter(|top| top.parent().is_none()).map(|top| top.block().clone()))
}

/// The message `id`, its parent, and so on for as long as they are held.
pub(super) fn upwards<'t>(
    txn: &'t Txn<'t>,
    id: BlockId,
) -> impl Iterator<Item = StoreResult<Message>> {
    let mut next = Some(id);
    std::iter::from_fn(move || {
        let message = Message::load(txn, next.take()?).transpose()?;
        next = message.as_ref().ok().and_then(Message::parent);
        Some(message)
    })
}

/// `top` and everything that answers it, in reading order.
pub(super) fn downwards(txn: &Txn<'_>, top: Message) -> StoreResult<Vec<Message>> {
    let (mut thread, mut to_visit) = (Vec::new(), vec![top]);
    while let Some(message) = to_visit.pop() {
        to_visit.extend(
            responses(txn, message.block().id(), Some(message.block().author()))?.into_iter().rev(),
        );
        thread.push(message);
    }
    Ok(thread)
}

/// The direct responses to `parent`, oldest first, and those by its `author` before the rest.
fn responses(txn: &Txn<'_>, parent: BlockId, author: Option<AgentId>) -> StoreResult<Vec<Message>> {
    let mut responses = Vec::new();
    for id in message::responses(txn, parent)? {
        responses.extend(Message::load(txn, id)?);
    }
    let corrections = crate::lace::Corrections::load(txn)?;
    responses.sort_by_key(|it| {
        let seq = it.sightings()[0].carrier.arrival.seq;
        (Some(it.block().author()) != author, it.date(&corrections), seq)
    });
    Ok(responses)
}
