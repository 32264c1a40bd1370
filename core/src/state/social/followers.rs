//! Who follows us. We know by their chain if we have ever followed them, and otherwise by a follow that was
//! dispatched to us.

use super::{contact_settings, follow, profile};
use crate::format::block::Block;
use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::error::{Error, Invalid, NotAllowed};
use crate::format::id::AgentId;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{Held, Slot};
use crate::state::chat::events;
use crate::state::notes::FOLLOWER_REMOVED;
use crate::state::{Context, notifications, readers};

/// The time of each person's latest follow or unfollow of us, whether it is an unfollow, and the slot of the
/// block that brought it.
const FOLLOWERS: Table<AgentId, (Timestamp, bool, Slot)> = Table::new(Tag::Followers);

/// Whether `block` follows `me` or unfollows them, if it does either.
pub(crate) fn said_by(block: &Block, me: AgentId) -> Option<bool> {
    match Body::of(block)? {
        Body::Follow { who, .. } if who == me => Some(true),
        Body::Unfollow(who) if who == me => Some(false),
        _ => None,
    }
}

/// Whether `block`, which says `following`, is later than what we have from its author.
pub(crate) fn is_news(txn: &Txn<'_>, block: &Block, following: bool) -> StoreResult<bool> {
    let known = FOLLOWERS.get(txn, &block.author())?.map(|(time, ended, _)| (time, ended));
    Ok(known < Some((block.header().time, !following)))
}

/// Applies the follow or unfollow `block`, which `carrier` is or echoes.
pub(super) fn apply(cx: &mut Context<'_>, carrier: &Held, block: &Block) -> StoreResult<()> {
    let Some(following) = said_by(block, cx.me) else { return Ok(()) };
    if !is_news(&cx.txn, block, following)? {
        return Ok(());
    }
    FOLLOWERS.put(&mut cx.txn, &block.author(), &(block.header().time, !following, carrier.slot));
    cx.changes.note(Subject::People);
    events::note(cx, carrier)?;
    notifications::consider(cx, carrier)
}

/// The slot of the block that told us that `agent` follows us, if they do and have not been removed.
pub(crate) fn latest(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<Slot>> {
    let Some((_, false, slot)) = FOLLOWERS.get(txn, &agent)? else { return Ok(None) };
    Ok((!is_removed(txn, agent)?).then_some(slot))
}

/// Whether `agent` is a follower. A reader whose follow has not come is one too, since they get our posts.
pub(crate) fn includes(txn: &Txn<'_>, me: AgentId, agent: AgentId) -> StoreResult<bool> {
    Ok(match FOLLOWERS.contains(txn, &agent)? {
        true => latest(txn, agent)?.is_some() && !contact_settings::is_blocked(txn, agent)?,
        false => readers::may_read(txn, me, (agent, me))?,
    })
}

/// Every follower, in the order of their ids.
pub(crate) fn all(txn: &Txn<'_>, me: AgentId) -> StoreResult<Vec<AgentId>> {
    let known = FOLLOWERS.scan(txn, ()).map(|entry| Ok(entry?.0));
    let mut all = [known.collect::<StoreResult<_>>()?, readers::all_of(txn, me)?].concat();
    all.sort_unstable();
    all.dedup();
    let follower = |agent| includes(txn, me, agent).map(|is| is.then_some(agent)).transpose();
    all.into_iter().filter_map(follower).collect()
}

pub(crate) fn is_removed(txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
    FOLLOWER_REMOVED.get(txn, &agent)
}

pub(crate) fn removed(txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
    let all = FOLLOWER_REMOVED.all(txn)?.into_iter();
    Ok(all.filter_map(|(agent, is_removed, _)| is_removed.then_some(agent)).collect())
}

/// Stops sending our posts to `agent` and taking their replies, or lets both go on again.
pub(crate) fn set_removed(
    cx: &mut Context<'_>,
    agent: AgentId,
    removes: bool,
) -> Result<(), Error> {
    let (txn, me) = (&cx.txn, cx.me);
    if removes && !is_removed(txn, agent)? {
        let who = profile::label(txn, agent)?;
        if agent == me {
            return Err(Invalid::Yourself.into());
        } else if follow::follows(txn, me, agent)? {
            return Err(NotAllowed::RemoveFollowed { who }.into());
        } else if !FOLLOWERS.contains(txn, &agent)? && !includes(txn, me, agent)? {
            return Err(Invalid::NoFollower { who }.into());
        }
        let (what, most) = ("the list of removed followers", limits::REMOVED_FOLLOWERS);
        Error::unless_within(removed(txn)?.len() + 1, what, most, "people")?;
    }
    Ok(FOLLOWER_REMOVED.set(cx, &agent, &removes)?)
}
