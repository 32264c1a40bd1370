//! Requests to be a friend or to join a group: all that a stranger can make this node store.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::ledger::Scope;
use crate::block::RawBlock;
use crate::id::{AgentId, InviteId};
use crate::social::regard;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::wire::{Consent, Lapse};
use crate::{Address, limits};

const REQUESTS: Table<(AgentId, Scope), Request> = Table::new(Tag::Requests);
/// Requests that are not shown when they come again, and can still be granted. Only the person adds
/// to this.
const DECLINED: Table<(AgentId, Scope), Request> = Table::new(Tag::Declined);

#[derive(Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) name: String,
    pub(crate) origin: Origin,
    pub(crate) lapse: Lapse,
    pub(crate) received: Timestamp,
    pub(crate) application: Option<Application>,
}

/// How a request came.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Origin {
    /// On a link with the asker, who was here.
    Link(SocketAddr),
    /// From this friend, who has seen the asker follow us.
    Friend(AgentId),
}

impl Request {
    /// Where the asker was.
    pub(crate) fn addresses(&self) -> Vec<Address> {
        if let Origin::Link(address) = self.origin {
            vec![Address::Ip(address)]
        } else {
            Vec::new()
        }
    }
}

/// What it takes to add someone who has asked to join a group.
#[derive(Serialize, Deserialize)]
pub(crate) struct Application {
    pub(crate) invite: InviteId,
    pub(crate) consent: Consent,
    /// It was verified when it came.
    pub(crate) profile: RawBlock,
}

/// Files a request, and says whether it is new. Past the limit it is dropped, and comes again on
/// the asker's next link.
pub(crate) fn file(
    txn: &mut Txn<'_>,
    agent: AgentId,
    scope: Scope,
    request: &Request,
) -> Stored<bool> {
    let invite = |request: &Request| request.application.as_ref().map(|applied| applied.invite);
    let declined = DECLINED.get(txn, &(agent, scope))?;
    // The asker's own word says more than a friend's.
    let is_better = |known: Request| {
        matches!((known.origin, request.origin), (Origin::Friend(_), Origin::Link(_)))
    };
    let is_new = REQUESTS.get(txn, &(agent, scope))?.is_none_or(is_better)
        && !regard::is_blocked(txn, agent)?
        && declined.is_none_or(|declined| invite(&declined) != invite(request))
        && REQUESTS.scan(txn, ()).count() < limits::REQUESTS;
    if is_new {
        REQUESTS.put(txn, &(agent, scope), request);
    }
    Ok(is_new)
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId, scope: Scope) -> Stored<Option<Request>> {
    Ok(REQUESTS.get(txn, &(agent, scope))?.or(DECLINED.get(txn, &(agent, scope))?))
}

/// `agent` has what they asked for.
pub(crate) fn forget(txn: &mut Txn<'_>, agent: AgentId, scope: Scope) {
    REQUESTS.remove(txn, &(agent, scope));
    DECLINED.remove(txn, &(agent, scope));
}

pub(crate) fn forget_all(txn: &mut Txn<'_>, agent: AgentId) -> Stored<()> {
    for (key, _) in REQUESTS.scan(txn, agent).collect::<Stored<Vec<_>>>()? {
        REQUESTS.remove(txn, &key);
    }
    Ok(())
}

pub(crate) fn decline(txn: &mut Txn<'_>, agent: AgentId, scope: Scope) -> Stored<()> {
    if let Some(request) = REQUESTS.get(txn, &(agent, scope))? {
        REQUESTS.remove(txn, &(agent, scope));
        DECLINED.put(txn, &(agent, scope), &request);
    }
    Ok(())
}

pub(crate) fn declined(txn: &Txn<'_>) -> Stored<Vec<((AgentId, Scope), Request)>> {
    DECLINED.scan(txn, ()).collect()
}

/// The oldest first.
pub(crate) fn all(txn: &Txn<'_>) -> Stored<Vec<((AgentId, Scope), Request)>> {
    let mut requests: Vec<_> = REQUESTS.scan(txn, ()).collect::<Stored<_>>()?;
    requests.sort_by_key(|(_, request)| request.received);
    Ok(requests)
}
