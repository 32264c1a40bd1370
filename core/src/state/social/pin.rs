//! The post that someone has at the top of their profile: the one that their latest pin names.

use crate::format::body::amendment::Amendment;
use crate::format::id::{AgentId, BlockId, Space};
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::amend::Amended;

/// Each person's latest pin: its time and id, and its post unless it takes that down.
const PINS: Table<AgentId, ((Timestamp, BlockId), Option<BlockId>)> = Table::new(Tag::Pins);

pub(crate) fn take(txn: &mut Txn<'_>, amended: &Amended) -> StoreResult<()> {
    let (author, version) = (amended.block.author(), amended.version());
    if let Amendment::Pin(is_pinned) = amended.amendment
        && amended.block.header().chain.topic.space == Space::Public
        && PINS.get(txn, &author)?.is_none_or(|(known, _)| known < version)
    {
        PINS.put(txn, &author, &(version, is_pinned.then_some(amended.target)));
    }
    Ok(())
}

/// What `author` has pinned. The caller checks that it is a post of theirs.
pub(crate) fn of(txn: &Txn<'_>, author: AgentId) -> StoreResult<Option<BlockId>> {
    Ok(PINS.get(txn, &author)?.and_then(|(_, post)| post))
}

/// The time that `author`'s next pin has to be later than.
pub(crate) fn last_changed(txn: &Txn<'_>, author: AgentId) -> StoreResult<Timestamp> {
    Ok(PINS.get(txn, &author)?.map(|((time, _), _)| time).unwrap_or_default())
}
