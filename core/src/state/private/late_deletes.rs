//! Our deletes that nobody is known to have. While our chain reaches a chat, it brings them. Once we
//! have left or been removed, or the friendship is over, each is owed until someone has taken it, or
//! for as long as an envelope is kept.

use super::roster::{Clock, Roster};
use crate::format::block::{Block, RawBlock};
use crate::format::id::{BlockId, SpaceId};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::view::{ChatState, Delivery};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain, sync};
use crate::state::chat::ChatKind;
use crate::state::{Context, Effect};

/// Each delete, and when to give it up.
const OWED: Table<(SpaceId, BlockId), (RawBlock, Timestamp)> = Table::new(Tag::DeletesOwed);

/// Keeps a `delete` that we have just written, in place of any that are done with.
pub(crate) fn keep(cx: &mut Context<'_>, space: SpaceId, delete: RawBlock) -> StoreResult<()> {
    for (key, earlier) in OWED.scan(&cx.txn, space).collect::<StoreResult<Vec<_>>>()? {
        if !is_pending(cx, space, &earlier)? {
            OWED.remove(&mut cx.txn, &key);
        }
    }
    OWED.put(&mut cx.txn, &(space, delete.id()), &(delete, cx.now.wall + limits::CARRYING_TIME));
    review(cx, space)
}

/// Has any deletes that are now owed in `space` sent.
pub(crate) fn review(cx: &mut Context<'_>, space: SpaceId) -> StoreResult<()> {
    if !owed(cx, space)?.is_empty() {
        cx.effects.queue.push_back(Effect::DeletedLate(space));
    }
    Ok(())
}

pub(crate) fn forget(txn: &mut Txn<'_>, space: SpaceId, id: BlockId) -> StoreResult<()> {
    if OWED.contains(txn, &(space, id))? {
        OWED.remove(txn, &(space, id));
    }
    Ok(())
}

/// The deletes that are owed in `space`.
pub(crate) fn owed(cx: &Context<'_>, space: SpaceId) -> StoreResult<Vec<RawBlock>> {
    let (all, mut owed) = (OWED.scan(&cx.txn, space).collect::<StoreResult<Vec<_>>>()?, Vec::new());
    if !all.is_empty() && !does_chain_flow(cx, space)? {
        for (_, entry) in all {
            owed.extend(is_pending(cx, space, &entry)?.then_some(entry.0));
        }
    }
    Ok(owed)
}

/// The spaces in which deletes may be owed.
pub(crate) fn spaces(txn: &Txn<'_>) -> StoreResult<Vec<SpaceId>> {
    let spaces = OWED.scan(txn, ()).map(|entry| Ok(entry?.0.0));
    let mut spaces = spaces.collect::<StoreResult<Vec<_>>>()?;
    spaces.dedup();
    Ok(spaces)
}

fn is_pending(
    cx: &Context<'_>,
    space: SpaceId,
    (delete, until): &(RawBlock, Timestamp),
) -> StoreResult<bool> {
    let delete = Block::from_store(delete.clone())?;
    let slot = Chain::load(&cx.txn, delete.header().chain)?.locate(&cx.txn, delete.position())?;
    let Some(held) = slot.map(|slot| lace::load(&cx.txn, slot)).transpose()? else {
        return Ok(cx.now.wall < *until);
    };
    // If it is past the cut of our removal, whoever had it may have gone too.
    let is_within_cut = match Roster::load(&cx.txn, space)? {
        Some(roster) => roster.is_by_member(&held, &Clock::default())?,
        None => true,
    };
    Ok(cx.now.wall < *until
        && !(is_within_cut && sync::delivery(&cx.txn, &held)? == Delivery::Delivered))
}

/// Whether the others in a private chat take what we write there.
fn does_chain_flow(cx: &Context<'_>, space: SpaceId) -> StoreResult<bool> {
    let state = ChatKind::load(&cx.txn, space)?.map(|it| it.state(&cx.txn, cx.me)).transpose()?;
    Ok(matches!(state, Some(ChatState::Open | ChatState::NeedsNewerVersion)))
}
