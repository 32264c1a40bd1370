//! Getting erased text out of the store's files.
//!
//! sled keeps what it has overwritten until it reuses the space. So the entries are copied from a
//! snapshot into a new store, while the old one stays in use. Then what has been written meanwhile is
//! added, and the new store is [swapped in](super::new_store).

use std::sync::atomic::{AtomicBool, Ordering};

use cordial_core::ErrorCode;
use cordial_core::store::{Batch, Store};

use super::STORE;
use super::new_store::NewStore;
use crate::{Error, Folder, SledStore, Snapshot, file};

const BATCH_BYTES: usize = 256 << 10;
/// The copy gives up with this much still free, so that the store in use never finds the disk full.
const SPARE_BYTES: u64 = 8 << 20;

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
        let (store, length) = (self.path().join(STORE), |path: &std::path::PathBuf| {
            path.metadata().map_or(0, |it| it.len())
        });
        Ok(file::all_below(&store).map_err(Error::io(&store))?.iter().map(length).sum())
    }

    /// Copies `source`, on any thread. Returns `None` if it is told to `stop` first.
    pub fn compact(
        &self,
        source: Snapshot,
        stop: &AtomicBool,
    ) -> Result<Option<Compaction>, Error> {
        let has_room = || self.fits(SPARE_BYTES).then_some(()).ok_or(Error::NoRoomToCompact);
        let copy = || {
            let mut new = has_room().and_then(|()| NewStore::create(self))?;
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
        drop((source, old));
        caught_up
            .map_err(Error::from)
            .and_then(|()| new.install_as_upgrade())
            .map_err(for_lack_of_room)
    }
}
