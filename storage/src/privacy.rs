//! Keeping others out of a profile that was copied, unpacked, or put in a folder that was there.
//!
//! It is done as far as it can be: some file systems have no permissions.

use std::path::Path;

use crate::file;

/// The starts of the names of what Cordial puts in a profile.
const OURS: [&str; 13] = [
    ".tmp",
    "damaged-store",
    "files",
    "format",
    "key",
    "listen",
    "lock",
    "preferences",
    "reserve",
    "run",
    "search",
    "store",
    "window",
];

/// The folder itself is closed only if it holds nothing else, since it may be anyone's.
pub(crate) fn close_profile(home: &Path) {
    let is_ours = |path: &Path| {
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        OURS.iter().any(|ours| name.starts_with(ours))
    };
    let entries = file::list(home).unwrap_or_default();
    if entries.iter().all(|path| is_ours(path)) {
        close(home);
    }
    entries.iter().filter(|path| is_ours(path)).for_each(|path| close(path));
}

pub(crate) fn close_all_in(dir: &Path) {
    file::list(dir).unwrap_or_default().iter().for_each(|path| close(path));
}

#[cfg(unix)]
pub(crate) fn close(path: &Path) {
    use std::os::unix::fs::PermissionsExt;

    let mode = path.metadata().map(|metadata| metadata.permissions().mode());
    if let Some(mode) = mode.ok().filter(|mode| mode & 0o077 != 0) {
        let _ = std::fs::set_permissions(path, PermissionsExt::from_mode(mode & !0o077));
    }
}

#[cfg(not(unix))]
pub(crate) fn close(_: &Path) {}
