//! The engine's [`Store`] on sled, with the durability that sled alone does not give.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{io, thread};

use cordial_core::store::{Batch, Bytes, Entries, Store, StoreError};

use crate::file::{self, ignore_absence};
use crate::{Error, Folder};

/// sled puts a page of more than a quarter of this into a blob file of its own. A page has up to
/// 16 values, so this keeps pages of ordinary runs in the log. It cannot be changed for a store.
const SEGMENT_BYTES: usize = 2 << 20;
const CACHE_BYTES: u64 = 32 << 20;
/// How long sled's threads may keep its lock after the last user has let go of ours.
const LINGER: Duration = Duration::from_secs(10);

/// The store of one profile.
pub struct SledStore {
    db: sled::Db,
    log: File,
    blobs: PathBuf,
    synced_blobs: HashSet<OsString>,
    unflushed: bool,
    /// Declared last, so that the folder stays locked until sled has closed.
    _folder: Folder,
}

impl SledStore {
    pub(crate) fn open(folder: Folder, path: &Path) -> Result<Self, Error> {
        let is_new = !path.exists();
        file::create_private_dir(path)?;
        let log_path = path.join("db");
        wait_until_closed(&log_path).map_err(Error::io(&log_path))?;
        remove_half_written_snapshots(path).map_err(Error::io(path))?;

        let config = sled::Config::new()
            .path(path)
            .segment_size(SEGMENT_BYTES)
            .cache_capacity(CACHE_BYTES)
            .flush_every_ms(None);
        let db = config.open().map_err(|error| match error {
            sled::Error::Io(cause) => Error::io(path)(cause),
            other => Error::damaged(path, other),
        })?;
        if is_new {
            let created = [&path.join("conf"), path, folder.path()];
            created.into_iter().try_for_each(file::sync).map_err(Error::io(path))?;
        }

        // What an earlier process applied and was killed before it could flush is visible now, so
        // the first flush has work to do even if nothing more is written.
        let log = File::open(&log_path).map_err(Error::io(&log_path))?;
        let (blobs, synced_blobs) = (path.join("blobs"), HashSet::new());
        Ok(Self { db, log, blobs, synced_blobs, unflushed: true, _folder: folder })
    }

    /// sled never syncs its blob files. Each is written once, under a new name.
    fn sync_new_blobs(&mut self) -> io::Result<()> {
        let names = fs::read_dir(&self.blobs)?.map(|entry| Ok(entry?.file_name()));
        let blobs: HashSet<_> = names.collect::<io::Result<_>>()?;
        for name in blobs.difference(&self.synced_blobs) {
            ignore_absence(file::sync(&self.blobs.join(name)))?;
        }
        if !blobs.is_subset(&self.synced_blobs) {
            file::sync(&self.blobs)?;
        }
        self.synced_blobs = blobs;
        Ok(())
    }
}

impl Store for SledStore {
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError> {
        Ok(self.db.get(key).map_err(backend)?.map(Bytes::from_owner))
    }

    fn range_from(&self, start: &[u8]) -> Entries<'_> {
        let shared = |(key, value)| (Bytes::from_owner(key), Bytes::from_owner(value));
        Box::new(self.db.range(start..).map(move |entry| entry.map(shared).map_err(backend)))
    }

    fn apply(&mut self, batch: Batch) -> Result<(), StoreError> {
        if batch.is_empty() {
            return Ok(());
        }
        let mut writes = sled::Batch::default();
        for (key, value) in batch {
            match value {
                Some(value) => writes.insert(key, value),
                None => writes.remove(key),
            }
        }
        self.unflushed = true;
        self.db.apply_batch(writes).map_err(backend)
    }

    fn flush(&mut self) -> Result<(), StoreError> {
        if self.unflushed {
            // sled's own flush ends in sync_file_range, which does not survive a loss of power.
            self.db.flush().map_err(backend)?;
            self.sync_new_blobs().map_err(backend)?;
            self.log.sync_data().map_err(backend)?;
            self.unflushed = false;
        }
        Ok(())
    }
}

fn backend(error: impl std::error::Error + Send + Sync + 'static) -> StoreError {
    StoreError::Backend(Box::new(error))
}

fn wait_until_closed(log: &Path) -> io::Result<()> {
    let start = Instant::now();
    ignore_absence(File::open(log).and_then(|log| {
        loop {
            match log.try_lock() {
                Ok(()) => return log.unlock(),
                Err(TryLockError::WouldBlock) if start.elapsed() < LINGER => {
                    thread::sleep(Duration::from_millis(2))
                }
                Err(error) => return Err(error.into()),
            }
        }
    }))
}

/// A process that is killed while sled opens leaves one of these, and sled then fails on it.
fn remove_half_written_snapshots(dir: &Path) -> io::Result<()> {
    for entry in fs::read_dir(dir)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "generating") {
            fs::remove_file(path)?;
        }
    }
    Ok(())
}
