//! Threads. A response names its parent by hash, so a thread is a tree and has no cycles.

use super::message::{self, Message};
use crate::format::id::{AgentId, BlockId};
use crate::format::view;
use crate::lace::store::{StoreResult, Txn};

/// Every held message of the thread that contains `id`. Each message is followed by its responses,
/// oldest first.
pub(crate) fn around(txn: &Txn<'_>, me: AgentId, id: BlockId) -> StoreResult<Vec<view::Message>> {
    let mut top = None;
    for message in upwards(txn, id) {
        top = Some(message?);
    }
    let Some(top) = top else { return Ok(Vec::new()) };
    // The responses to a message that is deleted, or never came, still belong together.
    let tops = top.parent().map_or(Ok(vec![top]), |missing| responses(txn, missing))?;
    let mut thread = Vec::new();
    for top in tops {
        for message in downwards(txn, top)? {
            if !message.is_blocked(txn)? {
                thread.push(message.view(txn, me)?);
            }
        }
    }
    Ok(thread)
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
        to_visit.extend(responses(txn, message.block().id())?.into_iter().rev());
        thread.push(message);
    }
    Ok(thread)
}

/// The direct responses to `parent`, oldest first.
fn responses(txn: &Txn<'_>, parent: BlockId) -> StoreResult<Vec<Message>> {
    let mut responses = Vec::new();
    for (id, _) in message::responses(txn, parent)? {
        responses.extend(Message::load(txn, id)?);
    }
    let corrections = crate::lace::Corrections::load(txn)?;
    responses.sort_by_key(|it| (it.date(&corrections), it.sightings()[0].carrier.arrival.seq));
    Ok(responses)
}
