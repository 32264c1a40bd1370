//! When each person was last linked with this device.

use std::time::Duration;

use crate::format::id::AgentId;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// How often the time is saved for people who stay linked. After a crash, it can be this far
/// behind.
pub(crate) const SAVE_INTERVAL: Duration = Duration::from_secs(10 * 60);

const LAST_SEEN: Table<AgentId, Timestamp> = Table::new(Tag::LastSeen);

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<Timestamp>> {
    LAST_SEEN.get(txn, &agent)
}

pub(crate) fn note(txn: &mut Txn<'_>, agent: AgentId, time: Timestamp) {
    LAST_SEEN.put(txn, &agent, &time);
}
