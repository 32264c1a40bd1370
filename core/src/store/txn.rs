//! A batch in the making, which reads its own writes.

use std::collections::btree_map::Entry;
use std::ops::{Bound, Deref};

use super::{Batch, Bytes, Store, Stored};

/// A value from the store, or from the writes not yet applied to it.
pub(crate) enum Value<'a> {
    Stored(Bytes),
    Written(&'a [u8]),
}

impl Deref for Value<'_> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        match self {
            Self::Stored(bytes) => bytes,
            Self::Written(bytes) => bytes,
        }
    }
}

/// The store as it will be once the writes so far are applied. Dropping it changes nothing.
pub(crate) struct Txn<'a> {
    store: &'a dyn Store,
    writes: Batch,
}

impl<'a> Txn<'a> {
    pub(crate) fn new(store: &'a dyn Store) -> Self {
        Self { store, writes: Batch::new() }
    }

    pub(crate) fn into_batch(self) -> Batch {
        self.writes
    }

    pub(crate) fn get(&self, key: &[u8]) -> Stored<Option<Value<'_>>> {
        Ok(match self.writes.get(key) {
            Some(written) => written.as_deref().map(Value::Written),
            None => self.store.get(key)?.map(Value::Stored),
        })
    }

    pub(crate) fn put(&mut self, key: Vec<u8>, value: Vec<u8>) {
        self.writes.insert(key, Some(value));
    }

    pub(crate) fn remove(&mut self, key: Vec<u8>) {
        self.writes.insert(key, None);
    }

    /// A value to change in place, empty if there was none. Many appends cost one write.
    pub(crate) fn edit(&mut self, key: Vec<u8>) -> Stored<&mut Vec<u8>> {
        let written = match self.writes.entry(key) {
            Entry::Occupied(entry) => entry.into_mut(),
            Entry::Vacant(entry) => {
                let stored = self.store.get(entry.key())?;
                entry.insert(stored.map(|bytes| bytes.to_vec()))
            }
        };
        Ok(written.get_or_insert_default())
    }

    /// The entries from `start` on, in order.
    pub(crate) fn range_from<'t>(
        &'t self,
        start: &[u8],
    ) -> impl Iterator<Item = Stored<(Value<'t>, Value<'t>)>> + use<'t, 'a> {
        let bounds = (Bound::Included(start), Bound::Unbounded);
        let mut written = self
            .writes
            .range::<[u8], _>(bounds)
            .filter_map(|(key, value)| Some((key.as_slice(), value.as_deref()?)))
            .peekable();
        let mut stored = self
            .store
            .range_from(start)
            .filter(|entry| !matches!(entry, Ok((key, _)) if self.writes.contains_key(&key[..])))
            .peekable();

        std::iter::from_fn(move || {
            let written_is_next = match (written.peek(), stored.peek()) {
                (Some((ours, _)), Some(Ok((theirs, _)))) => *ours < &theirs[..],
                (_, next_stored) => next_stored.is_none(),
            };
            Some(if written_is_next {
                let (key, value) = written.next()?;
                Ok((Value::Written(key), Value::Written(value)))
            } else {
                stored.next()?.map(|(key, value)| (Value::Stored(key), Value::Stored(value)))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::MemoryStore;

    fn batch() -> impl Strategy<Value = Batch> {
        let bytes = || prop::collection::vec(0..4u8, 0..3);
        prop::collection::btree_map(bytes(), prop::option::of(bytes()), 0..12)
    }

    proptest! {
        #![proptest_config(crate::testing::cases(256))]

        #[test]
        fn reads_what_the_store_will_hold(old in batch(), new in batch(), start in 0..4u8) {
            let mut before = MemoryStore::default();
            before.apply(old).unwrap();
            let mut after = before.clone();
            after.apply(new.clone()).unwrap();

            let txn = Txn { store: &before, writes: new };
            let read = txn.range_from(&[start]).map(Result::unwrap).map(|(k, v)| (k.to_vec(), v.to_vec()));
            let held = after.range_from(&[start]).map(Result::unwrap).map(|(k, v)| (k.to_vec(), v.to_vec()));
            prop_assert_eq!(read.collect::<Vec<_>>(), held.collect::<Vec<_>>());
        }
    }
}
