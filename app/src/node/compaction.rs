//! When a node compacts its store, so that erased text is in none of its files, and they waste little room.
//!
//! The copy is made on another thread. The engine waits only while the new store is swapped in.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use cordial_core::store::{Buffered, Store};
use cordial_storage::Compaction;

use super::handle::Caller;
use super::worker::{AMPLE_BYTES, Worker};
use crate::api::{Compacted, Error};
use crate::calls::Failure;
use crate::clock;

/// How long erasures are gathered. It leaves time for the copy within the hour that is promised.
const DELAY: Duration = Duration::from_secs(45 * 60);
/// How soon a compaction that has failed is tried again.
const RETRY: Duration = Duration::from_secs(5 * 60);
/// How often the engine's thread looks whether the copy is done.
const POLL: Duration = Duration::from_millis(20);
/// A store of fewer blocks than this is copied in a moment, so a start waits for that.
const FEW_BLOCKS: u64 = 20_000;

#[derive(Default)]
pub(super) struct Compacting {
    /// When to begin, or to look at the copy.
    pub(super) due: Option<Instant>,
    copy: Option<JoinHandle<Result<Option<Compaction>, cordial_storage::Error>>>,
    stop: Arc<AtomicBool>,
    /// Those who have asked for the copy that is under way.
    served: Vec<Caller>,
    /// Those who have asked since it began, and so wait for another.
    waiting: Vec<Caller>,
}

impl Compacting {
    /// Notes that something has been erased.
    pub(super) fn schedule(&mut self) {
        self.due.get_or_insert(Instant::now() + DELAY);
    }

    pub(super) fn ask(&mut self, caller: Caller) {
        self.waiting.push(caller);
        self.due = Some(Instant::now());
    }

    /// Gives up any copy that is under way, so that the store can be closed. It is begun again soon.
    pub(super) fn interrupt(&mut self) {
        if let Some(copy) = self.copy.take() {
            self.stop.store(true, Ordering::Relaxed);
            drop(copy.join());
        }
    }
}

impl Drop for Compacting {
    fn drop(&mut self) {
        self.interrupt();
    }
}

impl Worker {
    /// Clears away what was erased before this start. In a large store, a node that stays running does
    /// that in the background, and a single command does it only if it is overdue.
    pub(super) fn compact_at_start(&mut self) -> Result<(), Error> {
        let since = cordial_core::has_leftovers_since(&self.store)?;
        let is_brief = self.place.network().is_none();
        let is_overdue = is_brief && since.is_some_and(|since| clock::now().since(since) > DELAY);
        if since.is_none() && !(is_brief && self.is_worth_compacting()?) {
            return Ok(());
        } else if self.query().block_count()? < FEW_BLOCKS || is_overdue {
            self.store.flush()?;
            let copy = self.folder.compact(self.snapshot()?.2, &AtomicBool::default());
            let done = copy.map_err(Error::from).and_then(|copy| self.swap_in(copy));
            self.conclude(done);
        } else if !is_brief {
            self.compacting.due = Some(Instant::now());
        }
        Ok(())
    }

    /// Has a store that wastes much room compacted now.
    pub(super) fn compact_if_wasteful(&mut self) -> Result<(), Error> {
        if self.compacting.copy.is_none() && self.is_worth_compacting()? {
            self.compacting.due = Some(Instant::now());
        }
        Ok(())
    }

    /// A copy that would not fit is not tried for the sake of room alone.
    fn is_worth_compacting(&self) -> Result<bool, Error> {
        Ok(self.folder.is_store_wasteful()?
            && self.folder.fits(self.folder.store_bytes()? + AMPLE_BYTES))
    }

    /// Begins a compaction, or finishes it if the copy is done.
    pub(super) fn compact(&mut self) {
        self.compacting.due = Some(Instant::now() + POLL);
        let done = match self.compacting.copy.take_if(|copy| copy.is_finished()) {
            Some(copy) => {
                copy.join().map_err(|_| Error::stopped()).and_then(|copy| self.swap_in(copy?))
            }
            None if self.compacting.copy.is_some() => return,
            None => match self.begin_copy() {
                Ok(()) => return,
                Err(error) => Err(error),
            },
        };
        self.conclude(done);
    }

    fn begin_copy(&mut self) -> Result<(), Error> {
        self.compacting.served.append(&mut self.compacting.waiting);
        self.store.flush()?;
        let ((folder, _, snapshot), stop) = (self.snapshot()?, Arc::<AtomicBool>::default());
        self.compacting.stop = stop.clone();
        let copy = thread::Builder::new()
            .name("compaction".into())
            .spawn(move || folder.compact(snapshot, &stop));
        self.compacting.copy = Some(copy.map_err(Error::io("start a thread"))?);
        Ok(())
    }

    fn swap_in(&mut self, copy: Option<Compaction>) -> Result<Compacted, Error> {
        self.store.flush()?;
        self.prune_segments()?;
        let (copy, before) = (copy.ok_or_else(Error::stopped)?, self.folder.store_bytes()?);
        let old = self
            .store
            .0
            .take_if(|store| store.inner().snapshot_count() == 1)
            .ok_or(Failure::StoreInUse)?;
        let swapped = copy.finish(old.into_beneath());
        match self.folder.reopen_store() {
            Ok(store) => self.store.0 = Some(Buffered::new(store)),
            Err(error) => return Err(self.failure.insert(error.into()).clone()),
        }
        swapped?;
        Ok(Compacted { before, after: self.folder.store_bytes()? })
    }

    fn conclude(&mut self, done: Result<Compacted, Error>) {
        let has_leftovers = !matches!(cordial_core::has_leftovers_since(&self.store), Ok(None));
        let Compacting { due, served, waiting, .. } = &mut self.compacting;
        *due = match &done {
            _ if !waiting.is_empty() => Some(Instant::now()),
            Ok(_) => has_leftovers.then(|| Instant::now() + DELAY),
            Err(_) => has_leftovers.then(|| Instant::now() + RETRY),
        };
        tracing::info!(failure = ?done.as_ref().err().map(|it| it.code), "a compaction has ended");
        // A caller who has gone needs no answer.
        served.drain(..).for_each(|caller| _ = caller.send(done.clone().map(Into::into)));
    }
}
