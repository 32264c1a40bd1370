//! Noticing that the disk is full before sled does.
//!
//! After one failed write sled does nothing more until it is opened again, and opening it writes.
//! So a profile holds some room in a file, and gives that up when the disk is nearly full.

use std::path::Path;
use std::{fs, io};

use crate::file;

const FILE: &str = "reserve";
const RESERVE_BYTES: u64 = 2 << 20;
/// More than a round of ordinary writes takes.
const MARGIN_BYTES: u64 = 1 << 20;

/// Whether `error` says that there is no more room.
pub fn is_full(error: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};

    matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge)
}

/// Whether so many `bytes` can be written near `path`. A disk that does not say is tried.
pub(crate) fn fits(path: &Path, bytes: u64) -> bool {
    fs4::available_space(path).map_or(true, |free| free >= bytes + MARGIN_BYTES)
}

/// Holds the reserve if there is room beside it, and says whether there is.
pub(crate) fn keep(home: &Path) -> bool {
    let path = home.join(FILE);
    let allocate =
        || fs4::FileExt::allocate(&file::private().write(true).open(&path)?, RESERVE_BYTES);
    let has_room = match path.exists() {
        true => fits(home, 0),
        // With some to spare, or the next write would give it up again.
        false => {
            fits(home, RESERVE_BYTES + MARGIN_BYTES / 2)
                && !allocate().is_err_and(|it| is_full(&it))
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
