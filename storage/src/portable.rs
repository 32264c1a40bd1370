//! What bundles and backups have in common: a heading with a version, and being written whole or
//! not at all.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::{Error, file};

/// One kind of file.
pub(crate) struct Kind {
    pub(crate) noun: &'static str,
    pub(crate) version: u8,
    /// The codes of the errors for a file that is something else, and for one that is damaged.
    pub(crate) codes: [&'static str; 2],
    /// What to do about a damaged one.
    pub(crate) advice: &'static str,
}

/// A file that takes its name only once it is whole.
pub(crate) struct Outgoing {
    pub(crate) file: BufWriter<NamedTempFile>,
    pub(crate) path: PathBuf,
}

impl Kind {
    fn label(&self) -> Vec<u8> {
        format!("cordial {}\n", self.noun).into()
    }

    pub(crate) fn heading(&self) -> Vec<u8> {
        [self.label(), vec![self.version]].concat()
    }

    fn start_of(&self, input: &mut dyn Read) -> io::Result<Vec<u8>> {
        let mut start = Vec::new();
        input.take(self.heading().len() as u64).read_to_end(&mut start).map(|_| start)
    }

    /// Reads the heading of what is at `path`.
    pub(crate) fn expect(&self, input: &mut dyn Read, path: &Path) -> Result<(), Error> {
        let (start, label) = (self.start_of(input).map_err(Error::reading(path))?, self.label());
        match start.strip_prefix(&label[..]) {
            Some([version]) if *version == self.version => Ok(()),
            Some([version]) if *version > self.version => Err(Error::Newer(path.into())),
            _ if start.starts_with(label.trim_ascii_end()) => Err(self.damaged("")),
            _ => {
                let message = format!("{} is not a Cordial {}", path.display(), self.noun);
                Err(Error::refused(self.codes[0], message))
            }
        }
    }

    pub(crate) fn damaged(&self, how: &str) -> Error {
        Error::refused(
            self.codes[1],
            format!("this {} is damaged{how}. {}", self.noun, self.advice),
        )
    }

    /// Why reading what is at `path` has failed.
    pub(crate) fn failure(&self, path: &Path, cause: io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::UnexpectedEof => self.damaged(": its end is missing"),
            io::ErrorKind::InvalidData => self.damaged(""),
            _ => Error::reading(path)(cause),
        }
    }

    /// Begins a file that is to replace an earlier one of its kind at `path`, and no other.
    pub(crate) fn create(&self, path: &Path) -> Result<Outgoing, Error> {
        let start = match open(path).and_then(|mut file| self.start_of(&mut file)) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            start => {
                start.map_err(|cause| Error::Io { verb: "write", path: path.into(), cause })?
            }
        };
        if !start.is_empty() && !start.starts_with(&self.label()) {
            let message =
                format!("{} exists and is no {}; choose another name", path.display(), self.noun);
            return Err(Error::refused("file-exists", message));
        }
        let file = file::unfinished(path).map_err(Error::writing(path))?;
        Ok(Outgoing { file: BufWriter::new(file), path: path.into() })
    }
}

impl Outgoing {
    /// Makes it durable under its name, and returns its length.
    pub(crate) fn finish(mut self) -> Result<u64, Error> {
        let finish = || -> io::Result<u64> {
            self.file.flush()?;
            let (file, _) = self.file.into_parts();
            file.as_file().sync_all()?;
            let length = file.persist(&self.path)?.metadata()?.len();
            // Not every file system that a stick may have can sync a folder.
            let _ = file::sync(file::folder_of(&self.path));
            Ok(length)
        };
        finish().map_err(Error::writing(&self.path))
    }
}

pub(crate) fn open(path: &Path) -> io::Result<BufReader<File>> {
    // Opening a pipe would wait for its other end.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not an ordinary file"));
    }
    File::open(path).map(BufReader::new)
}
