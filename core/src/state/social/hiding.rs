//! Which messages are hidden. The owner of a thread is whoever wrote the post at its top, and that of a
//! public group is its founder. Anyone can sign a hide, and only the owner's counts.

use super::{group, thread};
use crate::format::block::Block;
use crate::format::body::amendment::{Amendment, Kind};
use crate::format::id::AgentId;
use crate::lace::store::{StoreResult, Txn};
use crate::state::amend;

/// Who may hide the public `message`, if that is known and is not its own author.
pub(crate) fn owner_over(txn: &Txn<'_>, message: &Block) -> StoreResult<Option<AgentId>> {
    let owner = match group::origin_of(message) {
        Some(group) => Some(group.founder),
        None => thread::top(txn, message.id())?.map(|top| top.author()),
    };
    Ok(owner.filter(|owner| *owner != message.author()))
}

pub(crate) fn is_hidden(txn: &Txn<'_>, message: &Block) -> StoreResult<bool> {
    let hides =
        amend::standing(txn, message, (None, Some(Kind::Hide)), &|it| Ok(super::amendment(it)))?;
    let mut hides =
        hides.iter().filter(|it| matches!(it.amendment, Amendment::Hide(true))).peekable();
    // Finding the owner takes a walk up the thread, and hardly any message has a hide.
    let owner = hides.peek().map_or(Ok(None), |_| owner_over(txn, message))?;
    Ok(hides.any(|hide| Some(hide.block.author()) == owner))
}
