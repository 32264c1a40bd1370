//! Where each friend was last, and a few members of each private group: what a device that knows
//! only one friend needs to find all the others.

use std::time::Duration;

use super::{FRIEND_LEAD, GROUP_LEADS};
use crate::context::Context;
use crate::id::{AgentId, SpaceId};
use crate::private::Roster;
use crate::social::follow;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::{Address, link};

const ADDRESSES_PER_LEAD: usize = 3;
const LEADS_PER_GROUP: usize = 4;
/// How long a full list of a group's leads stands, since each change is sent to every friend.
const SHELF_LIFE: Duration = Duration::from_secs(24 * 60 * 60);
/// How long the members of a group that does not turn up are dialled. We may be out of it.
const SEARCH_TIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

/// Groups that a note names and of which no act is held: whom to ask, and until when.
const SOUGHT: Table<SpaceId, (Vec<AgentId>, Timestamp)> = Table::new(Tag::SoughtGroups);

/// Where `agent` is, unless the likeliest address is among those `noted`.
fn news(txn: &Txn<'_>, agent: AgentId, noted: &[Address]) -> Stored<Option<Vec<Address>>> {
    let mut addresses = link::addresses(txn, agent)?;
    addresses.truncate(ADDRESSES_PER_LEAD);
    Ok(addresses.first().is_some_and(|first| !noted.contains(first)).then_some(addresses))
}

/// Notes where `agent` is, if we follow them.
pub(crate) fn friend_located(cx: &mut Context<'_>, agent: AgentId) -> Stored<()> {
    if agent == cx.me || !follow::follows(&cx.txn, cx.me, agent)? {
        return Ok(());
    }
    let addresses = news(&cx.txn, agent, &FRIEND_LEAD.get(&cx.txn, &agent)?)?;
    addresses.map_or(Ok(()), |addresses| FRIEND_LEAD.set(cx, &agent, &addresses))
}

pub(crate) fn unfollowed(cx: &mut Context<'_>, agent: AgentId) -> Stored<()> {
    FRIEND_LEAD.set(cx, &agent, &Vec::new())
}

/// Notes that `member` of `group` is linked.
pub(crate) fn member_met(cx: &mut Context<'_>, group: SpaceId, member: AgentId) -> Stored<()> {
    let (noted, mut leads) = GROUP_LEADS.ranked(&cx.txn, &group)?.unwrap_or_default();
    let known = leads.iter().position(|(lead, _)| *lead == member).map(|at| leads.remove(at).1);
    let is_stale = Timestamp::from_millis(noted) + SHELF_LIFE <= cx.now.wall;
    if member != cx.me
        && (leads.len() < LEADS_PER_GROUP || is_stale)
        && let Some(addresses) = news(&cx.txn, member, &known.unwrap_or_default())?
    {
        leads.insert(0, (member, addresses));
        leads.truncate(LEADS_PER_GROUP);
        GROUP_LEADS.set(cx, &group, &leads)?;
    }
    Ok(())
}

/// Drops the leads who are no longer in `group`, and all of them if we are not.
pub(crate) fn roster_changed(cx: &mut Context<'_>, group: SpaceId) -> Stored<()> {
    if SOUGHT.contains(&cx.txn, &group)? {
        // Its acts are only now coming, and the first of them may not name us yet.
        let is_named = Roster::load(&cx.txn, group)?.map(|it| it.names(cx.me)).transpose()?;
        if is_named == Some(true) {
            SOUGHT.remove(&mut cx.txn, &group);
        }
        return Ok(());
    }
    let (Some(roster), mut leads) = (Roster::load(&cx.txn, group)?, Vec::new()) else {
        return Ok(());
    };
    for lead in GROUP_LEADS.get(&cx.txn, &group)? {
        let is_out = |agent| Ok(roster.names(agent)? && !roster.is_member(agent)?);
        let is_void: Stored<_> = is_out(cx.me).and_then(|we_are| Ok(we_are || is_out(lead.0)?));
        leads.extend((!is_void?).then_some(lead));
    }
    GROUP_LEADS.set(cx, &group, &leads)
}

/// A note from elsewhere names these `members` of `group`.
pub(super) fn seek(
    cx: &mut Context<'_>,
    group: SpaceId,
    members: &[(AgentId, Vec<Address>)],
) -> Stored<()> {
    if Roster::load(&cx.txn, group)?.is_none() {
        let members = members.iter().map(|(member, _)| *member).collect();
        SOUGHT.put(&mut cx.txn, &group, &(members, cx.now.wall + SEARCH_TIME));
    }
    Ok(())
}

/// Each group that is still sought, with each member who may bring it.
pub(crate) fn sought(cx: &Context<'_>) -> Stored<Vec<(SpaceId, AgentId)>> {
    let mut sought = Vec::new();
    for entry in SOUGHT.scan(&cx.txn, ()) {
        let (group, (members, until)) = entry?;
        sought.extend(members.into_iter().filter(|_| cx.now.wall < until).map(|it| (group, it)));
    }
    Ok(sought)
}
