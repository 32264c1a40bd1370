//! Who has joined a group, as opposed to having only been added to it. Until someone joins, they
//! dial no member, and nobody passes their address on to one.

use super::Roster;
use crate::format::id::{AgentId, BlockId, SpaceId};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// The roster changes that each person has joined by. With none, they have written in format 1,
/// where that was how one joined.
const JOINED: Table<(SpaceId, AgentId, Option<BlockId>), ()> = Table::new(Tag::Joined);

pub(super) fn note(txn: &mut Txn<'_>, space: SpaceId, agent: AgentId, by: Option<BlockId>) {
    JOINED.put(txn, &(space, agent, by), &());
}

/// Whether `agent` took up their latest membership, even if that has since ended.
pub(crate) fn has_joined(txn: &Txn<'_>, roster: &Roster<'_>, agent: AgentId) -> StoreResult<bool> {
    let admission = roster.admission(agent)?;
    for by in admission.changes().map(Some).chain(admission.may_predate_joining().then_some(None)) {
        if JOINED.contains(txn, &(roster.space(), agent, by))? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether `agent` is a member who has joined.
pub(crate) fn is_active(txn: &Txn<'_>, roster: &Roster<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(roster.is_member(agent)? && has_joined(txn, roster, agent)?)
}
