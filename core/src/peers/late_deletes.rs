//! Deleting a message after leaving its group, or after a friendship has ended. The others no
//! longer take our chain, so the delete goes by itself. Whoever takes it forwards it on a chain of
//! their own, which reaches the rest of the group and their other devices.

use crate::format::block::{Block, RawBlock};
use crate::format::body::private::Body;
use crate::format::id::{AgentId, BlockId, SpaceId};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::{self, Frame, GroupFrame};
use crate::lace::erasure;
use crate::lace::store::StoreResult;
use crate::peers::links::Sender;
use crate::state::private::erasures::Order;
use crate::state::private::{Roster, direct, late_deletes};
use crate::state::{Context, write};

/// The people who can take our deletes in `space`.
pub(crate) fn takers(cx: &Context<'_>, space: SpaceId) -> StoreResult<Vec<AgentId>> {
    let members = Roster::load(&cx.txn, space)?.map(|roster| roster.members()).transpose()?;
    let members = members.into_iter().flatten().map(|(member, _)| member);
    Ok(members.chain(direct::partner(&cx.txn, space)?).filter(|it| *it != cx.me).collect())
}

fn owed_to(cx: &Context<'_>, peer: AgentId) -> StoreResult<Vec<(SpaceId, Vec<RawBlock>)>> {
    let mut all = Vec::new();
    for space in late_deletes::spaces(&cx.txn)? {
        let owed = late_deletes::owed(cx, space)?;
        if !owed.is_empty() && takers(cx, space)?.contains(&peer) {
            all.push((space, owed));
        }
    }
    Ok(all)
}

pub(crate) fn are_owed_to(cx: &Context<'_>, peer: AgentId) -> StoreResult<bool> {
    Ok(!owed_to(cx, peer)?.is_empty())
}

/// Sends `peer` the deletes that they can take.
pub(crate) fn offer(cx: &mut Context<'_>, link: LinkId, peer: AgentId) -> StoreResult<()> {
    for (space, owed) in owed_to(cx, peer)? {
        for page in wire::pages(owed, RawBlock::size) {
            cx.tell(link, Frame::Group(space, GroupFrame::Deletes(page)));
        }
    }
    Ok(())
}

pub(crate) fn on_deletes(
    cx: &mut Context<'_>,
    Sender { link, agent, .. }: Sender,
    space: SpaceId,
    deletes: &[Block],
) -> StoreResult<()> {
    let mut taken = Vec::new();
    for delete in deletes {
        taken.extend(take(cx, agent, space, delete)?.then_some(delete.id()));
    }
    if !taken.is_empty() {
        cx.tell(link, Frame::Group(space, GroupFrame::DeletesTaken(taken)));
    }
    Ok(())
}

/// Obeys and forwards a delete of `sender`'s, and returns whether they need tell nobody else. Only
/// one that erases something is forwarded, so they cannot make us write without end.
pub(crate) fn take(
    cx: &mut Context<'_>,
    sender: AgentId,
    space: SpaceId,
    delete: &Block,
) -> StoreResult<bool> {
    let is_direct = direct::partner(&cx.txn, space)? == Some(sender);
    let is_ours = match Roster::load(&cx.txn, space)? {
        Some(roster) => roster.is_member(cx.me)? && roster.names(sender)?,
        None => is_direct,
    };
    let is_sound = delete.author() == sender && delete.raw().size() <= limits::LOOSE_DELETE_BYTES;
    let Some(order) = Order::delete_in(space, delete).filter(|_| is_ours && is_sound) else {
        return Ok(false);
    };
    let Some(message) = order.message(&cx.txn)? else { return Ok(is_direct) };
    if erasure::deleter(&cx.txn, &message.block)?.is_none() {
        write::plain(cx, space, Body::Forwarded(Box::new(delete.raw().clone())))?;
    }
    Ok(true)
}

pub(crate) fn on_taken(
    cx: &mut Context<'_>,
    peer: AgentId,
    space: SpaceId,
    ids: &[BlockId],
) -> StoreResult<()> {
    match takers(cx, space)?.contains(&peer) {
        true => ids.iter().try_for_each(|id| late_deletes::forget(&mut cx.txn, space, *id)),
        false => Ok(()),
    }
}
