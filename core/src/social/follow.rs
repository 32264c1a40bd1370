//! Who follows whom. The latest follow or unfollow wins, and everyone follows themselves.

use super::{Body, Effect, profile};
use crate::context::Context;
use crate::id::AgentId;
use crate::lace::{Held, Slot};
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::{Error, limits, notifications};

/// For a follower and a followee: the time of the winning block, whether it is an unfollow, and its
/// slot. The order of the first two settles a tie, for the unfollow.
const FOLLOWS: Table<(AgentId, AgentId), (Timestamp, bool, Slot)> = Table::new(Tag::Follows);

/// A follow has the `name` of its followee, and an unfollow has none.
pub(super) fn apply(
    cx: &mut Context<'_>,
    held: &Held,
    followee: AgentId,
    name: Option<&str>,
) -> Stored<Effect> {
    let following = name.is_some();
    // On another device of ours, this may be all that is known of them.
    if let Some(name) = name.filter(|_| held.block.author() == cx.me)
        && profile::get(&cx.txn, followee)?.name == super::name::UNKNOWN
        && name != super::name::UNKNOWN
    {
        profile::introduce(&mut cx.txn, followee, name)?;
    }
    let (key, time) = ((held.block.author(), followee), held.block.header().time);
    let known = FOLLOWS.get(&cx.txn, &key)?.map(|(time, ended, _)| (time, ended));
    if followee == held.block.author() || known >= Some((time, !following)) {
        return Ok(Effect::Nothing);
    }
    FOLLOWS.put(&mut cx.txn, &key, &(time, !following, held.slot));
    if followee == cx.me {
        notifications::consider(cx, held)?;
    }
    Ok(Effect::Follow(followee))
}

/// The slot of the block by which `follower` follows `followee`, if they do.
pub(crate) fn latest(txn: &Txn<'_>, follower: AgentId, followee: AgentId) -> Stored<Option<Slot>> {
    let state = FOLLOWS.get(txn, &(follower, followee))?;
    Ok(state.filter(|(_, ended, _)| !ended).map(|(.., slot)| slot))
}

/// The block that makes `me` follow `followee` or not, with its time, unless that holds already.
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
        return Err(Error::Invalid("you cannot unfollow yourself".into()));
    }
    if following && followed_by(txn, me)?.len() >= limits::FOLLOWS {
        return Err(Error::Limit {
            what: "the list of people you follow",
            limit: limits::FOLLOWS,
            unit: "people",
        });
    }
    // It has to win, even if the clock has stepped back since the block that it replaces.
    let time =
        FOLLOWS.get(txn, &(me, followee))?.map_or(now, |(last, ..)| now.max(last.just_after()));
    let body = match following {
        true => Body::Follow { who: followee, name: profile::get(txn, followee)?.name },
        false => Body::Unfollow(followee),
    };
    Ok(Some((body, time)))
}

pub(crate) fn follows(txn: &Txn<'_>, follower: AgentId, followee: AgentId) -> Stored<bool> {
    Ok(follower == followee || latest(txn, follower, followee)?.is_some())
}

pub(crate) fn are_friends(txn: &Txn<'_>, one: AgentId, other: AgentId) -> Stored<bool> {
    Ok(follows(txn, one, other)? && follows(txn, other, one)?)
}

/// Anyone whom a person has never followed is a stranger to them.
pub(crate) fn has_ever_followed(
    txn: &Txn<'_>,
    follower: AgentId,
    followee: AgentId,
) -> Stored<bool> {
    Ok(follower == followee || FOLLOWS.contains(txn, &(follower, followee))?)
}

/// The others whom `follower` follows, in the order of their ids.
pub(crate) fn followed_by(txn: &Txn<'_>, follower: AgentId) -> Stored<Vec<AgentId>> {
    let current =
        FOLLOWS.scan(txn, follower).filter(|entry| !matches!(entry, Ok((_, (_, true, _)))));
    current.map(|entry| entry.map(|((_, followee), _)| followee)).collect()
}

/// The others whom `follower` follows or once followed.
pub(crate) fn ever_followed_by(txn: &Txn<'_>, follower: AgentId) -> Stored<Vec<AgentId>> {
    FOLLOWS.scan(txn, follower).map(|entry| entry.map(|((_, followee), _)| followee)).collect()
}
