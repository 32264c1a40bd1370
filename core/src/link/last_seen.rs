//! When each person was last linked with this device.

use std::time::Duration;

use crate::id::AgentId;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;

/// How often it is noted for those who stay linked, and so how far off it is after a crash.
pub(crate) const BETWEEN_NOTES: Duration = Duration::from_secs(10 * 60);

const LAST_SEEN: Table<AgentId, Timestamp> = Table::new(Tag::LastSeen);

pub(crate) fn get(txn: &Txn<'_>, agent: AgentId) -> Stored<Option<Timestamp>> {
    LAST_SEEN.get(txn, &agent)
}

pub(crate) fn note(txn: &mut Txn<'_>, agent: AgentId, time: Timestamp) {
    LAST_SEEN.put(txn, &agent, &time);
}
