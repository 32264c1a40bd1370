//! The user's private settings about other people: muted, blocked and verified. Nobody else is told
//! of them.

use serde::{Deserialize, Serialize};

use crate::format::error::{Error, NotAllowed};
use crate::format::id::AgentId;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const SETTINGS: Table<AgentId, ContactSettings> = Table::new(Tag::ContactSettings);

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ContactSettings {
    /// They are kept out of the home feed and of notifications.
    pub(crate) muted: bool,
    /// They are kept out of every view.
    pub(crate) blocked: bool,
    /// The user has compared safety codes with them.
    pub(crate) verified: bool,
}

impl ContactSettings {
    pub(crate) fn is_silenced(self) -> bool {
        self.muted || self.blocked
    }
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> StoreResult<ContactSettings> {
    SETTINGS.get_or_default(txn, &agent)
}

pub(crate) fn change(
    txn: &mut Txn<'_>,
    agent: AgentId,
    change: impl FnOnce(&mut ContactSettings),
) -> StoreResult<()> {
    let mut contact_settings = get(txn, agent)?;
    change(&mut contact_settings);
    match contact_settings == ContactSettings::default() {
        true => SETTINGS.remove(txn, &agent),
        false => SETTINGS.put(txn, &agent, &contact_settings),
    }
    Ok(())
}

pub(crate) fn is_blocked(txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(get(txn, agent)?.blocked)
}

/// The error for an action that requires a friendship with `agent`, who is not a friend.
pub(crate) fn not_friends(txn: &Txn<'_>, me: AgentId, agent: AgentId) -> StoreResult<Error> {
    let profile = super::suggestions::profile_or_name_from_follows(txn, me, agent)?;
    let label = super::label(txn, agent, profile.shown_name())?;
    Ok(match is_blocked(txn, agent)? {
        true => Error::from(NotAllowed::Blocked { who: label }),
        false => Error::NotFriends(label),
    })
}

/// Those of `agents` who are not blocked.
pub(crate) fn unblocked(
    txn: &Txn<'_>,
    agents: impl IntoIterator<Item = AgentId>,
) -> StoreResult<Vec<AgentId>> {
    let shown =
        |agent| is_blocked(txn, agent).map(|blocked| (!blocked).then_some(agent)).transpose();
    agents.into_iter().filter_map(shown).collect()
}

/// Everyone who is blocked, in the order of their ids.
pub(crate) fn blocked(txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
    let all: Vec<_> = SETTINGS.scan(txn, ()).collect::<StoreResult<_>>()?;
    Ok(all.into_iter().filter_map(|(agent, it)| it.blocked.then_some(agent)).collect())
}

/// Everyone who is muted or blocked.
pub(crate) fn silenced(txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
    let all: Vec<_> = SETTINGS.scan(txn, ()).collect::<StoreResult<_>>()?;
    Ok(all
        .into_iter()
        .filter(|(_, contact_settings)| contact_settings.is_silenced())
        .map(|(agent, _)| agent)
        .collect())
}
