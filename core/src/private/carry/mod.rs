//! Carrying: private messages reach someone who is never online with us, through a friend in
//! common who cannot read them.
//!
//! The [`outbox`] seals a [`letter`] of all that a friend is not known to hold, and hands it to
//! carriers, who keep it on a [`shelf`]. A receipt is a letter with no blocks. There is one
//! envelope from a device to a person at a time, so a lost one costs nothing but delay.

pub(crate) mod letter;
pub(crate) mod outbox;
pub(crate) mod shelf;

use super::{Roster, direct};
use crate::id::{AgentId, SpaceId};
use crate::limits;
use crate::social::follow;
use crate::store::{Stored, Txn};

/// The members of `space`, if we are one and it is small enough to be carried. In a larger group,
/// some member is always online to relay.
fn members(txn: &Txn<'_>, me: AgentId, space: SpaceId) -> Stored<Vec<AgentId>> {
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

/// The people whose blocks in `space` are carried to us, and ours to them.
pub(crate) fn correspondents(txn: &Txn<'_>, me: AgentId, space: SpaceId) -> Stored<Vec<AgentId>> {
    let mut followed = Vec::new();
    for member in members(txn, me, space)? {
        followed.extend((member != me && follow::follows(txn, me, member)?).then_some(member));
    }
    Ok(followed)
}
