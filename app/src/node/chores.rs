//! Idle-time work that keeps the profile's attachments and search segments in step with its store.

use std::time::{Duration, Instant};

use cordial_core::{Command, SegmentName};
use cordial_storage::{Files, SearchSegments};

use super::worker::Worker;
use crate::api::Error;

/// How long after the last message the chores begin.
const QUIET: Duration = Duration::from_secs(2);
/// How old an unreferenced file must be before it is erased. A newer one may be about to be
/// attached to a message.
const ORPHAN_AGE: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Default)]
pub(super) struct Chores {
    pub(super) due: Option<Instant>,
    /// The search segments that the store called for at the last check.
    known: Vec<SegmentName>,
    /// The search segments that are still to be made.
    unmade: Vec<SegmentName>,
    has_swept: bool,
}

impl Chores {
    pub(super) fn postpone(&mut self) {
        self.due = Some(Instant::now() + QUIET);
    }
}

impl Worker {
    /// Does the next chore. Nothing depends on chores to work, so a failure is only logged.
    pub(super) fn do_a_chore(&mut self) {
        let done = match self.chores.unmade.pop() {
            Some(name) => self.make_segment(name).map(drop),
            None => self.sweep_files().and_then(|()| self.prune_segments()),
        };
        let is_last = self.chores.unmade.is_empty();
        let done = done.and_then(|()| if is_last { self.compact_if_wasteful() } else { Ok(()) });
        done.unwrap_or_else(|error| tracing::warn!("{error}"));
        self.chores.due = (!self.chores.unmade.is_empty()).then(Instant::now);
    }

    /// Erases the search segments that hold deleted text, and notes which have to be made.
    pub(super) fn prune_segments(&mut self) -> Result<(), Error> {
        let current = self.query().segments()?;
        if current != self.chores.known {
            let segments = SearchSegments::of(self.home.path());
            self.chores.unmade =
                segments.retain(&current).map_err(Error::io("tidy the search folder"))?;
            self.chores.known = current;
        }
        Ok(())
    }

    pub(super) fn make_segment(&self, name: SegmentName) -> Result<Vec<u8>, Error> {
        let segment = self.query().segment(name, &mut rand::rng())?;
        if name.is_full()
            && let Err(error) = SearchSegments::of(self.home.path()).write(name, &segment)
        {
            tracing::warn!("a search segment cannot be kept: {error}");
        }
        Ok(segment)
    }

    fn sweep_files(&mut self) -> Result<(), Error> {
        let (files, failed) = (Files::of(self.home.path()), Error::io("tidy the files folder"));
        if !std::mem::replace(&mut self.chores.has_swept, true) {
            self.execute(Command::ReconcileFiles(files.all().map_err(&failed)?))?;
            for id in files.older_than(ORPHAN_AGE).map_err(&failed)? {
                if !self.query().needs_file(id)? && !self.folder.has_set_aside_store() {
                    files.discard(id).map_err(&failed)?;
                }
            }
        }
        Ok(())
    }
}
