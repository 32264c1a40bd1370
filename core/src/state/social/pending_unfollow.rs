//! Unfollows that have yet to reach the person unfollowed.
//!
//! When the second of two friends unfollows, neither follows the other, so no block would pass
//! between them. The first would then believe for ever that they are still followed, and would keep
//! dialling and sending. So our own chains stay open to the person we unfollowed until they have
//! disclosed that they hold the unfollow.

use crate::format::block::Block;
use crate::format::id::{AgentId, ChainId, Position};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Where our unfollow of each such person is.
const PENDING: Table<AgentId, (ChainId, Position)> = Table::new(Tag::PendingUnfollows);

pub(crate) fn begin(txn: &mut Txn<'_>, agent: AgentId, unfollow: &Block) {
    PENDING.put(txn, &agent, &(unfollow.header().chain, unfollow.position()));
}

pub(crate) fn pending(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<(ChainId, Position)>> {
    PENDING.get(txn, &agent)
}

pub(crate) fn end(txn: &mut Txn<'_>, agent: AgentId) {
    PENDING.remove(txn, &agent);
}
