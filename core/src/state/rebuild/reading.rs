//! Reading a table of which parts may be unreadable.

use crate::lace::store::{Bytes, Store, Tag, Txn};
use crate::lace::{Record, Slot};

/// How many consecutive reads may fail before the rest of a table is given up.
const MOST_FAILURES: usize = 1024;

/// The entries of a table, with a `None` for each stretch that had to be skipped.
pub(super) fn readable(
    store: &dyn Store,
    tag: Tag,
) -> impl Iterator<Item = Option<(Bytes, Bytes)>> {
    // After a failure, skip to the next group of keys: the next branch in a table of blocks, and
    // the next value of the first byte in any other table.
    let width = if Record::TABLES.contains(&tag) { 4 } else { 1 };
    let (mut entries, mut group, mut failures) = (store.range_from(&[tag as u8]), 0u64, 0);
    std::iter::from_fn(move || {
        if failures == MOST_FAILURES || group >> (8 * width) > 0 {
            return None;
        }
        let Ok((key, value)) = entries.next()? else {
            (group, failures) = (group + 1, failures + 1);
            entries = store.range_from(&[&[tag as u8], &group.to_be_bytes()[8 - width..]].concat());
            return Some(None);
        };
        let rest = key.strip_prefix(&[tag as u8])?.iter().chain(std::iter::repeat(&0));
        (group, failures) = (rest.take(width).fold(0, |group, &it| group << 8 | u64::from(it)), 0);
        Some(Some((key, value)))
    })
}

/// Every record that can be read in `store`, in the order of their slots. `txn` reads the same store.
pub(super) fn records<'s>(
    store: &'s dyn Store,
    txn: &'s Txn<'s>,
) -> impl Iterator<Item = (Slot, Record)> {
    let mut tables = Record::TABLES.map(|tag| {
        readable(store, tag)
            .flatten()
            .flat_map(|(key, value)| Record::salvage(txn, (&key, &value)))
            .peekable()
    });
    std::iter::from_fn(move || {
        let next = tables.iter_mut().filter_map(|table| Some((table.peek()?.0, table)));
        next.min_by_key(|(slot, _)| *slot)?.1.next()
    })
}
