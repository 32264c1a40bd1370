//! The files that hold what is too large for the log. A message there names its file.

use std::fs;
use std::path::Path;

pub(super) enum Blob {
    Whole(Vec<u8>),
    Damaged,
    /// Which is no damage in itself, since sled deletes one as soon as it is outdated.
    Gone,
}

impl Blob {
    /// The one that the `body` of a message names.
    pub(super) fn read(store: &Path, body: &[u8]) -> Self {
        let name = body.first_chunk().map(|name| u64::from_le_bytes(*name).to_string());
        let Some(Ok(file)) = name.map(|name| fs::read(store.join("blobs").join(name))) else {
            return Self::Gone;
        };
        match file.split_first_chunk() {
            Some((sum, rest @ [_kind, content @ ..]))
                if u32::from_le_bytes(*sum) == crc32fast::hash(rest) =>
            {
                Self::Whole(content.to_vec())
            }
            _ => Self::Damaged,
        }
    }
}
