//! The invites that this device can honour, and who has used them.
//!
//! Invites to a friendship or a public group were made on this device. Invites to a private group
//! come from its roster changes, so every admin has them.

use serde::{Deserialize, Serialize};

use crate::format::id::{AgentId, BlockId, InviteId, SpaceId};
use crate::format::invite::Terms;
use crate::format::time::Timestamp;
use crate::format::wire::Lapse;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// The group that an invite is to. An invite to a friendship has none.
pub(crate) type Scope = Option<SpaceId>;

const INVITES: Table<(Scope, InviteId), Invite> = Table::new(Tag::Invites);
const USES: Table<(Scope, InviteId, AgentId), ()> = Table::new(Tag::InviteUses);

#[derive(Serialize, Deserialize)]
pub(crate) struct Invite {
    scope: Scope,
    pub(crate) id: InviteId,
    pub(crate) terms: Terms,
    /// For a private group: the admin who made the invite, and the roster change that records it.
    pub(crate) roster_change: Option<(AgentId, BlockId)>,
    revoked: bool,
}

impl Invite {
    pub(crate) fn scope(&self) -> Scope {
        self.scope
    }

    pub(crate) fn used_by(&self, txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
        USES.scan(txn, (self.scope, self.id)).map(|entry| Ok(entry?.0.2)).collect()
    }

    pub(crate) fn was_used_by(&self, txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
        USES.contains(txn, &(self.scope, self.id, agent))
    }

    /// Why the invite admits nobody new, or `None` if it is still valid.
    pub(crate) fn lapse(&self, txn: &Txn<'_>, now: Timestamp) -> StoreResult<Option<Lapse>> {
        Ok(match self.terms.uses {
            _ if self.revoked => Some(Lapse::Revoked),
            Some(uses) if self.used_by(txn)?.len() >= uses as usize => Some(Lapse::UsedUp),
            _ => (self.terms.expires <= now).then_some(Lapse::Expired),
        })
    }
}

pub(crate) fn record(
    txn: &mut Txn<'_>,
    scope: Scope,
    id: InviteId,
    terms: Terms,
    roster_change: Option<(AgentId, BlockId)>,
) -> StoreResult<()> {
    if !INVITES.contains(txn, &(scope, id))? {
        INVITES.put(txn, &(scope, id), &Invite { scope, id, terms, roster_change, revoked: false });
    }
    Ok(())
}

pub(crate) fn get(txn: &Txn<'_>, scope: Scope, id: InviteId) -> StoreResult<Option<Invite>> {
    INVITES.get(txn, &(scope, id))
}

pub(crate) fn all(txn: &Txn<'_>) -> StoreResult<Vec<Invite>> {
    INVITES.scan(txn, ()).map(|entry| Ok(entry?.1)).collect()
}

pub(crate) fn spend(txn: &mut Txn<'_>, scope: Scope, id: InviteId, agent: AgentId) {
    USES.put(txn, &(scope, id, agent), &());
}

pub(crate) fn revoke(txn: &mut Txn<'_>, scope: Scope, id: InviteId) -> StoreResult<()> {
    if let Some(invite) = get(txn, scope, id)? {
        INVITES.put(txn, &(scope, id), &Invite { revoked: true, ..invite });
    }
    Ok(())
}
