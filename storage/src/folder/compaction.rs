//! Getting erased text, and wasted space, out of the store's files.
//!
//! sled keeps what it has overwritten until it reuses the space. So the entries are copied from a
//! snapshot into a new store, while the old one stays in use. Then what has been written meanwhile is
//! added, and the new store is [swapped in](super::new_store).

use std::sync::atomic::{AtomicBool, Ordering};

use cordial_core::ErrorCode;
use cordial_core::store::{Batch, Store};

use super::STORE;
use super::new_store::NewStore;
use crate::sled_store::Cache;
use crate::{Error, Folder, SledStore, Snapshot, file};

const BATCH_BYTES: usize = 256 << 10;
/// The copy gives up with this much still free, so that the store in use never finds the disk full.
const SPARE_BYTES: u64 = 8 << 20;

/// The file, among sled's, that has how many bytes those took when they were made.
const FIRST_SIZE: &str = "first-size";
/// Files that have grown by no more than this, and a quarter, are not worth copying. The smallest copy writes
/// about as much, since sled fills a segment each time that it opens.
const SLACK_BYTES: u64 = 6 << 20;

/// A copy of a store as it was at one moment. Dropping it leaves nothing.
pub struct Compaction {
    new: NewStore,
    source: Snapshot,
}

fn for_lack_of_room(error: Error) -> Error {
    if error.code() == ErrorCode::DiskFull { Error::NoRoomToCompact } else { error }
}

impl Folder {
    /// How many bytes the store's files take.
    pub fn store_bytes(&self) -> Result<u64, Error> {
        let store = self.path().join(STORE);
        file::bytes_below(&store).map_err(Error::io(&store))
    }

    /// How many bytes all the files of the profile take.
    pub fn bytes(&self) -> Result<u64, Error> {
        file::bytes_below(self.path()).map_err(Error::io(self.path()))
    }

    /// Whether the store's files have grown so much since they were compacted that they are worth copying again.
    /// sled writes each entry several times, so most of what they grow by is waste.
    pub fn is_store_wasteful(&self) -> Result<bool, Error> {
        let first = file::read_value(&self.path().join(STORE).join(FIRST_SIZE))
            .ok()
            .flatten()
            .unwrap_or(0u64);
        Ok(self.store_bytes()?.saturating_sub(first) > first / 4 + SLACK_BYTES)
    }

    /// Copies `source`, on any thread. Returns `None` if it is told to `stop` first.
    pub fn compact(
        &self,
        source: Snapshot,
        stop: &AtomicBool,
    ) -> Result<Option<Compaction>, Error> {
        let has_room = || self.fits(SPARE_BYTES).then_some(()).ok_or(Error::NoRoomToCompact);
        let copy = || {
            let mut new = has_room().and_then(|()| NewStore::with_cache(self, Cache::Small))?;
            let (mut batch, mut bytes) = (Batch::new(), 0);
            for entry in source.range_from(&[]) {
                let (key, value) = entry?;
                bytes += key.len() + value.len();
                batch.extend(
                    (!cordial_core::marks_leftovers(&key))
                        .then(|| (key.into(), Some(value.into()))),
                );
                if stop.load(Ordering::Relaxed) {
                    return Ok(None);
                } else if bytes > BATCH_BYTES {
                    has_room()?;
                    new.store.apply(std::mem::take(&mut batch))?;
                    bytes = 0;
                }
            }
            new.store.apply(batch)?;
            new.reopened().map(Some)
        };
        Ok(copy().map_err(for_lack_of_room)?.map(|new| Compaction { new, source }))
    }
}

impl Compaction {
    /// Brings the copy up to date, and puts it in the place of the store that it was made from. That
    /// must have no other snapshot. Whatever comes of it, the caller has to open the store again.
    pub fn finish(self, old: SledStore) -> Result<(), Error> {
        let Self { mut new, source } = self;
        let caught_up = source.later_writes().and_then(|writes| new.store.apply(writes));
        let folder = new.folder.clone();
        drop((source, old));
        caught_up
            .map_err(Error::from)
            .and_then(|()| new.install_as_upgrade())
            .map_err(for_lack_of_room)?;
        // Without this file, the store is only compacted once more.
        let _ = file::write(
            &folder.path().join(STORE),
            FIRST_SIZE,
            folder.store_bytes()?.to_string().as_bytes(),
        );
        Ok(())
    }
}
