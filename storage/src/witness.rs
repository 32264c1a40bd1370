//! A count of the store's flushes, kept beside it.
//!
//! A log whose end is lost looks like an older log, and sled opens it without a word. The store holds
//! the same count, and is behind the witness only if that has happened.
//! The witness is written after each flush and never synced, so it is never ahead by accident.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::Path;

use crate::file;

const FILE: &str = "flushes";

/// What the count follows in the store, so that it can be found in the log.
const MARK: &[u8] = b"\xffflush\xff";

pub(crate) fn marked(count: u64) -> Vec<u8> {
    [MARK, &count.to_be_bytes()].concat()
}

pub(crate) fn counts_in(bytes: &[u8]) -> impl Iterator<Item = u64> {
    let count = |at: usize| bytes[at + MARK.len()..].first_chunk().copied().map(u64::from_be_bytes);
    memchr::memmem::find_iter(bytes, MARK).filter_map(count)
}

pub(crate) struct Witness(File);

impl Witness {
    pub(crate) fn open(store: &Path) -> io::Result<Self> {
        file::private().read(true).write(true).open(store.join(FILE)).map(Self)
    }

    /// A witness that is itself damaged says nothing.
    pub(crate) fn count(&self) -> u64 {
        let (mut file, mut words) = (&self.0, [[0; 8]; 2]);
        let read = file.rewind().and_then(|()| file.read_exact(words.as_flattened_mut()));
        let [count, inverse] = words.map(u64::from_be_bytes);
        if read.is_ok() && count == !inverse { count } else { 0 }
    }

    pub(crate) fn attest(&mut self, count: u64) -> io::Result<()> {
        self.0.rewind()?;
        self.0.write_all([count, !count].map(u64::to_be_bytes).as_flattened())
    }
}
