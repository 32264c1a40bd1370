//! sled's blob files, which hold values that are too large for its log. A log message names each
//! file.

use std::fs;
use std::path::Path;

pub(super) enum Blob {
    Whole(Vec<u8>),
    Damaged,
    /// The file is missing. That is not damage in itself, since sled deletes a blob once it is
    /// outdated.
    Gone,
}

impl Blob {
    /// Reads the blob that the `body` of a log message names.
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
