//! Why a profile folder could not be used.

use std::io;
use std::path::{Path, PathBuf};

/// A failure to open or change a profile folder.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("cannot use {}: {cause}", path.display())]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// A file is not as it was written. It has been left as it is.
    #[error("{} is damaged ({cause}); nothing was changed. Restore the profile folder from a copy", path.display())]
    Damaged {
        /// The file or folder.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A file is in a later format. It has been left as it is.
    #[error("{} was written by a newer version of Cordial; update to open it", .0.display())]
    Newer(PathBuf),
}

impl Error {
    /// A word for this kind of failure that programs can rely on.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Io { .. } => "io",
            Self::Damaged { .. } => "damaged-profile",
            Self::Newer(_) => "newer-version",
        }
    }

    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { path: path.to_owned(), cause }
    }

    pub(crate) fn damaged(path: &Path, cause: impl ToString) -> Self {
        Self::Damaged { path: path.to_owned(), cause: cause.to_string() }
    }
}
