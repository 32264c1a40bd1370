//! How much is held of each author, in all spaces together, and who is paused for having too much.
//!
//! The block that exceeds the quota is still taken. Nothing is ever dropped to make room.

use crate::format::id::AgentId;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const USAGE: Table<AgentId, u64> = Table::new(Tag::Usage);
const OVER: Table<AgentId, ()> = Table::new(Tag::OverQuota);

pub(super) fn charge(txn: &mut Txn<'_>, author: AgentId, bytes: usize) -> StoreResult<()> {
    USAGE.update(txn, &author, |used| *used = used.saturating_add(bytes as u64))
}

pub(super) fn refund(txn: &mut Txn<'_>, author: AgentId, bytes: usize) -> StoreResult<()> {
    USAGE.update(txn, &author, |used| *used = used.saturating_sub(bytes as u64))
}

pub(crate) fn is_over(txn: &Txn<'_>, author: AgentId) -> StoreResult<bool> {
    OVER.contains(txn, &author)
}

pub(crate) fn all_over(txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
    OVER.scan(txn, ()).map(|entry| Ok(entry?.0)).collect()
}

/// Pauses `author` if more than `mib` mebibytes of theirs are held, and returns whether that is so.
pub(crate) fn enforce(txn: &mut Txn<'_>, author: AgentId, mib: u32) -> StoreResult<bool> {
    let is_over = USAGE.get_or_default(txn, &author)? > u64::from(mib) << 20;
    if is_over {
        OVER.put(txn, &author, &());
    }
    Ok(is_over)
}

/// Checks every author but `me` against a new quota, which may pause or unpause them.
pub(crate) fn reconsider(txn: &mut Txn<'_>, me: AgentId, mib: u32) -> StoreResult<()> {
    all_over(txn)?.iter().for_each(|author| OVER.remove(txn, author));
    let authors: Vec<_> = USAGE.scan(txn, ()).collect::<StoreResult<_>>()?;
    let mut others = authors.into_iter().filter(|(author, _)| *author != me);
    others.try_for_each(|(author, _)| enforce(txn, author, mib).map(drop))
}
