//! Codes that we have accepted, from people who have not yet followed us back.

use serde::{Deserialize, Serialize};

use super::Token;
use crate::id::AgentId;
use crate::store::{Stored, Table, Tag, Txn};
use crate::wire::{Answer, Lapse};

const INTRODUCTIONS: Table<AgentId, Introduction> = Table::new(Tag::Introductions);

#[derive(Serialize, Deserialize)]
pub(crate) struct Introduction {
    pub(crate) token: Option<Token>,
    answer: Option<Answer>,
}

impl Introduction {
    /// Why they have made it a friend request, if they have.
    pub(crate) fn lapse(&self) -> Option<Lapse> {
        match self.answer? {
            Answer::Waiting(lapse) => Some(lapse),
            Answer::Welcome => None,
        }
    }
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> Stored<Option<Introduction>> {
    INTRODUCTIONS.get(txn, &agent)
}

/// Those who have made it a friend request.
pub(crate) fn lapsed(txn: &Txn<'_>) -> Stored<Vec<AgentId>> {
    let all = INTRODUCTIONS.scan(txn, ()).collect::<Stored<Vec<_>>>()?.into_iter();
    Ok(all.filter_map(|(agent, introduction)| introduction.lapse().map(|_| agent)).collect())
}

/// Begins afresh, though a reply code does not take the place of an invite's token.
pub(crate) fn begin(txn: &mut Txn<'_>, agent: AgentId, token: Option<Token>) -> Stored<()> {
    let token = token.or(get(txn, agent)?.and_then(|earlier| earlier.token));
    INTRODUCTIONS.put(txn, &agent, &Introduction { token, answer: None });
    Ok(())
}

/// Notes their answer, and says whether it is news.
pub(crate) fn answered(txn: &mut Txn<'_>, agent: AgentId, answer: Answer) -> Stored<bool> {
    let Some(introduction) = get(txn, agent)?.filter(|known| known.answer != Some(answer)) else {
        return Ok(false);
    };
    INTRODUCTIONS.put(txn, &agent, &Introduction { answer: Some(answer), ..introduction });
    Ok(true)
}

/// `agent` is seen to follow us. Before they have answered, that may be ancient history on its
/// way to us, with an unfollow still to come.
pub(crate) fn followed_back(txn: &mut Txn<'_>, agent: AgentId) -> Stored<()> {
    if get(txn, agent)?.is_some_and(|introduction| introduction.answer.is_some()) {
        end(txn, agent);
    }
    Ok(())
}

pub(crate) fn end(txn: &mut Txn<'_>, agent: AgentId) {
    INTRODUCTIONS.remove(txn, &agent);
}
