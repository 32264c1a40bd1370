//! Removing other users' access to a profile that was copied, unpacked, or put in an existing
//! folder.
//!
//! This is best effort, since some file systems have no permissions.

use std::path::Path;

use crate::file;

pub(crate) fn restrict_all_in(dir: &Path) {
    file::list(dir).unwrap_or_default().iter().for_each(|path| restrict(path));
}

#[cfg(unix)]
pub(crate) fn restrict(path: &Path) {
    use std::os::unix::fs::PermissionsExt;

    let mode = path.metadata().map(|metadata| metadata.permissions().mode());
    if let Some(mode) = mode.ok().filter(|mode| mode & 0o077 != 0) {
        let _ = std::fs::set_permissions(path, PermissionsExt::from_mode(mode & !0o077));
    }
}

#[cfg(not(unix))]
pub(crate) fn restrict(_: &Path) {}
