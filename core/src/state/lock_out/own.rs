//! Our own key: taking a new one into use, learning our history from those who held it, and who has
//! heard.

use serde::{Deserialize, Serialize};

use super::cuts;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, Space, Topic};
use crate::format::limits;
use crate::format::succession::Generation;
use crate::format::time::Timestamp;
use crate::format::wire::Holding;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::Context;
use crate::state::notes::{self, contact_hints};
use crate::state::private::{Roster, direct, roster};
use crate::state::social::{contact_settings, follow};

const OWN_KEY: Table<(), OwnKey> = Table::new(Tag::OwnKey);
/// The latest of our lock-outs that each person has shown that they know of.
const HEARD_BY: Table<AgentId, Generation> = Table::new(Tag::HeardBy);
/// The lock-out for which each person has said what they held in each space, and how often that was news.
const REPORTED: Table<(AgentId, Space), (Generation, u8)> = Table::new(Tag::Reported);
/// How often one person can add to a cut. Their own grows once, when they learn when the lock-out was made.
const MOST_REPORTS: u8 = 2;

/// The working key that this store was last used with.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct OwnKey {
    pub(crate) generation: Generation,
    /// Whether its lock-out was made on this computer.
    pub(crate) is_made_here: bool,
    /// When this computer first started, or was restored.
    pub(crate) since: Timestamp,
}

pub(crate) fn key(txn: &Txn<'_>) -> StoreResult<OwnKey> {
    OWN_KEY.get_or_default(txn, &())
}

/// Takes note that we have started with a later working key than last time, if we have.
pub(crate) fn take_up_key(cx: &mut Context<'_>) -> StoreResult<Option<OwnKey>> {
    if !OWN_KEY.contains(&cx.txn, &())? {
        OWN_KEY.put(&mut cx.txn, &(), &OwnKey { since: cx.now.wall, ..OwnKey::default() });
    }
    let (identity, OwnKey { generation: last, since, .. }) = (cx.identity.clone(), key(&cx.txn)?);
    let Some(succession) = identity.succession().filter(|it| it.generation > last) else {
        return Ok(None);
    };
    let generation = succession.generation;
    let key =
        OwnKey { generation, is_made_here: super::generation(&cx.txn, cx.me)? < generation, since };
    // All that is here stands, however long ago the key file was written.
    super::hear(cx, succession, Some(std::time::Duration::ZERO))?;
    notes::lower_ranks_to(&mut cx.txn, generation.time())?;
    OWN_KEY.put(&mut cx.txn, &(), &key);
    Ok(Some(key))
}

/// Whether another computer has replaced the working key of `generation`, which is ours.
pub(crate) fn is_locked_out(
    txn: &Txn<'_>,
    me: AgentId,
    generation: Generation,
) -> StoreResult<bool> {
    Ok(super::generation(txn, me)? > generation)
}

/// Whether our lock-out is so recent that others may still tell us what came before it.
pub(crate) fn is_taking_history(cx: &Context<'_>) -> StoreResult<bool> {
    Ok(super::latest(&cx.txn, cx.me)?
        .is_some_and(|heard| cx.now.wall <= heard.at + limits::HISTORY_GRACE))
}

/// Adds what `peer` held when we made our lock-out to what we stand by. Returns `false` if we cannot
/// tell yet whether they have a say in that space.
///
/// Each has a [few](MOST_REPORTS) says in each space, and only for a while. A thief's accomplice could otherwise go on
/// passing new blocks off as history.
pub(crate) fn take_holdings(
    cx: &mut Context<'_>,
    peer: AgentId,
    space: Space,
    parts: &[Holding],
) -> StoreResult<bool> {
    let generation = super::generation(&cx.txn, cx.me)?;
    let earlier = REPORTED.get(&cx.txn, &(peer, space))?.filter(|(of, _)| *of == generation);
    let reports = earlier.map_or(0, |(_, reports)| reports);
    if !is_taking_history(cx)? || reports == MOST_REPORTS {
        return Ok(true);
    } else if !has_a_say(cx, peer, space)? {
        return Ok(false);
    }
    let topic = Topic { space, author: cx.me };
    for part in parts.iter().filter(|part| part.space == space && part.cut.is_within_limits()) {
        if cuts::would_grow(&cx.txn, topic, &part.cut)? {
            REPORTED.put(&mut cx.txn, &(peer, space), &(generation, reports + 1));
            cuts::extend(cx, topic, &part.cut, false)?;
            cx.changes.note(Subject::People);
        }
    }
    Ok(true)
}

fn has_a_say(cx: &Context<'_>, peer: AgentId, space: Space) -> StoreResult<bool> {
    let is_followed = follow::follows(&cx.txn, cx.me, peer)?;
    let Space::Private(space) = space else { return Ok(is_followed) };
    if let Some(partner) = direct::partner(&cx.txn, space)? {
        return Ok(is_followed && [partner, cx.me].contains(&peer));
    }
    // A restored computer has to hear this before it can make sense of the group's roster.
    let is_sought = contact_hints::sought(cx)?.contains(&(space, peer));
    match Roster::load(&cx.txn, space)? {
        Some(roster) => Ok(is_sought || roster.is_member(peer)?),
        None => Ok(is_sought || is_followed),
    }
}

/// Notes that `agent` has sealed something to our working key of `generation`, or has named it.
pub(crate) fn note_heard(
    cx: &mut Context<'_>,
    agent: AgentId,
    generation: Generation,
) -> StoreResult<()> {
    if generation == cx.identity.generation()
        && HEARD_BY.get_or_default(&cx.txn, &agent)? < generation
    {
        HEARD_BY.put(&mut cx.txn, &agent, &generation);
        cx.changes.note(Subject::People);
    }
    Ok(())
}

/// The friends and fellow members who are not known to have heard of the lock-out of `generation`.
pub(crate) fn unheard(
    txn: &Txn<'_>,
    me: AgentId,
    generation: Generation,
) -> StoreResult<Vec<AgentId>> {
    let mut people = std::collections::BTreeSet::new();
    for agent in follow::followed_by(txn, me)? {
        people.extend(follow::follows(txn, agent, me)?.then_some(agent));
    }
    for roster in roster::all(txn)? {
        if roster.is_member(me)? {
            people.extend(roster.members()?.into_iter().map(|(member, _)| member));
        }
    }
    let mut unheard = Vec::new();
    for agent in people.into_iter().filter(|agent| *agent != me) {
        let is_meant = HEARD_BY.get_or_default(txn, &agent)? < generation
            && !contact_settings::is_blocked(txn, agent)?;
        unheard.extend(is_meant.then_some(agent));
    }
    Ok(unheard)
}
