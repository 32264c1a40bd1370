//! A count of the store's flushes, kept in a file beside sled's own.
//!
//! A log that has lost its end looks like an older log, and sled opens it without complaint. The
//! store holds the same count, which is lower than this file's only after such a loss. The
//! file is written after each flush and never synced, so it is never ahead by accident.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use crate::file;

const FILE: &str = "flushes";

/// The marker that precedes the count in the store, so that the count can be found in the raw log.
const MARK: &[u8] = b"\xffflush\xff";

pub(crate) fn marked(count: u64) -> Vec<u8> {
    [MARK, &count.to_be_bytes()].concat()
}

pub(crate) fn counts_in(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let count = |at: usize| bytes[at + MARK.len()..].first_chunk().copied().map(u64::from_be_bytes);
    memchr::memmem::find_iter(bytes, MARK).filter_map(count)
}

pub(crate) struct FlushCount(File);

impl FlushCount {
    pub(crate) fn open(store: &Path) -> io::Result<Self> {
        file::private().read(true).write(true).open(store.join(FILE)).map(Self)
    }

    /// The recorded count. It is 0 if the file is itself damaged, so no loss is then reported.
    pub(crate) fn count(&self) -> u64 {
        let (mut file, mut words) = (&self.0, [[0; 8]; 2]);
        let read = file.rewind().and_then(|()| file.read_exact(words.as_flattened_mut()));
        let [count, inverse] = words.map(u64::from_be_bytes);
        if read.is_ok() && count == !inverse { count } else { 0 }
    }

    pub(crate) fn record(&mut self, count: u64) -> io::Result<()> {
        self.0.rewind()?;
        self.0.write_all([count, !count].map(u64::to_be_bytes).as_flattened())
    }
}
