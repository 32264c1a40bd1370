//! What is to be attached, before it is taken into the profile.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use cordial_core::{Enclosure, limits};

use super::Error;

/// Something to attach.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Original {
    /// A file on this computer.
    File(PathBuf),
    /// The name and the content of something that is no file yet.
    Bytes(String, Arc<[u8]>),
}

impl Original {
    /// What it will be called.
    pub fn name(&self) -> String {
        let name = match self {
            Self::File(path) => path.file_name().unwrap_or_default().to_string_lossy(),
            Self::Bytes(name, _) => name.into(),
        };
        name[..name.floor_char_boundary(limits::FILE_NAME_BYTES)].into()
    }

    /// Opens it, if it is within the limit as far as can be told without reading it.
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

    /// Fails if it cannot be attached, as far as can be told at once.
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
        Enclosure::check_size(bytes).map_err(|error| self.blame(error.into()))
    }

    pub(crate) fn blame(&self, error: Error) -> Error {
        Error::new(&error.code, format_args!("“{}”: {error}", self.name()))
    }

    pub(super) fn unreadable(&self) -> impl Fn(io::Error) -> Error {
        Error::io(match self {
            Self::File(path) => format!("read {}", path.display()),
            Self::Bytes(name, _) => format!("read {name}"),
        })
    }
}
