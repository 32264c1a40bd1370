//! The source of an attachment, before it is copied into the profile.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use cordial_core::{AttachedFile, limits};

use super::Error;

/// Something to attach.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Original {
    /// A file on this computer.
    File(PathBuf),
    /// A file name and content that exist only in memory.
    Bytes(String, Arc<[u8]>),
}

impl Original {
    /// The attachment's file name, cut to the length limit.
    pub fn name(&self) -> String {
        let name = match self {
            Self::File(path) => path.file_name().unwrap_or_default().to_string_lossy(),
            Self::Bytes(name, _) => name.into(),
        };
        name[..name.floor_char_boundary(limits::FILE_NAME_BYTES)].into()
    }

    /// Returns a reader and the stated length, or fails if that length is over the limit. The
    /// reader stops one byte past the limit, in case the stated length is wrong.
    pub(super) fn open(&self) -> Result<(Box<dyn Read>, u64), Error> {
        let (content, length): (Box<dyn Read>, _) = match self {
            Self::Bytes(_, bytes) => (Box::new(io::Cursor::new(bytes.clone())), bytes.len() as u64),
            Self::File(path) => {
                let open = || File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
                let (length, file) = open().map_err(self.unreadable())?;
                (Box::new(file), length)
            }
        };
        self.check_size(length)?;
        Ok((Box::new(content.take(limits::ATTACHMENT_BYTES as u64 + 1)), length))
    }

    /// Fails if the file is missing or too large, as far as can be told without reading it.
    pub fn check(&self) -> Result<(), Error> {
        match self {
            Self::File(path) => {
                self.check_size(fs::metadata(path).map_err(self.unreadable())?.len())
            }
            Self::Bytes(_, bytes) => self.check_size(bytes.len() as u64),
        }
    }

    pub(crate) fn read(&self) -> Result<Vec<u8>, Error> {
        let mut bytes = Vec::new();
        self.open()?.0.read_to_end(&mut bytes).map_err(self.unreadable())?;
        self.check_size(bytes.len() as u64).map(|()| bytes)
    }

    pub(super) fn check_size(&self, bytes: u64) -> Result<(), Error> {
        AttachedFile::check_size(bytes).map_err(|error| self.with_file_name(error.into()))
    }

    /// Puts the file's name in front of `error`.
    pub(crate) fn with_file_name(&self, error: Error) -> Error {
        error.reworded(format_args!("“{}”: {error}", self.name()))
    }

    pub(super) fn unreadable(&self) -> impl Fn(io::Error) -> Error {
        Error::io(match self {
            Self::File(path) => format!("read {}", path.display()),
            Self::Bytes(name, _) => format!("read {name}"),
        })
    }
}
