//! Requests to be a friend or to join a group: all that a stranger can make this node store.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use super::issued::Scope;
use crate::format::address::Address;
use crate::format::block::RawBlock;
use crate::format::id::{AgentId, InviteId, SpaceId};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::{Consent, Lapse};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::social::contact_settings;

const REQUESTS: Table<(AgentId, Scope), Request> = Table::new(Tag::Requests);
/// Declined requests. They are not shown if they arrive again, but can still be granted. Only the
/// user adds to this table, so strangers cannot make it grow.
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
    /// Directly, on a link with the requester, who was at this address.
    Link(SocketAddr),
    /// As a referral from this friend, who has seen the requester follow us.
    Friend(AgentId),
    /// In a mark, from a fellow member of this group.
    Group(SpaceId),
}

impl Request {
    /// The requester's address, if the request came on a link.
    pub(crate) fn addresses(&self) -> Vec<Address> {
        if let Origin::Link(address) = self.origin {
            vec![Address::Ip(address)]
        } else {
            Vec::new()
        }
    }
}

/// The details needed to add someone who has asked to join a group.
#[derive(Serialize, Deserialize)]
pub(crate) struct Application {
    pub(crate) invite: InviteId,
    pub(crate) consent: Consent,
    /// The requester's profile, which was verified when it arrived.
    pub(crate) profile: RawBlock,
}

/// Stores a request, and returns whether it is new. If too many are waiting it is dropped, and the
/// requester sends it again on their next link.
pub(crate) fn file(
    txn: &mut Txn<'_>,
    agent: AgentId,
    scope: Scope,
    request: &Request,
) -> StoreResult<bool> {
    let invite = |request: &Request| request.application.as_ref().map(|applied| applied.invite);
    let declined = DECLINED.get(txn, &(agent, scope))?;
    // A request that comes directly replaces a friend's referral.
    let is_better = |known: Request| {
        matches!(
            (known.origin, request.origin),
            (Origin::Friend(_) | Origin::Group(_), Origin::Link(_))
        )
    };
    let has_room = || REQUESTS.scan(txn, ()).count() < limits::REQUESTS;
    let is_new = REQUESTS.get(txn, &(agent, scope))?.map_or_else(has_room, is_better)
        && !contact_settings::is_blocked(txn, agent)?
        && declined.is_none_or(|declined| invite(&declined) != invite(request));
    if is_new {
        REQUESTS.put(txn, &(agent, scope), request);
    }
    Ok(is_new)
}

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId, scope: Scope) -> StoreResult<Option<Request>> {
    Ok(REQUESTS.get(txn, &(agent, scope))?.or(DECLINED.get(txn, &(agent, scope))?))
}

/// Removes `agent`'s request, waiting or declined, because it has been granted.
pub(crate) fn forget(txn: &mut Txn<'_>, agent: AgentId, scope: Scope) {
    REQUESTS.remove(txn, &(agent, scope));
    DECLINED.remove(txn, &(agent, scope));
}

pub(crate) fn forget_all(txn: &mut Txn<'_>, agent: AgentId) -> StoreResult<()> {
    for (key, _) in REQUESTS.scan(txn, agent).collect::<StoreResult<Vec<_>>>()? {
        REQUESTS.remove(txn, &key);
    }
    Ok(())
}

pub(crate) fn decline(txn: &mut Txn<'_>, agent: AgentId, scope: Scope) -> StoreResult<()> {
    if let Some(request) = REQUESTS.get(txn, &(agent, scope))? {
        REQUESTS.remove(txn, &(agent, scope));
        DECLINED.put(txn, &(agent, scope), &request);
    }
    Ok(())
}

pub(crate) fn declined(txn: &Txn<'_>) -> StoreResult<Vec<((AgentId, Scope), Request)>> {
    DECLINED.scan(txn, ()).collect()
}

/// The waiting requests, oldest first.
pub(crate) fn all(txn: &Txn<'_>) -> StoreResult<Vec<((AgentId, Scope), Request)>> {
    let mut requests: Vec<_> = REQUESTS.scan(txn, ()).collect::<StoreResult<_>>()?;
    requests.sort_by_key(|(_, request)| request.received);
    Ok(requests)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lace::store::MemoryStore;
    use crate::testing::person;

    #[test]
    fn a_full_table_takes_no_newcomer_but_lets_a_direct_request_replace_a_referral() {
        let store = MemoryStore::default();
        let mut txn = Txn::new(&store);
        let mut ask = |asker: usize, origin| {
            let (lapse, received) = (Lapse::Expired, Timestamp::default());
            let request =
                Request { name: "Ann".into(), origin, lapse, received, application: None };
            file(&mut txn, person(asker as u8).id(), None, &request).unwrap()
        };
        let direct = Origin::Link(([127, 0, 0, 1], 1).into());
        assert!((0..limits::REQUESTS).all(|asker| ask(asker, Origin::Friend(person(255).id()))));
        assert_eq!([limits::REQUESTS, 0, 0].map(|asker| ask(asker, direct)), [false, true, false]);
    }
}
