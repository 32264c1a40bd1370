//! Which private spaces are carried by friends in common, and between whom.

use crate::format::id::{AgentId, SpaceId};
use crate::format::limits;
use crate::lace::store::{StoreResult, Txn};
use crate::state::private::{Roster, direct};
use crate::state::social::follow;

/// The members of `space`, if we are one and it is small enough to be carried. In a larger group,
/// some member is always online to relay.
fn members(txn: &Txn<'_>, me: AgentId, space: SpaceId) -> StoreResult<Vec<AgentId>> {
    if let Some(partner) = direct::partner(txn, space)? {
        return Ok(vec![me, partner]);
    }
    match Roster::load(txn, space)? {
        Some(roster) if roster.size() <= limits::SMALL_GROUP && roster.is_member(me)? => {
            Ok(roster.members()?.into_iter().map(|(member, _)| member).collect())
        }
        _ => Ok(Vec::new()),
    }
}

/// The members of `space` whom we follow. Friends carry their blocks there to us, and ours to them.
pub(crate) fn correspondents(
    txn: &Txn<'_>,
    me: AgentId,
    space: SpaceId,
) -> StoreResult<Vec<AgentId>> {
    let mut followed = Vec::new();
    for member in members(txn, me, space)? {
        followed.extend((member != me && follow::follows(txn, me, member)?).then_some(member));
    }
    Ok(followed)
}
