//! Keeping the profile's other files in step with its store, while the node has nothing else to do.

use std::time::{Duration, Instant};

use cordial_core::{Command, SheetName};
use cordial_storage::{Files, Sheets};

use super::worker::Worker;
use crate::api::Error;

/// How long no message has to have come.
const QUIET: Duration = Duration::from_secs(2);
/// A newer file that nothing needs may be on its way into a message.
const ORPHAN_AGE: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Default)]
pub(super) struct Chores {
    pub(super) due: Option<Instant>,
    /// The sheets as they were when they were last gone through, and those still to be made.
    known: Vec<SheetName>,
    unmade: Vec<SheetName>,
    has_swept: bool,
}

impl Chores {
    pub(super) fn postpone(&mut self) {
        self.due = Some(Instant::now() + QUIET);
    }
}

impl Worker {
    /// None of it is needed for anything to work, so a failure is only logged.
    pub(super) fn do_a_chore(&mut self) {
        let done = match self.chores.unmade.pop() {
            Some(name) => self.make_sheet(name).map(drop),
            None => self.sweep_files().and_then(|()| self.sort_out_sheets()),
        };
        done.unwrap_or_else(|error| tracing::warn!("{error}"));
        self.chores.due = (!self.chores.unmade.is_empty()).then(Instant::now);
    }

    /// Erases the sheets that hold deleted text, and notes which have to be made.
    pub(super) fn sort_out_sheets(&mut self) -> Result<(), Error> {
        let current = self.query().sheets()?;
        if current != self.chores.known {
            let sheets = Sheets::of(self.home.path());
            self.chores.unmade =
                sheets.retain(&current).map_err(Error::io("tidy the search folder"))?;
            self.chores.known = current;
        }
        Ok(())
    }

    pub(super) fn make_sheet(&self, name: SheetName) -> Result<Vec<u8>, Error> {
        let sheet = self.query().sheet(name, &mut rand::rng())?;
        if name.is_full()
            && let Err(error) = Sheets::of(self.home.path()).write(name, &sheet)
        {
            tracing::warn!("a search sheet cannot be kept: {error}");
        }
        Ok(sheet)
    }

    fn sweep_files(&mut self) -> Result<(), Error> {
        let (files, failed) = (Files::of(self.home.path()), Error::io("tidy the files folder"));
        if !std::mem::replace(&mut self.chores.has_swept, true) {
            self.execute(Command::Stocktake(files.all().map_err(&failed)?))?;
            for id in files.older_than(ORPHAN_AGE).map_err(&failed)? {
                if !self.query().needs_file(id)? && !self.folder.is_mending() {
                    files.discard(id).map_err(&failed)?;
                }
            }
        }
        Ok(())
    }
}
