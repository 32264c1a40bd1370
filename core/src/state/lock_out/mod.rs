//! Lock-outs: which working key is whose, and what their earlier keys signed that still counts.
//!
//! | module | says |
//! |---|---|
//! | [`roots`] | which root key is a person's real one |
//! | this file | which successions under that root are known. The highest names the working key |
//! | [`cuts`] | which blocks of the earlier keys count |
//! | [`gate`] | which blocks are kept from taking effect, until a cut lets them |
//! | [`own`] | how things stand with our own key |
//!
//! On hearing of a lock-out, we let stand what we held of that person's when it was made. Their new
//! key then publishes what they stand by, which is all that they or any friend held by then.

pub(crate) mod cuts;
pub(crate) mod gate;
pub(crate) mod own;
pub(crate) mod roots;

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use self::roots::Basis;
use crate::format::changes::Subject;
use crate::format::id::AgentId;
use crate::format::limits;
use crate::format::succession::{Generation, Succession, WorkingKey};
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::contacts::{address_blocks, address_book};
use crate::state::notes::contact_hints;
use crate::state::{Context, Effect};

/// Each person's successions, the lowest first. Those under another root than theirs are kept too, in
/// case that turns out to be the real one.
const SUCCESSIONS: Table<AgentId, Vec<Heard>> = Table::new(Tag::Successions);

/// A lock-out that we know of.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Heard {
    pub(crate) succession: Succession,
    /// When it was made, by our clock.
    pub(crate) at: Timestamp,
    /// Whether anyone has told us its age. Until then `at` rests on its maker's clock.
    pub(crate) is_dated: bool,
}

/// The lock-outs that `agent` has made, the lowest first.
pub(crate) fn all_of(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Vec<Heard>> {
    let mut all = SUCCESSIONS.get_or_default(txn, &agent)?;
    if !all.is_empty() {
        let root = roots::of(txn, agent)?;
        all.retain(|heard| Some(heard.succession.root) == root);
    }
    Ok(all)
}

/// The lock-out that has brought in `agent`'s working key, unless that is their first.
pub(crate) fn latest(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<Heard>> {
    Ok(all_of(txn, agent)?.pop())
}

pub(crate) fn generation(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Generation> {
    Ok(latest(txn, agent)?.map_or(Generation::FIRST, |heard| heard.succession.generation))
}

/// The key to seal to for `agent`. There is none while their root is in dispute.
pub(crate) fn working_key(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<WorkingKey>> {
    let succession = latest(txn, agent)?.map(|heard| heard.succession);
    Ok((!roots::is_disputed(txn, agent)?).then(|| WorkingKey::of(agent, succession.as_ref())))
}

/// Everyone whose working key may be another than their id.
pub(crate) fn people(txn: &Txn<'_>) -> StoreResult<BTreeSet<AgentId>> {
    SUCCESSIONS.scan(txn, ()).map(|entry| Ok(entry?.0)).chain(roots::disputed(txn)).collect()
}

/// Whether the key of `proof`, or with none `agent`'s first, may still speak for them.
pub(crate) fn is_current(
    txn: &Txn<'_>,
    agent: AgentId,
    proof: Option<&Succession>,
) -> StoreResult<bool> {
    Ok(latest(txn, agent)?.is_none_or(|Heard { succession: known, .. }| {
        proof.is_some_and(|proof| proof.root == known.root && proof.generation >= known.generation)
    }))
}

/// Takes in the `proof` that has come with something of `agent`'s, and returns whether it
/// [is current](is_current).
pub(crate) fn accepts(
    cx: &mut Context<'_>,
    agent: AgentId,
    proof: Option<&Succession>,
) -> StoreResult<bool> {
    proof.map_or(Ok(()), |succession| hear(cx, succession, None))?;
    is_current(&cx.txn, agent, proof)
}

/// Takes in a verified succession. A sender's `age` can make it later than it claims to be, and never
/// earlier, so that nobody can void history by passing it on.
pub(crate) fn hear(
    cx: &mut Context<'_>,
    succession: &Succession,
    age: Option<Duration>,
) -> StoreResult<()> {
    let (agent, now) = (succession.agent, cx.now.wall);
    let mut all = SUCCESSIONS.get_or_default(&cx.txn, &agent)?;
    let place = |it: &Succession| (it.root, it.generation);
    let claimed = succession.generation.time().min(now);
    let (at, is_dated) = (age.map_or(claimed, |age| claimed.max(now.minus(age))), age.is_some());
    if let Some(known) = all.iter_mut().find(|heard| place(&heard.succession) == place(succession))
    {
        if is_dated && !known.is_dated && agent != cx.me {
            (known.at, known.is_dated) = (at, true);
            SUCCESSIONS.put(&mut cx.txn, &agent, &all);
            cuts::widen(cx, agent)?;
        }
        return Ok(());
    }
    roots::learn(cx, agent, succession.root, Basis::Claimed)?;
    let (before, root) = (generation(&cx.txn, agent)?, roots::of(&cx.txn, agent)?);
    all.push(Heard { succession: succession.clone(), at, is_dated });
    all.sort_by_key(|Heard { succession, .. }| {
        (Some(succession.root) == root, succession.generation)
    });
    all.drain(..all.len().saturating_sub(limits::SUCCESSIONS));
    all.sort_by_key(|heard| heard.succession.generation);
    SUCCESSIONS.put(&mut cx.txn, &agent, &all);
    if generation(&cx.txn, agent)? > before {
        tracing::info!(?agent, "a lock-out has been heard of");
        key_changed(cx, agent, true)?;
    }
    Ok(())
}

/// Follows a change of `agent`'s root, or of whether that is in dispute.
fn root_changed(cx: &mut Context<'_>, agent: AgentId) -> StoreResult<()> {
    cx.changes.note(Subject::People);
    if SUCCESSIONS.contains(&cx.txn, &agent)? {
        gate::call_for_rereading(cx);
        return key_changed(cx, agent, false);
    }
    cx.effects.queue.push_back(Effect::KeyChanged(agent));
    Ok(())
}

/// Lets go of all that `agent`'s earlier keys have told us, except the blocks that stand.
fn key_changed(cx: &mut Context<'_>, agent: AgentId, has_same_root: bool) -> StoreResult<()> {
    crate::state::history::keep_whole(cx, agent)?;
    cuts::begin_anew(cx, agent, has_same_root)?;
    address_blocks::drop_outdated(&mut cx.txn, agent)?;
    address_book::forget_addresses(&mut cx.txn, agent);
    contact_hints::forget_friend(cx, agent)?;
    cx.changes.note(Subject::People);
    cx.effects.queue.push_back(Effect::KeyChanged(agent));
    Ok(())
}
