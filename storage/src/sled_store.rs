//! The engine's [`Store`] on sled, with the durability that sled alone does not give.

use std::collections::HashSet;
use std::ffi::OsString;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{io, thread};

use cordial_core::store::{Batch, Bytes, Entries, Store, StoreError};

use crate::file::{self, ignore_absence};
use crate::log::{FILE as LOG, Log, SEGMENT_BYTES};
use crate::snapshot::{self, Snapshot, Snapshots};
use crate::witness::{self, Witness};
use crate::{Error, Folder, privacy, room};

const CACHE_BYTES: u64 = 32 << 20;
/// How long sled's threads may keep its lock after the last user has let go of ours.
const LINGER: Duration = Duration::from_secs(10);

/// A batch of more than this is held against the free space first.
const LARGE_BATCH_BYTES: usize = 256 << 10;

/// After more than this has been written, opening the store again would take long enough to notice.
const QUICK_REPLAY_BYTES: usize = 2 << 20;

/// The empty key holds the count of flushes, and is no part of the store that the engine sees.
const FLUSHES: &[u8] = &[];
pub(crate) const FIRST_KEY: &[u8] = &[0];

/// The store of one profile.
pub struct SledStore {
    db: sled::Db,
    log: File,
    blobs: PathBuf,
    synced_blobs: HashSet<OsString>,
    unflushed: bool,
    is_written: bool,
    /// Since it was opened.
    bytes_written: usize,
    witness: Witness,
    snapshots: Snapshots,
    /// Declared last, so that the folder stays locked until sled has closed.
    folder: Folder,
}

impl SledStore {
    /// Opens the store that is at `path`. sled would take one that has lost its files for a new one,
    /// and a damaged one for an older one.
    pub(crate) fn open(folder: Folder, path: &Path) -> Result<Self, Error> {
        if !path.join(LOG).is_file() {
            return Err(Error::damaged(format!("{} is missing", path.join(LOG).display())));
        }
        wait_until_closed(path).map_err(Error::io(&path.join(LOG)))?;
        let flushes = Witness::open(path).map_err(Error::io(path))?.count();
        if Log::open(path).and_then(|log| log.is_damaged(flushes)).map_err(Error::io(path))? {
            return Err(Error::damaged("a part of its log cannot be read"));
        }
        let store = Self::open_or_create(folder, path)?;
        match store.flushes()? < flushes {
            true => Err(Error::damaged("it has lost writes that had been saved")),
            false => Ok(store),
        }
    }

    pub(crate) fn open_or_create(folder: Folder, path: &Path) -> Result<Self, Error> {
        let log_path = path.join(LOG);
        wait_until_closed(path).map_err(Error::io(&log_path))?;
        remove_half_written_snapshots(path).map_err(Error::io(path))?;
        let config = sled::Config::new()
            .path(path)
            .segment_size(SEGMENT_BYTES)
            .cache_capacity(CACHE_BYTES)
            .flush_every_ms(None);
        let db = snapshot::guarded(|| config.open())?;
        privacy::close_all_in(path);
        Ok(Self {
            db,
            log: File::open(&log_path).map_err(Error::io(&log_path))?,
            blobs: path.join("blobs"),
            synced_blobs: HashSet::new(),
            // What an earlier process applied and was killed before it could flush is visible now.
            unflushed: true,
            is_written: false,
            bytes_written: 0,
            witness: Witness::open(path).map_err(Error::io(path))?,
            snapshots: Snapshots::default(),
            folder,
        })
    }

    /// Leaves it quick to open. sled replays all that was written since it last opened, and only
    /// then notes where everything is, so that is done now, when nobody is waiting.
    pub fn close(self) -> Result<(), Error> {
        let (folder, is_slow) = (self.folder.clone(), self.bytes_written > QUICK_REPLAY_BYTES);
        drop(self);
        if is_slow { folder.open_store().map(drop) } else { Ok(()) }
    }

    /// The store as it is now.
    pub fn snapshot(&self) -> Snapshot {
        self.snapshots.take(&self.db, &self.folder)
    }

    fn flushes(&self) -> Result<u64, StoreError> {
        let count = snapshot::guarded(|| self.db.get(FLUSHES))?;
        Ok(count.and_then(|count| witness::counts_in(&count).next()).unwrap_or(0))
    }

    fn sync(&mut self) -> Result<(), StoreError> {
        let count = self.is_written.then(|| self.flushes()).transpose()?.map(|count| count + 1);
        if let Some(count) = count {
            self.db.insert(FLUSHES, witness::marked(count)).map_err(backend)?;
        }
        // sled's own flush ends in sync_file_range, which does not survive a loss of power.
        self.db.flush().map_err(backend)?;
        self.sync_new_blobs().and_then(|()| self.log.sync_data()).map_err(backend)?;
        (self.unflushed, self.is_written) = (false, false);
        // The write is safe by now, whatever becomes of this.
        let _ = count.map(|count| self.witness.attest(count));
        Ok(())
    }

    /// The store will have to be opened again, which takes some room.
    fn failed(&self, error: &StoreError) {
        if let StoreError::Full = error {
            room::give_up(self.folder.path());
        }
    }

    /// sled never syncs its blob files. Each is written once, under a new name.
    fn sync_new_blobs(&mut self) -> io::Result<()> {
        let names = fs::read_dir(&self.blobs)?.map(|entry| Ok(entry?.file_name()));
        let blobs: HashSet<_> = names.collect::<io::Result<_>>()?;
        for name in blobs.difference(&self.synced_blobs) {
            privacy::close(&self.blobs.join(name));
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
        Box::new(
            self.db
                .range(start.max(FIRST_KEY)..)
                .map(move |entry| entry.map(shared).map_err(backend)),
        )
    }

    fn apply(&mut self, batch: Batch) -> Result<(), StoreError> {
        if batch.is_empty() {
            return Ok(());
        }
        let bytes: usize = batch.values().flatten().map(Vec::len).sum();
        // sled writes a page anew several times as it grows.
        if bytes > LARGE_BATCH_BYTES && !room::fits(&self.blobs, 3 * bytes as u64) {
            return Err(StoreError::Full);
        }
        self.bytes_written = self.bytes_written.saturating_add(bytes);
        self.snapshots.preserve(&self.db, &batch).map_err(backend)?;
        let mut writes = sled::Batch::default();
        for (key, value) in batch {
            match value {
                Some(value) => writes.insert(key, value),
                None => writes.remove(key),
            }
        }
        (self.unflushed, self.is_written) = (true, true);
        self.db.apply_batch(writes).map_err(backend).inspect_err(|error| self.failed(error))
    }

    fn flush(&mut self) -> Result<(), StoreError> {
        if self.unflushed { self.sync().inspect_err(|error| self.failed(error)) } else { Ok(()) }
    }
}

pub(crate) fn backend(error: impl Into<sled::Error>) -> StoreError {
    use io::ErrorKind::{InvalidData, UnexpectedEof};

    match error.into() {
        sled::Error::Io(cause) if room::is_full(&cause) => StoreError::Full,
        sled::Error::Io(cause) if !matches!(cause.kind(), InvalidData | UnexpectedEof) => {
            StoreError::Backend(cause.into())
        }
        _ => StoreError::Damaged("the database cannot read its own files".into()),
    }
}

pub(crate) fn wait_until_closed(store: &Path) -> io::Result<()> {
    let start = Instant::now();
    ignore_absence(File::open(store.join(LOG)).and_then(|log| {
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
