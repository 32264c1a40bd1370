//! Noticing that the disk is full before sled does.
//!
//! After one failed write, sled does nothing more until it is opened again, and opening it needs to
//! write. So a profile reserves some space in a file, which is deleted when the disk is nearly
//! full.

use std::fs;
use std::path::Path;

use crate::file;

pub(crate) const FILE: &str = "reserve";
const RESERVE_BYTES: u64 = 2 << 20;
/// The free space to leave, which is more than a round of ordinary writes needs.
const MARGIN_BYTES: u64 = 1 << 20;
/// The free space that files which nobody has asked for have to leave.
const SPARE_BYTES: u64 = 1 << 30;

/// Whether `bytes` more fit on the disk that holds `path`. If the free space is unknown, they are
/// assumed to fit.
pub(crate) fn fits(path: &Path, bytes: u64) -> bool {
    fs4::available_space(path).map_or(true, |free| free >= bytes + MARGIN_BYTES)
}

/// Whether `bytes` more would leave a tenth of the disk that holds `path` free, or [`SPARE_BYTES`]
/// if that is less. If the free space is unknown, they are assumed to.
pub(crate) fn can_spare(path: &Path, bytes: u64) -> bool {
    fs4::statvfs(path).map_or(true, |disk| {
        disk.available_space() >= bytes.saturating_add(SPARE_BYTES.min(disk.total_space() / 10))
    })
}

/// Creates or keeps the reserve file if the disk has room besides it, and otherwise deletes it.
/// Returns whether there is room.
pub(crate) fn keep(home: &Path) -> bool {
    let path = home.join(FILE);
    let allocate =
        || fs4::FileExt::allocate(&file::private().write(true).open(&path)?, RESERVE_BYTES);
    let has_room = match path.exists() {
        true => fits(home, 0),
        // Ask for some extra space, or the next write would cause the reserve to be deleted again.
        false => {
            fits(home, RESERVE_BYTES + MARGIN_BYTES / 2)
                && !allocate().is_err_and(|it| crate::is_full(&it))
        }
    };
    if !has_room {
        give_up(home);
    }
    has_room
}

pub(crate) fn give_up(home: &Path) {
    let _ = fs::remove_file(home.join(FILE));
}
