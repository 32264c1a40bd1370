//! What bundles and backups have in common: a heading with a version, and their errors.

use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use crate::{Error, Portable};

/// One kind of file.
pub(crate) struct Kind {
    pub(crate) of: Portable,
    /// The format version that is written. Earlier versions can be read too.
    pub(crate) version: u8,
}

impl Kind {
    fn label(&self) -> Vec<u8> {
        format!("cordial {}\n", self.of.noun()).into()
    }

    pub(crate) fn heading(&self) -> Vec<u8> {
        [self.label(), vec![self.version]].concat()
    }

    fn start_of(&self, input: &mut dyn Read) -> io::Result<Vec<u8>> {
        let mut start = Vec::new();
        input.take(self.heading().len() as u64).read_to_end(&mut start).map(|_| start)
    }

    /// Reads and checks the heading of `input`, and returns it. Errors name the file as `path`.
    pub(crate) fn expect(&self, input: &mut dyn Read, path: &Path) -> Result<Vec<u8>, Error> {
        let (start, label) = (self.start_of(input).map_err(Error::reading(path))?, self.label());
        match start.strip_prefix(&label[..]) {
            Some([version]) if (1..=self.version).contains(version) => Ok(start),
            Some([version]) if *version > self.version => Err(Error::Newer(path.into())),
            _ if start.starts_with(label.trim_ascii_end()) => Err(self.damaged()),
            _ => Err(Error::NotPortable { path: path.into(), kind: self.of }),
        }
    }

    pub(crate) fn damaged(&self) -> Error {
        Error::DamagedPortable { kind: self.of, is_cut_short: false }
    }

    /// Turns an I/O error from reading the file at `path` into an [`Error`].
    pub(crate) fn failure(&self, path: &Path, cause: io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::UnexpectedEof => {
                Error::DamagedPortable { kind: self.of, is_cut_short: true }
            }
            io::ErrorKind::InvalidData => self.damaged(),
            _ => Error::reading(path)(cause),
        }
    }
}

pub(crate) fn open(path: &Path) -> io::Result<BufReader<File>> {
    // Opening a pipe would wait for its other end.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    File::open(path).map(BufReader::new)
}
