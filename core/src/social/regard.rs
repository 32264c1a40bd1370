//! What the reader has privately decided about other people. Nobody else is told of it.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::id::AgentId;
use crate::store::{Stored, Table, Tag, Txn};

const REGARDS: Table<AgentId, Regard> = Table::new(Tag::Regards);

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Regard {
    /// They are kept out of the home feed and of notifications.
    pub(crate) muted: bool,
    /// They are kept out of every view.
    pub(crate) blocked: bool,
    /// The reader has compared safety codes with them.
    pub(crate) verified: bool,
}

impl Regard {
    pub(crate) fn is_silenced(self) -> bool {
        self.muted || self.blocked
    }
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> Stored<Regard> {
    REGARDS.get_or_default(txn, &agent)
}

pub(crate) fn change(
    txn: &mut Txn<'_>,
    agent: AgentId,
    change: impl FnOnce(&mut Regard),
) -> Stored<()> {
    let mut regard = get(txn, agent)?;
    change(&mut regard);
    match regard == Regard::default() {
        true => REGARDS.remove(txn, &agent),
        false => REGARDS.put(txn, &agent, &regard),
    }
    Ok(())
}

pub(crate) fn is_blocked(txn: &Txn<'_>, agent: AgentId) -> Stored<bool> {
    Ok(get(txn, agent)?.blocked)
}

/// Why something that takes a friendship with `agent` cannot be done.
pub(crate) fn not_friends(txn: &Txn<'_>, me: AgentId, agent: AgentId) -> Stored<Error> {
    let profile = super::suggestions::profile_as_heard(txn, me, agent)?;
    let label = super::label(txn, agent, profile.shown_name())?;
    Ok(match is_blocked(txn, agent)? {
        true => Error::NotAllowed(format!("you have blocked {label}; follow them again first")),
        false => Error::NotFriends(label),
    })
}

/// Those of `agents` who are not blocked.
pub(crate) fn unblocked(
    txn: &Txn<'_>,
    agents: impl IntoIterator<Item = AgentId>,
) -> Stored<Vec<AgentId>> {
    let shown =
        |agent| is_blocked(txn, agent).map(|blocked| (!blocked).then_some(agent)).transpose();
    agents.into_iter().filter_map(shown).collect()
}

/// Everyone who is muted or blocked.
pub(crate) fn silenced(txn: &Txn<'_>) -> Stored<Vec<AgentId>> {
    let regards: Vec<_> = REGARDS.scan(txn, ()).collect::<Stored<_>>()?;
    Ok(regards
        .into_iter()
        .filter(|(_, regard)| regard.is_silenced())
        .map(|(agent, _)| agent)
        .collect())
}

/// Sixty digits that are the same for both people. Each half comes from one key alone, so an
/// impostor would have to find a key for 30 given digits, which takes 2^99 tries.
pub(crate) fn safety_code(one: AgentId, other: AgentId) -> String {
    let groups = |agent: AgentId| {
        let hash = blake3::derive_key("cordial v1 safety code", agent.as_bytes());
        let number = |five: &[u8; 5]| five.iter().fold(0, |n, &byte| n << 8 | u64::from(byte));
        let groups = hash.as_chunks().0.iter().map(|five| format!("{:05}", number(five) % 100_000));
        groups.collect::<Vec<_>>().join(" ")
    };
    format!("{} {}", groups(one.min(other)), groups(one.max(other)))
}
