//! Unfollows that have yet to reach the person unfollowed.
//!
//! When the second of two friends unfollows, neither follows the other, and nothing would pass
//! between them. The first would then believe for ever that they are followed, and go on dialling
//! and sending. So our own chains stay open to them until they have disclosed that block.

use crate::block::Block;
use crate::id::{AgentId, ChainId, Position};
use crate::store::{Stored, Table, Tag, Txn};

/// Where our unfollow of each such person is.
const FAREWELLS: Table<AgentId, (ChainId, Position)> = Table::new(Tag::Farewells);

pub(crate) fn begin(txn: &mut Txn<'_>, agent: AgentId, unfollow: &Block) {
    FAREWELLS.put(txn, &agent, &(unfollow.header().chain, unfollow.position()));
}

pub(crate) fn pending(txn: &Txn<'_>, agent: AgentId) -> Stored<Option<(ChainId, Position)>> {
    FAREWELLS.get(txn, &agent)
}

pub(crate) fn end(txn: &mut Txn<'_>, agent: AgentId) {
    FAREWELLS.remove(txn, &agent);
}
