//! Keeping others out of a profile that was copied, unpacked, or put in a folder that was there.
//!
//! It is done as far as it can be: some file systems have no permissions.

use std::path::Path;

use crate::file;

/// What Cordial puts in a profile, by its whole name or by the start of it.
const NAMES: [&str; 12] = [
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
    "store.ready",
    "window",
];
const PREFIXES: [&str; 3] = [".tmp", "damaged-store-", "store.scratch-"];

/// The folder itself is closed only if it holds nothing else, since it may be anyone's.
pub(crate) fn close_profile(home: &Path) {
    let is_ours = |path: &Path| {
        let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
        NAMES.contains(&name) || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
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

#[cfg(all(test, unix))]
mod tests {
    use std::fs::{self, Permissions};
    use std::os::unix::fs::PermissionsExt;

    #[test]
    fn files_whose_names_only_begin_like_ours_are_left_as_they_are_and_so_is_their_folder() {
        let home = tempfile::tempdir().unwrap();
        let paths = ["key", "keynote.pdf", "running.txt", ""].map(|name| home.path().join(name));
        paths[..3].iter().for_each(|path| fs::write(path, "").unwrap());
        for path in &paths {
            fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
        }
        super::close_profile(home.path());
        let modes = paths.map(|path| path.metadata().unwrap().permissions().mode() & 0o777);
        assert_eq!(modes, [0o700, 0o755, 0o755, 0o755]);
    }
}
