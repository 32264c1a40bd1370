//! Codes that we have accepted, from people who have not yet followed us back.

use serde::{Deserialize, Serialize};

use super::Token;
use crate::id::AgentId;
use crate::store::{Stored, Table, Tag, Txn};
use crate::wire::Lapse;

const INTRODUCTIONS: Table<AgentId, Introduction> = Table::new(Tag::Introductions);

#[derive(Serialize, Deserialize)]
pub(crate) struct Introduction {
    pub(crate) token: Option<Token>,
    /// Why they have made it a friend request, if they have.
    pub(crate) lapse: Option<Lapse>,
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> Stored<Option<Introduction>> {
    INTRODUCTIONS.get(txn, &agent)
}

/// Begins afresh, though a reply code does not take the place of an invite's token.
pub(crate) fn begin(txn: &mut Txn<'_>, agent: AgentId, token: Option<Token>) -> Stored<()> {
    let token = token.or(get(txn, agent)?.and_then(|earlier| earlier.token));
    INTRODUCTIONS.put(txn, &agent, &Introduction { token, lapse: None });
    Ok(())
}

pub(crate) fn deferred(txn: &mut Txn<'_>, agent: AgentId, lapse: Lapse) -> Stored<()> {
    if let Some(introduction) = get(txn, agent)?.filter(|known| known.lapse != Some(lapse)) {
        INTRODUCTIONS.put(txn, &agent, &Introduction { lapse: Some(lapse), ..introduction });
    }
    Ok(())
}

pub(crate) fn end(txn: &mut Txn<'_>, agent: AgentId) -> Stored<()> {
    if INTRODUCTIONS.contains(txn, &agent)? {
        INTRODUCTIONS.remove(txn, &agent);
    }
    Ok(())
}
