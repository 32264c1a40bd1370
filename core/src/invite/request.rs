//! Friend requests: all that a stranger can make this node store.

use std::net::SocketAddr;

use serde::{Deserialize, Serialize};

use crate::id::AgentId;
use crate::limits;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::wire::Lapse;

const REQUESTS: Table<AgentId, Request> = Table::new(Tag::Requests);
/// People whose asking again is not shown. Only the person adds to this.
const DECLINED: Table<AgentId, ()> = Table::new(Tag::Declined);

#[derive(Serialize, Deserialize)]
pub(crate) struct Request {
    pub(crate) name: String,
    pub(crate) address: SocketAddr,
    pub(crate) lapse: Lapse,
    pub(crate) received: Timestamp,
}

/// Files a request, and says whether it is new. Past the limit it is dropped, and comes again on
/// the asker's next link.
pub(crate) fn file(txn: &mut Txn<'_>, agent: AgentId, request: &Request) -> Stored<bool> {
    let is_new = !REQUESTS.contains(txn, &agent)?
        && !DECLINED.contains(txn, &agent)?
        && REQUESTS.scan(txn, ()).count() < limits::FRIEND_REQUESTS;
    if is_new {
        REQUESTS.put(txn, &agent, request);
    }
    Ok(is_new)
}

/// Takes out `agent`'s request, because they are now followed.
pub(crate) fn grant(txn: &mut Txn<'_>, agent: AgentId) -> Stored<Option<Request>> {
    let request = REQUESTS.get(txn, &agent)?;
    REQUESTS.remove(txn, &agent);
    DECLINED.remove(txn, &agent);
    Ok(request)
}

pub(crate) fn decline(txn: &mut Txn<'_>, agent: AgentId) {
    REQUESTS.remove(txn, &agent);
    DECLINED.put(txn, &agent, &());
}

pub(crate) fn is_declined(txn: &Txn<'_>, agent: AgentId) -> Stored<bool> {
    DECLINED.contains(txn, &agent)
}

/// The oldest first.
pub(crate) fn all(txn: &Txn<'_>) -> Stored<Vec<(AgentId, Request)>> {
    let mut requests: Vec<_> = REQUESTS.scan(txn, ()).collect::<Stored<_>>()?;
    requests.sort_by_key(|(_, request)| request.received);
    Ok(requests)
}
