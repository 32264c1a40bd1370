//! The profiles of a group's members, who need not follow each other.
//!
//! Each is sealed into the group when its owner is added or changes it. A newcomer cannot open the
//! earlier ones, and sealing them all again at each addition would cost a large group far more than
//! its messages. So a member hands them over outside any chain.

use super::Roster;
use crate::format::block::{Block, RawBlock, Strict};
use crate::format::id::{AgentId, BlockId, SpaceId};
use crate::format::limits;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::social::profile;
use crate::state::{Context, lock_out};

/// The id of the profile block of ours that each group was last given.
pub(crate) const SHARED: Table<SpaceId, BlockId> = Table::new(Tag::Presented);

/// Applies a profile that has come by way of a group, if its author has ever been in that group.
pub(crate) fn take(cx: &mut Context<'_>, space: SpaceId, block: &Block) -> StoreResult<()> {
    match Roster::load(&cx.txn, space)? {
        Some(roster) if roster.names(block.author())? => {
            let via = roster.topic(block.author());
            lock_out::accepts(cx, block.author(), block.succession())?;
            profile::apply(cx, block, via)
        }
        _ => Ok(()),
    }
}

/// Like [`take`], for a profile that has not been verified.
pub(crate) fn take_raw(cx: &mut Context<'_>, space: SpaceId, raw: RawBlock) -> StoreResult<()> {
    raw.verify(&Strict).map_or(Ok(()), |block| take(cx, space, &block))
}

/// The people in a group whose profiles we lack.
pub(crate) fn lacking(txn: &Txn<'_>, roster: &Roster<'_>) -> StoreResult<Vec<AgentId>> {
    let mut lacking = Vec::new();
    for agent in roster.named()? {
        lacking.extend(profile::get(txn, agent)?.into_block().is_none().then_some(agent));
    }
    Ok(lacking)
}

/// The profiles that we hold of those of `people` who have ever been in a group.
pub(crate) fn of(
    txn: &Txn<'_>,
    roster: &Roster<'_>,
    people: impl IntoIterator<Item = AgentId>,
) -> StoreResult<Vec<RawBlock>> {
    let mut profiles = Vec::new();
    for agent in people {
        if roster.names(agent)? {
            let block = profile::get(txn, agent)?.into_block();
            profiles.extend(block.filter(|block| block.size() <= limits::PROFILE_BYTES));
        }
    }
    Ok(profiles)
}
