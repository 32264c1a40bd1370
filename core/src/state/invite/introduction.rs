//! Introductions: invite codes that we have accepted, from people who have not yet followed us
//! back.

use serde::{Deserialize, Serialize};

use crate::format::id::AgentId;
use crate::format::invite::Token;
use crate::format::wire::{Answer, Lapse};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const INTRODUCTIONS: Table<AgentId, Introduction> = Table::new(Tag::Introductions);

#[derive(Serialize, Deserialize)]
pub(crate) struct Introduction {
    pub(crate) token: Option<Token>,
    answer: Option<Answer>,
}

impl Introduction {
    /// Why the inviter did not admit us at once and filed a friend request instead, if they did.
    pub(crate) fn lapse(&self) -> Option<Lapse> {
        match self.answer? {
            Answer::Waiting(lapse) => Some(lapse),
            Answer::Welcome => None,
        }
    }
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<Introduction>> {
    INTRODUCTIONS.get(txn, &agent)
}

/// The inviters who filed a friend request for us instead of admitting us.
pub(crate) fn lapsed(txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
    let all = INTRODUCTIONS.scan(txn, ()).collect::<StoreResult<Vec<_>>>()?.into_iter();
    Ok(all.filter_map(|(agent, introduction)| introduction.lapse().map(|_| agent)).collect())
}

/// Starts an introduction to `agent`, clearing any earlier answer. A reply code has no token, so in
/// that case the token of an earlier invite is kept.
pub(crate) fn begin(txn: &mut Txn<'_>, agent: AgentId, token: Option<Token>) -> StoreResult<()> {
    let token = token.or(get(txn, agent)?.and_then(|earlier| earlier.token));
    INTRODUCTIONS.put(txn, &agent, &Introduction { token, answer: None });
    Ok(())
}

/// Records `agent`'s answer, and returns whether it differs from the previous one.
pub(crate) fn answered(txn: &mut Txn<'_>, agent: AgentId, answer: Answer) -> StoreResult<bool> {
    let Some(introduction) = get(txn, agent)?.filter(|known| known.answer != Some(answer)) else {
        return Ok(false);
    };
    INTRODUCTIONS.put(txn, &agent, &Introduction { answer: Some(answer), ..introduction });
    Ok(true)
}

/// Ends the introduction on seeing that `agent` follows us, but only if they have answered. Until
/// then the follow may be an old one that is only just reaching us, with an unfollow still to come.
pub(crate) fn followed_back(txn: &mut Txn<'_>, agent: AgentId) -> StoreResult<()> {
    if get(txn, agent)?.is_some_and(|introduction| introduction.answer.is_some()) {
        end(txn, agent);
    }
    Ok(())
}

pub(crate) fn end(txn: &mut Txn<'_>, agent: AgentId) {
    INTRODUCTIONS.remove(txn, &agent);
}
