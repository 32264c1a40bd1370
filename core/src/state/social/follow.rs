//! Who follows whom. The latest follow or unfollow wins, and everyone follows themselves.

use super::{Applied, followers, profile};
use crate::format::body::public::Body;
use crate::format::error::{Error, Invalid};
use crate::format::id::AgentId;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{Held, Slot};
use crate::state::lock_out::roots;
use crate::state::{Context, history};

/// For a follower and a followee: the time of the winning block, whether it is an unfollow, and its
/// slot. The first two are compared as a pair, so an unfollow wins a tie.
const FOLLOWS: Table<(AgentId, AgentId), (Timestamp, bool, Slot)> = Table::new(Tag::Follows);

/// Applies a follow, which carries the `name` of its followee, or an unfollow, which has no name.
pub(super) fn apply(
    cx: &mut Context<'_>,
    held: &Held,
    followee: AgentId,
    name: Option<&str>,
) -> StoreResult<Applied> {
    let following = name.is_some();
    // If another device of ours wrote the follow, this may be the only name that we have for the
    // followee.
    if let Some(name) = name.filter(|_| held.block.author() == cx.me)
        && profile::get(&cx.txn, followee)?.name == super::name::UNKNOWN
        && name != super::name::UNKNOWN
    {
        profile::introduce(&mut cx.txn, followee, name)?;
    }
    let (key, time) = ((held.block.author(), followee), held.block.header().time);
    let known = FOLLOWS.get(&cx.txn, &key)?.map(|(time, ended, _)| (time, ended));
    if followee == held.block.author() || known >= Some((time, !following)) {
        return Ok(Applied::Nothing);
    }
    FOLLOWS.put(&mut cx.txn, &key, &(time, !following, held.slot));
    if followee == cx.me {
        history::keep_whole(cx, held.block.author())?;
        followers::apply(cx, held, &held.block)?;
    }
    Ok(Applied::Follow(followee))
}

/// The slot of the block by which `follower` follows `followee`, if they do.
pub(crate) fn latest(
    txn: &Txn<'_>,
    follower: AgentId,
    followee: AgentId,
) -> StoreResult<Option<Slot>> {
    let state = FOLLOWS.get(txn, &(follower, followee))?;
    Ok(state.filter(|(_, ended, _)| !ended).map(|(.., slot)| slot))
}

/// The body and the time of the block by which `me` follows or unfollows `followee`, or `None` if
/// nothing would change.
pub(crate) fn change(
    txn: &Txn<'_>,
    me: AgentId,
    followee: AgentId,
    following: bool,
    now: Timestamp,
) -> Result<Option<(Body, Timestamp)>, Error> {
    if follows(txn, me, followee)? == following {
        return Ok(None);
    }
    if followee == me {
        return Err(Invalid::UnfollowYourself.into());
    }
    if following && followed_by(txn, me)?.len() >= limits::FOLLOWS {
        return Err(Error::Limit {
            what: "the list of people you follow",
            limit: limits::FOLLOWS,
            unit: "people",
        });
    }
    // The new block must win, even if the clock has stepped back since the block that it replaces.
    let time =
        FOLLOWS.get(txn, &(me, followee))?.map_or(now, |(last, ..)| now.max(last.just_after()));
    let body = match following {
        true => Body::Follow {
            who: followee,
            name: profile::get(txn, followee)?.name,
            root: roots::of(txn, followee)?,
        },
        false => Body::Unfollow(followee),
    };
    Ok(Some((body, time)))
}

pub(crate) fn follows(txn: &Txn<'_>, follower: AgentId, followee: AgentId) -> StoreResult<bool> {
    Ok(follower == followee || latest(txn, follower, followee)?.is_some())
}

pub(crate) fn are_friends(txn: &Txn<'_>, one: AgentId, other: AgentId) -> StoreResult<bool> {
    Ok(follows(txn, one, other)? && follows(txn, other, one)?)
}

/// Whether `follower` follows or once followed `followee`. Anyone else is a stranger to them.
pub(crate) fn has_ever_followed(
    txn: &Txn<'_>,
    follower: AgentId,
    followee: AgentId,
) -> StoreResult<bool> {
    Ok(follower == followee || FOLLOWS.contains(txn, &(follower, followee))?)
}

/// Whether `follower` once followed `followee`, and no longer does.
pub(crate) fn has_unfollowed(
    txn: &Txn<'_>,
    follower: AgentId,
    followee: AgentId,
) -> StoreResult<bool> {
    Ok(FOLLOWS.get(txn, &(follower, followee))?.is_some_and(|(_, ended, _)| ended))
}

/// The others whom `follower` follows, in the order of their ids.
pub(crate) fn followed_by(txn: &Txn<'_>, follower: AgentId) -> StoreResult<Vec<AgentId>> {
    let current =
        FOLLOWS.scan(txn, follower).filter(|entry| !matches!(entry, Ok((_, (_, true, _)))));
    current.map(|entry| entry.map(|((_, followee), _)| followee)).collect()
}

/// The others whom `follower` follows or once followed.
pub(crate) fn ever_followed_by(txn: &Txn<'_>, follower: AgentId) -> StoreResult<Vec<AgentId>> {
    FOLLOWS.scan(txn, follower).map(|entry| entry.map(|((_, followee), _)| followee)).collect()
}

/// Whether any friend of `me` follows `agent`.
pub(crate) fn is_followed_by_a_friend(
    txn: &Txn<'_>,
    me: AgentId,
    agent: AgentId,
) -> StoreResult<bool> {
    for other in followed_by(txn, me)? {
        if other != agent && follows(txn, other, agent)? && follows(txn, other, me)? {
            return Ok(true);
        }
    }
    Ok(false)
}
