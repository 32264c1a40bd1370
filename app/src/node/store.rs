//! A node's store, wrapped so that it can be closed while the disk is too full to reopen it. While
//! it is closed, every read and write fails with `StoreError::Full`.

use cordial_core::store::{Batch, Buffered, Bytes, Entries, Store, StoreError};
use cordial_storage::SledStore;

pub(super) struct ClosableStore(pub(super) Option<Buffered<SledStore>>);

impl ClosableStore {
    pub(super) fn open(&self) -> Result<&Buffered<SledStore>, StoreError> {
        self.0.as_ref().ok_or(StoreError::Full)
    }
}

impl Store for ClosableStore {
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError> {
        self.open()?.get(key)
    }

    fn range_from(&self, start: &[u8]) -> Entries<'_> {
        match self.open() {
            Ok(store) => store.range_from(start),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }

    fn apply(&mut self, batch: Batch) -> Result<(), StoreError> {
        self.0.as_mut().ok_or(StoreError::Full)?.apply(batch)
    }

    fn flush(&mut self) -> Result<(), StoreError> {
        self.0.as_mut().map_or(Ok(()), Store::flush)
    }
}
