//! The invites that this device has made, and who has used them.

use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use super::Token;
use crate::error::{self, Error};
use crate::id::{AgentId, InviteId, Prefix};
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::view;
use crate::wire::Lapse;

const INVITES: Table<InviteId, Invite> = Table::new(Tag::Invites);

#[derive(Serialize, Deserialize)]
struct Invite {
    uses: u32,
    used_by: Vec<AgentId>,
    expires: Timestamp,
    revoked: bool,
}

impl Invite {
    fn lapse(&self, now: Timestamp) -> Option<Lapse> {
        if self.revoked {
            Some(Lapse::Revoked)
        } else if self.used_by.len() >= self.uses as usize {
            Some(Lapse::UsedUp)
        } else {
            (self.expires <= now).then_some(Lapse::Expired)
        }
    }
}

pub(crate) fn issue(
    txn: &mut Txn<'_>,
    rng: &mut dyn CryptoRng,
    uses: u32,
    expires: Timestamp,
) -> (InviteId, Token) {
    let token = Token::generate(rng);
    INVITES.put(
        txn,
        &token.invite(),
        &Invite { uses, used_by: Vec::new(), expires, revoked: false },
    );
    (token.invite(), token)
}

/// The invite that `token` admits `agent` by, or why there is none. It admits nobody twice.
pub(crate) fn check(
    txn: &Txn<'_>,
    token: Option<Token>,
    agent: AgentId,
    now: Timestamp,
) -> Stored<Result<InviteId, Lapse>> {
    let Some(id) = token.map(|token| token.invite()) else { return Ok(Err(Lapse::Unknown)) };
    let Some(invite) = INVITES.get(txn, &id)? else { return Ok(Err(Lapse::Unknown)) };
    let spent_on_them = invite.used_by.contains(&agent).then_some(Lapse::UsedUp);
    Ok(invite.lapse(now).or(spent_on_them).map_or(Ok(id), Err))
}

pub(crate) fn spend(txn: &mut Txn<'_>, id: InviteId, agent: AgentId) -> Stored<()> {
    let mut invite = INVITES.get(txn, &id)?.ok_or_else(|| Tag::Invites.damaged())?;
    invite.used_by.push(agent);
    INVITES.put(txn, &id, &invite);
    Ok(())
}

pub(crate) fn revoke(txn: &mut Txn<'_>, id: InviteId) -> Result<(), Error> {
    let invite = error::only(INVITES.get(txn, &id)?, "invite", &id.to_string())?;
    INVITES.put(txn, &id, &Invite { revoked: true, ..invite });
    Ok(())
}

/// The invites that would still admit someone, the first to expire first.
pub(crate) fn open(txn: &Txn<'_>, now: Timestamp) -> Stored<Vec<view::Invite>> {
    let mut open = Vec::new();
    for entry in INVITES.scan(txn, ()) {
        let (id, invite) = entry?;
        if invite.lapse(now).is_none() {
            let Invite { uses, used_by, expires, .. } = invite;
            open.push(view::Invite { id, uses, used_by, expires });
        }
    }
    open.sort_by_key(|invite| invite.expires);
    Ok(open)
}

pub(crate) fn resolve(txn: &Txn<'_>, given: &str) -> Result<InviteId, Error> {
    let prefix = Prefix::parse(given);
    let ids: Vec<_> = INVITES.scan(txn, ()).map(|entry| Ok(entry?.0)).collect::<Stored<_>>()?;
    error::only(
        ids.into_iter().filter(|id| prefix.is_some_and(|p| p.matches(id.as_bytes()))),
        "invite",
        given,
    )
}
