//! Who follows whom. The latest follow or unfollow wins, and everyone follows themselves.

use super::{Body, Effect};
use crate::block::Block;
use crate::id::AgentId;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::{Error, limits};

/// For a follower and a followee: the time of the winning block, and whether it is an unfollow.
/// The pair's own order settles a tie, for the unfollow.
const FOLLOWS: Table<(AgentId, AgentId), (Timestamp, bool)> = Table::new(Tag::Follows);

pub(super) fn apply(
    txn: &mut Txn<'_>,
    block: &Block,
    followee: AgentId,
    following: bool,
) -> Stored<Effect> {
    let key = (block.author(), followee);
    let state = (block.header().time, !following);
    if followee == block.author() || FOLLOWS.get(txn, &key)? >= Some(state) {
        return Ok(Effect::Nothing);
    }
    FOLLOWS.put(txn, &key, &state);
    Ok(Effect::Follow(followee))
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
        FOLLOWS.get(txn, &(me, followee))?.map_or(now, |(last, _)| now.max(last.just_after()));
    Ok(Some((if following { Body::Follow(followee) } else { Body::Unfollow(followee) }, time)))
}

pub(crate) fn follows(txn: &Txn<'_>, follower: AgentId, followee: AgentId) -> Stored<bool> {
    Ok(follower == followee
        || FOLLOWS.get(txn, &(follower, followee))?.is_some_and(|(_, ended)| !ended))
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

/// The others whom `follower` follows.
pub(crate) fn followed_by(txn: &Txn<'_>, follower: AgentId) -> Stored<Vec<AgentId>> {
    let current = FOLLOWS.scan(txn, follower).filter(|entry| !matches!(entry, Ok((_, (_, true)))));
    current.map(|entry| entry.map(|((_, followee), _)| followee)).collect()
}

/// The others whom `follower` follows or once followed.
pub(crate) fn ever_followed_by(txn: &Txn<'_>, follower: AgentId) -> Stored<Vec<AgentId>> {
    FOLLOWS.scan(txn, follower).map(|entry| entry.map(|((_, followee), _)| followee)).collect()
}
