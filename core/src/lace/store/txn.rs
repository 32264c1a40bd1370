//! A transaction: a batch that is being built, and that reads its own writes.

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::rc::Rc;

use super::overlay::{self, Value};
use super::{Batch, Bytes, Store, StoreResult};

/// The size of the read cache. The blocks of a page, like the messages of a feed, read the same few
/// entries over and over.
const READ_CACHE_ENTRIES: usize = 128;
/// How many values are kept in their decoded form.
const DECODED_ENTRIES: usize = 64;

/// The store as it will be once the writes so far are applied. Dropping it changes nothing.
pub(crate) struct Txn<'a> {
    store: &'a dyn Store,
    writes: Batch,
    /// A cache of recent reads. It stays valid because the store cannot change while it is
    /// borrowed.
    reads: RefCell<BTreeMap<Vec<u8>, Option<Bytes>>>,
    decoded: RefCell<BTreeMap<Vec<u8>, Rc<dyn Any>>>,
}

impl<'a> Txn<'a> {
    pub(crate) fn new(store: &'a dyn Store) -> Self {
        Self { store, writes: Batch::new(), reads: RefCell::default(), decoded: RefCell::default() }
    }

    pub(crate) fn into_batch(self) -> Batch {
        self.writes
    }

    pub(crate) fn get(&self, key: &[u8]) -> StoreResult<Option<Value<'_>>> {
        Ok(match self.writes.get(key) {
            Some(written) => written.as_deref().map(Value::Written),
            None => self.read(key)?.map(Value::Stored),
        })
    }

    fn read(&self, key: &[u8]) -> StoreResult<Option<Bytes>> {
        let mut reads = self.reads.borrow_mut();
        if let Some(known) = reads.get(key) {
            return Ok(known.clone());
        }
        if reads.len() == READ_CACHE_ENTRIES {
            reads.clear();
        }
        let value = self.store.get(key)?;
        reads.insert(key.to_vec(), value.clone());
        Ok(value)
    }

    /// What the value under `key` has been [remembered](Self::remember) as, unless it has changed since.
    pub(crate) fn recall<T: Any>(&self, key: &[u8]) -> Option<Rc<T>> {
        self.decoded.borrow().get(key)?.clone().downcast().ok()
    }

    /// Keeps the decoded form of the value under `key`, for a value that is costly to decode.
    pub(crate) fn remember<T: Any>(&self, key: Vec<u8>, value: Rc<T>) {
        let mut decoded = self.decoded.borrow_mut();
        if decoded.len() == DECODED_ENTRIES {
            decoded.clear();
        }
        decoded.insert(key, value);
    }

    pub(crate) fn put(&mut self, key: Vec<u8>, value: Vec<u8>) {
        self.decoded.get_mut().remove(&key);
        self.writes.insert(key, Some(value));
    }

    pub(crate) fn remove(&mut self, key: Vec<u8>) {
        self.decoded.get_mut().remove(&key);
        self.writes.insert(key, None);
    }

    /// A value to change in place, empty if there was none. Many appends cost one write.
    pub(crate) fn edit(&mut self, key: Vec<u8>) -> StoreResult<&mut Vec<u8>> {
        self.decoded.get_mut().remove(&key);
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
    ) -> impl Iterator<Item = StoreResult<(Value<'t>, Value<'t>)>> + use<'t, 'a> {
        overlay::range_from(self.store, &self.writes, start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lace::store::MemoryStore;

    #[test]
    fn a_write_hides_what_was_read_before_it() {
        let mut store = MemoryStore::default();
        store.apply([(vec![1], Some(vec![7]))].into()).unwrap();
        let mut txn = Txn::new(&store);
        let both = |txn: &Txn<'_>| [1, 2].map(|key| txn.get(&[key]).unwrap().map(|it| it[0]));
        assert_eq!(both(&txn), [Some(7), None]);
        txn.remove(vec![1]);
        txn.put(vec![2], vec![8]);
        assert_eq!(both(&txn), [None, Some(8)]);
    }
}
