//! The sheets that searches scan. They are made from the store, so any of them may be lost.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use cordial_core::SheetName;
use tempfile::NamedTempFile;

use crate::file::{self, ignore_absence};

const DIR: &str = "search";

/// The sheets of one profile.
#[derive(Clone, Debug)]
pub struct Sheets(PathBuf);

impl Sheets {
    /// Those of the profile at `home`.
    pub fn of(home: &Path) -> Self {
        Self(home.join(DIR))
    }

    /// Reads a sheet into `bytes`, in place of what that held.
    pub fn read(&self, name: SheetName, bytes: &mut Vec<u8>) -> io::Result<()> {
        bytes.clear();
        File::open(self.0.join(name.to_string()))?.read_to_end(bytes).map(drop)
    }

    /// Keeps a sheet.
    pub fn write(&self, name: SheetName, bytes: &[u8]) -> io::Result<()> {
        file::private_dir(&self.0)?;
        let mut file = NamedTempFile::new_in(&self.0)?;
        file.write_all(bytes)?;
        file.persist(self.0.join(name.to_string()))?;
        Ok(())
    }

    /// Erases all but the `current` sheets, and returns those of them that are full and not kept.
    pub fn retain(&self, current: &[SheetName]) -> io::Result<Vec<SheetName>> {
        let path = |name: &SheetName| self.0.join(name.to_string());
        let kept: HashSet<_> = file::list(&self.0)?.into_iter().collect();
        for outdated in kept.difference(&current.iter().map(path).collect()) {
            ignore_absence(fs::remove_file(outdated))?;
        }
        Ok(current
            .iter()
            .copied()
            .filter(|name| name.is_full() && !kept.contains(&path(name)))
            .collect())
    }
}
