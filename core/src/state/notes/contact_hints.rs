//! Contact hints: the last addresses of each friend, and of a few members of each private group.
//! With them, a device that knows only one friend can find all the others.

use std::time::Duration;

use super::{FRIEND_HINT, GROUP_HINTS};
use crate::format::address::Address;
use crate::format::id::{AgentId, SpaceId};
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::Context;
use crate::state::contacts::address_book;
use crate::state::private::{Roster, joined};
use crate::state::social::follow;

const ADDRESSES_PER_HINT: usize = 3;
const HINTS_PER_GROUP: usize = 4;
/// How long a group's full list of hints is kept before another member may displace one. Changes
/// are limited because each is sent to every friend.
const REFRESH_INTERVAL: Duration = Duration::from_secs(24 * 60 * 60);
/// How long we keep dialling the members of a group whose roster has not arrived. There is a limit
/// because we may have been removed from the group.
const SEARCH_TIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// Groups that a hint names but whose roster we lack: which members to ask, and until when.
const SOUGHT: Table<SpaceId, (Vec<AgentId>, Timestamp)> = Table::new(Tag::SoughtGroups);

/// `agent`'s addresses, or `None` if there are none or the likeliest is already among those
/// `noted`.
fn new_addresses(
    txn: &Txn<'_>,
    agent: AgentId,
    noted: &[Address],
) -> StoreResult<Option<Vec<Address>>> {
    let mut addresses = address_book::addresses(txn, agent)?;
    addresses.truncate(ADDRESSES_PER_HINT);
    Ok(addresses.first().is_some_and(|first| !noted.contains(first)).then_some(addresses))
}

/// Updates the hint for `agent`, if we follow them.
pub(crate) fn friend_located(cx: &mut Context<'_>, agent: AgentId) -> StoreResult<()> {
    if agent == cx.me || !follow::follows(&cx.txn, cx.me, agent)? {
        return Ok(());
    }
    let addresses = new_addresses(&cx.txn, agent, &FRIEND_HINT.get(&cx.txn, &agent)?)?;
    addresses.map_or(Ok(()), |addresses| FRIEND_HINT.set(cx, &agent, &addresses))
}

/// Drops the hint for `agent`, who is no longer followed or no longer there.
pub(crate) fn forget_friend(cx: &mut Context<'_>, agent: AgentId) -> StoreResult<()> {
    FRIEND_HINT.set(cx, &agent, &Vec::new())
}

/// Adds `member`, who has just linked with us, to `group`'s hints, if the list has room or is
/// stale.
pub(crate) fn member_met(cx: &mut Context<'_>, group: SpaceId, member: AgentId) -> StoreResult<()> {
    // A restored device dials these members, which would show them our address.
    let roster = Roster::load(&cx.txn, group)?;
    if !roster.map_or(Ok(false), |roster| joined::has_joined(&cx.txn, &roster, cx.me))? {
        return Ok(());
    }
    let (noted, mut hints) = GROUP_HINTS.ranked(&cx.txn, &group)?.unwrap_or_default();
    let known = hints.iter().position(|(hint, _)| *hint == member).map(|at| hints.remove(at).1);
    let is_stale = Timestamp::from_millis(noted) + REFRESH_INTERVAL <= cx.now.wall;
    if member != cx.me
        && (hints.len() < HINTS_PER_GROUP || is_stale)
        && let Some(addresses) = new_addresses(&cx.txn, member, &known.unwrap_or_default())?
    {
        hints.insert(0, (member, addresses));
        hints.truncate(HINTS_PER_GROUP);
        GROUP_HINTS.set(cx, &group, &hints)?;
    }
    Ok(())
}

/// Drops the hints for people who are out of `group`, and all of its hints if we are out of it.
pub(crate) fn roster_changed(cx: &mut Context<'_>, group: SpaceId) -> StoreResult<()> {
    if SOUGHT.contains(&cx.txn, &group)? {
        // The group's roster changes are still arriving, and the earliest may not name us.
        let is_named = Roster::load(&cx.txn, group)?.map(|it| it.names(cx.me)).transpose()?;
        if is_named == Some(true) {
            SOUGHT.remove(&mut cx.txn, &group);
        }
        return Ok(());
    }
    let (Some(roster), mut hints) = (Roster::load(&cx.txn, group)?, Vec::new()) else {
        return Ok(());
    };
    for hint in GROUP_HINTS.get(&cx.txn, &group)? {
        let is_out = |agent| Ok(roster.names(agent)? && !roster.is_member(agent)?);
        let is_void: StoreResult<_> =
            is_out(cx.me).and_then(|we_are| Ok(we_are || is_out(hint.0)?));
        hints.extend((!is_void?).then_some(hint));
    }
    GROUP_HINTS.set(cx, &group, &hints)
}

/// Starts looking for `group` through these `members`, unless its roster is held. The members come
/// from a note that another device wrote.
pub(super) fn seek(
    cx: &mut Context<'_>,
    group: SpaceId,
    members: &[(AgentId, Vec<Address>)],
) -> StoreResult<()> {
    if Roster::load(&cx.txn, group)?.is_none() {
        let members = members.iter().map(|(member, _)| *member).collect();
        SOUGHT.put(&mut cx.txn, &group, &(members, cx.now.wall + SEARCH_TIME));
    }
    Ok(())
}

/// Each group that we are still looking for, paired with each member who may be able to send it.
pub(crate) fn sought(cx: &Context<'_>) -> StoreResult<Vec<(SpaceId, AgentId)>> {
    let mut sought = Vec::new();
    for entry in SOUGHT.scan(&cx.txn, ()) {
        let (group, (members, until)) = entry?;
        sought.extend(members.into_iter().filter(|_| cx.now.wall < until).map(|it| (group, it)));
    }
    Ok(sought)
}
