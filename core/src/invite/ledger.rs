//! The invites that this device can honour, and who has used them.
//!
//! Those to a friendship or a public group were made here. Those to a private group come from its
//! acts, so every admin has them.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::id::{AgentId, BlockId, InviteId, SpaceId};
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::wire::Lapse;

/// The group that an invite is to. An invite to a friendship has none.
pub(crate) type Scope = Option<SpaceId>;

const INVITES: Table<(Scope, InviteId), Invite> = Table::new(Tag::Invites);
const USES: Table<(Scope, InviteId, AgentId), ()> = Table::new(Tag::InviteUses);

/// Whom an invite admits.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Terms {
    /// How many people, if there is a limit.
    pub(crate) uses: Option<u32>,
    pub(crate) made: Timestamp,
    pub(crate) expires: Timestamp,
    /// Whether a person has to let each of them in.
    pub(crate) approve: bool,
}

impl Terms {
    pub(crate) fn new(
        uses: Option<u32>,
        made: Timestamp,
        lifetime: Duration,
        approve: bool,
    ) -> Result<Self, Error> {
        if uses == Some(0) || lifetime.is_zero() {
            return Err(Error::Invalid("an invite needs at least one use, and some time".into()));
        }
        Ok(Self { uses, made, expires: made + lifetime, approve })
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Invite {
    scope: Scope,
    pub(crate) id: InviteId,
    pub(crate) terms: Terms,
    /// The admin who made it, and the act by which they did.
    pub(crate) act: Option<(AgentId, BlockId)>,
    revoked: bool,
}

impl Invite {
    pub(crate) fn scope(&self) -> Scope {
        self.scope
    }

    pub(crate) fn used_by(&self, txn: &Txn<'_>) -> Stored<Vec<AgentId>> {
        USES.scan(txn, (self.scope, self.id)).map(|entry| Ok(entry?.0.2)).collect()
    }

    pub(crate) fn was_used_by(&self, txn: &Txn<'_>, agent: AgentId) -> Stored<bool> {
        USES.contains(txn, &(self.scope, self.id, agent))
    }

    /// Why it admits nobody new, if it does not.
    pub(crate) fn lapse(&self, txn: &Txn<'_>, now: Timestamp) -> Stored<Option<Lapse>> {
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
    act: Option<(AgentId, BlockId)>,
) -> Stored<()> {
    if !INVITES.contains(txn, &(scope, id))? {
        INVITES.put(txn, &(scope, id), &Invite { scope, id, terms, act, revoked: false });
    }
    Ok(())
}

pub(crate) fn get(txn: &Txn<'_>, scope: Scope, id: InviteId) -> Stored<Option<Invite>> {
    INVITES.get(txn, &(scope, id))
}

pub(crate) fn all(txn: &Txn<'_>) -> Stored<Vec<Invite>> {
    INVITES.scan(txn, ()).map(|entry| Ok(entry?.1)).collect()
}

pub(crate) fn spend(txn: &mut Txn<'_>, scope: Scope, id: InviteId, agent: AgentId) {
    USES.put(txn, &(scope, id, agent), &());
}

pub(crate) fn revoke(txn: &mut Txn<'_>, scope: Scope, id: InviteId) -> Stored<()> {
    if let Some(invite) = get(txn, scope, id)? {
        INVITES.put(txn, &(scope, id), &Invite { revoked: true, ..invite });
    }
    Ok(())
}
