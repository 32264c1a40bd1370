//! The `format` file: the latest version of the store's layout that a profile may hold. It keeps
//! older programs from opening the store. It is a separate file because merely opening sled writes
//! to the store. The store itself records which layout it actually has.

use std::path::Path;

use cordial_core::store::FORMAT_VERSION;

use crate::{Error, file};

pub(crate) const FILE: &str = "format";

/// The version in the `format` file at `home`, if there is one. It fails if that version is too
/// new.
pub(crate) fn of(home: &Path) -> Result<Option<u32>, Error> {
    match file::read_value(&home.join(FILE))? {
        Some(version) if version > FORMAT_VERSION => Err(Error::Newer(home.into())),
        version => Ok(version),
    }
}

/// Raises the `format` file to this version. It writes nothing if the file says so already, so it
/// then works on a full disk.
pub(crate) fn mark(home: &Path) -> Result<(), Error> {
    if of(home).is_ok_and(|version| version == Some(FORMAT_VERSION)) {
        return Ok(());
    }
    file::write(home, FILE, format!("{FORMAT_VERSION}\n").as_bytes())
}
