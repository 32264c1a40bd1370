//! Which messages have not been seen. One that arrives late sorts among those that were, so this
//! is a set and no mark. It has an entry for each message, but only until that is read.

use crate::id::SpaceId;
use crate::lace::{Held, Slot};
use crate::store::{Stored, Table, Tag, Txn};
use crate::view::Cursor;

/// By chat and place, which is big-endian to keep the earliest first.
const UNREAD: Table<(SpaceId, [[u8; 8]; 2]), Slot> = Table::new(Tag::Unread);

fn key(space: SpaceId, Cursor(rank, seq): Cursor) -> (SpaceId, [[u8; 8]; 2]) {
    (space, [rank.to_be_bytes(), seq.to_be_bytes()])
}

pub(super) fn add(txn: &mut Txn<'_>, space: SpaceId, carrier: &Held) {
    UNREAD.put(txn, &key(space, super::line::place(carrier)), &carrier.slot);
}

pub(super) fn contains(txn: &Txn<'_>, space: SpaceId, place: Cursor) -> Stored<bool> {
    UNREAD.contains(txn, &key(space, place))
}

/// The earliest first.
pub(super) fn slots<'t>(txn: &'t Txn<'t>, space: SpaceId) -> impl Iterator<Item = Stored<Slot>> {
    UNREAD.scan(txn, space).map(|entry| Ok(entry?.1))
}

/// Marks the lines at `places` as read, or without any, all. Says whether any was unread.
pub(crate) fn mark_read(
    txn: &mut Txn<'_>,
    space: SpaceId,
    places: Option<Vec<Cursor>>,
) -> Stored<bool> {
    let mut keys = Vec::new();
    match places {
        None => keys = UNREAD.scan(txn, space).map(|entry| Ok(entry?.0)).collect::<Stored<_>>()?,
        Some(places) => {
            for place in places {
                keys.extend(contains(txn, space, place)?.then(|| key(space, place)));
            }
        }
    }
    keys.iter().for_each(|key| UNREAD.remove(txn, key));
    Ok(!keys.is_empty())
}
