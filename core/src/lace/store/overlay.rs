//! Reading a store as it will be once some pending writes have been applied.

use std::ops::{Bound, Deref};

use super::{Batch, Bytes, Entries, Store, StoreError, StoreResult};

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

impl From<Value<'_>> for Bytes {
    fn from(value: Value<'_>) -> Self {
        match value {
            Value::Stored(bytes) => bytes,
            Value::Written(bytes) => Self::copy_from_slice(bytes),
        }
    }
}

/// The entries from `start` on that `store` will hold after `writes`, in order.
pub(super) fn range_from<'a>(
    store: &'a dyn Store,
    writes: &'a Batch,
    start: &[u8],
) -> impl Iterator<Item = StoreResult<(Value<'a>, Value<'a>)>> + use<'a> {
    let mut written = writes
        .range::<[u8], _>((Bound::Included(start), Bound::Unbounded))
        .filter_map(|(key, value)| Some((key.as_slice(), value.as_deref()?)))
        .peekable();
    let mut stored = store
        .range_from(start)
        .filter(|entry| !matches!(entry, Ok((key, _)) if writes.contains_key(&key[..])))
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

/// A [`Store`] that can buffer batches and write them as one. The pages of a backlog all change the
/// same few entries, which the underlying store then writes only once.
#[derive(Debug)]
pub struct Buffered<S> {
    inner: S,
    pending: Batch,
}

impl<S: Store> Buffered<S> {
    /// Wraps a store, with an empty buffer.
    pub fn new(inner: S) -> Self {
        Self { inner, pending: Batch::new() }
    }

    /// Makes `batch` visible, but buffers it until the next flush or the next batch that is
    /// applied. If that write fails, this batch is lost too.
    pub fn hold(&mut self, batch: Batch) {
        self.pending.extend(batch);
    }

    /// The underlying store, which lacks the buffered writes.
    pub fn inner(&self) -> &S {
        &self.inner
    }

    /// Returns the underlying store, and discards any buffered writes.
    pub fn into_beneath(self) -> S {
        self.inner
    }

    fn write_pending(&mut self) -> Result<(), StoreError> {
        self.inner.apply(std::mem::take(&mut self.pending))
    }
}

impl<S: Store> Store for Buffered<S> {
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError> {
        match self.pending.get(key) {
            Some(pending) => Ok(pending.as_deref().map(Bytes::copy_from_slice)),
            None => self.inner.get(key),
        }
    }

    fn range_from(&self, start: &[u8]) -> Entries<'_> {
        let entries = range_from(&self.inner, &self.pending, start);
        Box::new(entries.map(|entry| entry.map(|(key, value)| (key.into(), value.into()))))
    }

    fn apply(&mut self, batch: Batch) -> Result<(), StoreError> {
        if batch.is_empty() {
            return Ok(());
        }
        self.write_pending()?;
        self.inner.apply(batch)
    }

    fn flush(&mut self) -> Result<(), StoreError> {
        self.write_pending()?;
        self.inner.flush()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::lace::store::MemoryStore;

    fn batch() -> impl Strategy<Value = Batch> {
        let bytes = || prop::collection::vec(0..4u8, 0..3);
        prop::collection::btree_map(bytes(), prop::option::of(bytes()), 0..12)
    }

    proptest! {
        #![proptest_config(crate::testing::cases(256))]

        #[test]
        fn holding_batches_back_shows_in_no_reading(
            steps in prop::collection::vec((batch(), any::<bool>(), 0..4u8), 1..6),
        ) {
            let (mut plain, mut buffered) =
                (MemoryStore::default(), Buffered::new(MemoryStore::default()));
            for (batch, is_held, key) in steps {
                plain.apply(batch.clone()).unwrap();
                if is_held { buffered.hold(batch) } else { buffered.apply(batch).unwrap() }

                let all = |store: &dyn Store| -> Vec<_> {
                    store.range_from(&[key]).map(Result::unwrap).collect()
                };
                prop_assert_eq!(all(&buffered), all(&plain));
                prop_assert_eq!(buffered.get(&[key]).unwrap(), plain.get(&[key]).unwrap());
            }
            buffered.flush().unwrap();
            prop_assert_eq!(buffered.into_beneath(), plain);
        }
    }
}
