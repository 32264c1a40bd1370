//! A store that lives in memory, for tests and simulations.

use std::collections::BTreeMap;
use std::ops::Bound;

use super::{Batch, Bytes, Entries, Store, StoreError};

/// A [`Store`] in memory. Cloning one models copying a profile folder.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MemoryStore(BTreeMap<Box<[u8]>, Bytes>);

impl Store for MemoryStore {
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError> {
        Ok(self.0.get(key).cloned())
    }

    fn range_from(&self, start: &[u8]) -> Entries<'_> {
        let entries = self.0.range::<[u8], _>((Bound::Included(start), Bound::Unbounded));
        Box::new(entries.map(|(key, value)| Ok((Bytes::copy_from_slice(key), value.clone()))))
    }

    fn apply(&mut self, batch: Batch) -> Result<(), StoreError> {
        for (key, value) in batch {
            match value {
                Some(value) => self.0.insert(key.into(), value.into_boxed_slice().into()),
                None => self.0.remove(key.as_slice()),
            };
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<(), StoreError> {
        Ok(())
    }
}
