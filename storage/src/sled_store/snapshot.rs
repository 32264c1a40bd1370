//! The store as it was at one moment, to read on another thread while the node goes on writing.
//!
//! sled has no snapshots of this kind. So while one exists, each write first saves into it the
//! values that the write replaces.

use std::ops::Bound::{Included, Unbounded};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use cordial_core::store::{Batch, Bytes, Damage, Entries, Store, StoreError};

use super::{FIRST_KEY, backend, count_against_cache};
use crate::lock::Lock;

/// A [`Store`] that cannot be written, and that later writes do not change.
pub struct Snapshot {
    db: sled::Db,
    replaced: Arc<Mutex<Batch>>,
    /// Declared last, so that the folder stays locked until sled has closed.
    _lock: Lock,
}

/// The snapshots of one store.
#[derive(Default)]
pub(crate) struct Snapshots(Mutex<Vec<Weak<Mutex<Batch>>>>);

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Snapshots {
    pub(crate) fn take(&self, db: &sled::Db, lock: &Lock) -> Snapshot {
        let replaced = Arc::default();
        locked(&self.0).push(Arc::downgrade(&replaced));
        Snapshot { db: db.clone(), replaced, _lock: lock.clone() }
    }

    pub(crate) fn count(&self) -> usize {
        locked(&self.0).iter().filter(|snapshot| snapshot.strong_count() > 0).count()
    }

    /// Saves into each live snapshot the values that `batch` will replace. It must be called before
    /// `batch` is applied.
    pub(crate) fn preserve(&self, db: &sled::Db, batch: &Batch) -> sled::Result<()> {
        let mut snapshots = locked(&self.0);
        snapshots.retain(|snapshot| snapshot.strong_count() > 0);
        for replaced in snapshots.iter().filter_map(Weak::upgrade) {
            let mut replaced = locked(&replaced);
            for key in batch.keys() {
                if !replaced.contains_key(key) {
                    replaced.insert(key.clone(), db.get(key)?.map(|value| value.to_vec()));
                }
            }
        }
        Ok(())
    }
}

impl Snapshot {
    /// What each entry that has been written since the snapshot holds now.
    pub(crate) fn later_writes(&self) -> Result<Batch, StoreError> {
        let now = |key: &Vec<u8>| {
            Ok((key.clone(), guarded(|| self.db.get(key))?.map(|value| value.to_vec())))
        };
        locked(&self.replaced).keys().map(now).collect()
    }

    /// The first entry from `start` on.
    fn first_from(&self, mut start: Vec<u8>) -> Result<Option<(Bytes, Bytes)>, StoreError> {
        // While this lock is held, only keys that are already saved in `replaced` can change.
        let replaced = locked(&self.replaced);
        loop {
            let live = guarded(|| self.db.range(&start[..]..).next().transpose())?;
            if let Some((key, value)) = &live {
                count_against_cache(&self.db, key, value.len())?;
            }
            let old = replaced.range::<[u8], _>((Included(&start[..]), Unbounded)).next();
            match old.filter(|(key, _)| live.as_ref().is_none_or(|(live, _)| key[..] <= live[..])) {
                None => return Ok(live.map(|(k, v)| (Bytes::from_owner(k), Bytes::from_owner(v)))),
                Some((key, Some(value))) => {
                    return Ok(Some((key.clone().into(), value.clone().into())));
                }
                Some((key, None)) => start = after(key),
            }
        }
    }
}

fn after(key: &[u8]) -> Vec<u8> {
    [key, &[0]].concat()
}

/// Runs `read`, and reports a panic as damage. Damaged stores are read through snapshots, and sled
/// may panic on them.
pub(crate) fn guarded<T>(read: impl FnOnce() -> sled::Result<T>) -> Result<T, StoreError> {
    let panicked = |_| StoreError::Damaged(Damage::Database);
    catch_unwind(AssertUnwindSafe(read)).map_err(panicked)?.map_err(backend)
}

impl Store for Snapshot {
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError> {
        match locked(&self.replaced).get(key) {
            Some(old) => Ok(old.clone().map(Bytes::from)),
            None => Ok(guarded(|| self.db.get(key))?.map(Bytes::from_owner)),
        }
    }

    fn range_from(&self, start: &[u8]) -> Entries<'_> {
        let mut next = Some(start.max(FIRST_KEY).to_vec());
        Box::new(std::iter::from_fn(move || {
            let entry = self.first_from(next.take()?).transpose()?;
            next = entry.as_ref().ok().map(|(key, _)| after(key));
            Some(entry)
        }))
    }

    fn apply(&mut self, _: Batch) -> Result<(), StoreError> {
        Err(StoreError::Backend("a snapshot cannot be written".into()))
    }

    fn flush(&mut self) -> Result<(), StoreError> {
        Ok(())
    }
}
