//! Telling the driver that the store's files may still hold erased text.
//!
//! A database keeps what it has overwritten until it reuses the space. So a step that erases
//! something leaves a mark, in the same batch. The driver copies all other entries into new files.

use crate::format::changes::Subject;
use crate::format::error::StoreError;
use crate::format::time::Timestamp;
use crate::lace::context::Context;
use crate::lace::store::{Store, StoreResult, Table, Tag, Txn};

/// When the first erasure since the store was made anew took place, and how many steps
/// have erased something. The count makes each such step write the entry.
const LEFTOVERS: Table<(), (Timestamp, u64)> = Table::new(Tag::Leftovers);

/// Leaves the mark, if this step has erased anything.
pub(crate) fn note(cx: &mut Context<'_>) -> StoreResult<()> {
    if cx.changes.has(Subject::Erased) {
        let (since, count) = LEFTOVERS.get(&cx.txn, &())?.unwrap_or((cx.now.wall, 0));
        LEFTOVERS.put(&mut cx.txn, &(), &(since, count + 1));
    }
    Ok(())
}

/// Since when the files of `store` may have held text that has been erased from it.
pub fn has_leftovers_since(store: &dyn Store) -> Result<Option<Timestamp>, StoreError> {
    Ok(LEFTOVERS.get(&Txn::new(store), &())?.map(|(since, _)| since))
}

/// Whether this is the key of the mark, which is left out when the store is copied into new files.
#[doc(hidden)]
pub fn marks_leftovers(key: &[u8]) -> bool {
    Tag::of(key) == Some(Tag::Leftovers)
}
