//! The names that people and public groups have had, and the name changes that the user has not yet
//! seen.
//!
//! A private group's names are not kept here, since they must not be stored unencrypted.

use super::{follow, name};
use crate::format::id::AgentId;
use crate::format::text::fold_spelling;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Every name of a person or a public group, the present one too, under their id and its folded
/// form.
const NAMES_HAD: Table<([u8; 32], String), String> = Table::new(Tag::NamesHad);
/// The name by which the user last knew each person who changed their name while being followed.
const KNOWN_AS: Table<AgentId, String> = Table::new(Tag::KnownAs);

/// The most former names that are shown.
const MOST_SHOWN: usize = 8;

pub(super) fn note(txn: &mut Txn<'_>, id: &[u8; 32], name: &str) {
    let name = name::tidy(name);
    if name != name::UNKNOWN {
        NAMES_HAD.put(txn, &(*id, fold_spelling(&name)), &name);
    }
}

pub(crate) fn forget_names(txn: &mut Txn<'_>, agent: AgentId) -> StoreResult<()> {
    NAMES_HAD.remove_all(txn, agent.as_bytes()).map(drop)
}

pub(crate) fn has_had(txn: &Txn<'_>, id: &[u8; 32], folded: &str) -> StoreResult<bool> {
    NAMES_HAD.contains(txn, &(*id, folded.into()))
}

/// Some of the names that `agent` has had besides their `present` one.
pub(crate) fn former_names(
    txn: &Txn<'_>,
    agent: AgentId,
    present: &str,
) -> StoreResult<Vec<String>> {
    let present = fold_spelling(present);
    let all = NAMES_HAD.scan(txn, agent.as_bytes());
    let former = all.filter(|entry| !matches!(entry, Ok(((_, folded), _)) if *folded == present));
    former.take(MOST_SHOWN).map(|entry| Ok(entry?.1)).collect()
}

/// Records that `agent` has changed their name from `old`, so that the user can be told.
pub(super) fn changed(
    txn: &mut Txn<'_>,
    me: AgentId,
    agent: AgentId,
    old: &str,
) -> StoreResult<()> {
    let old = name::tidy(old);
    let should_tell = agent != me && old != name::UNKNOWN && follow::follows(txn, me, agent)?;
    if should_tell && !KNOWN_AS.contains(txn, &agent)? {
        KNOWN_AS.put(txn, &agent, &old);
    }
    Ok(())
}

/// The name by which the user knows `agent`, if the user has not yet seen the change to `present`.
pub(crate) fn unseen(txn: &Txn<'_>, agent: AgentId, present: &str) -> StoreResult<Option<String>> {
    Ok(KNOWN_AS.get(txn, &agent)?.filter(|known| known != present))
}

pub(crate) fn mark_seen(txn: &mut Txn<'_>, agent: AgentId, present: &str) {
    KNOWN_AS.put(txn, &agent, &present.to_owned());
}

/// Everyone who may have a name change that the user has not seen.
pub(crate) fn renamed(txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
    KNOWN_AS.scan(txn, ()).map(|entry| Ok(entry?.0)).collect()
}
