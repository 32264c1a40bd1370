//! Why a profile folder, a bundle or a backup could not be used.

use std::io;
use std::path::{Path, PathBuf};

use cordial_core::store::StoreError;

/// The code of a failure to get what another process, or a backup, is still using.
pub const BUSY: &str = "busy";

/// A failure to open or change a profile folder, or a file that is carried to or from one.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read or written.
    #[error("cannot {verb} {}: {}", path.display(), in_words(cause))]
    Io {
        /// What was tried.
        verb: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The store failed.
    #[error(transparent)]
    Store(#[from] StoreError),
    /// The key file is not as it was written. It has been left as it is.
    #[error("the key file {} {cause}", path.display())]
    Key {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// The key is under a passphrase, and none was given.
    #[error(
        "this profile is locked; give its passphrase with --passphrase-file, or run this in a terminal"
    )]
    Locked,
    /// The key is under another passphrase.
    #[error(
        "that is not this profile's passphrase. If it is forgotten, restore with your recovery phrase"
    )]
    WrongPassphrase,
    /// A file is in a later format. It has been left as it is.
    #[error("{} was written by a newer version of Cordial; update to open it", .0.display())]
    Newer(PathBuf),
    /// Something else is wrong with a file, or with the place for one.
    #[error("{message}")]
    Refused {
        /// A word for it that programs can rely on.
        code: &'static str,
        /// What is wrong, and what to do.
        message: String,
    },
}

impl Error {
    /// A word for this kind of failure that programs can rely on.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Io { cause, .. } if crate::is_full(cause) => StoreError::Full.code(),
            Self::Io { cause, .. } if cause.kind() == io::ErrorKind::WouldBlock => BUSY,
            Self::Io { .. } => "io",
            Self::Store(error) => error.code(),
            Self::Key { .. } => "damaged-key",
            Self::Locked => "locked",
            Self::WrongPassphrase => "wrong-passphrase",
            Self::Newer(_) => "newer-version",
            Self::Refused { code, .. } => code,
        }
    }

    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { verb: "use", path: path.to_owned(), cause }
    }

    pub(crate) fn reading(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { verb: "read", path: path.to_owned(), cause }
    }

    /// The system's own words may name a temporary file, which would only puzzle.
    pub(crate) fn writing(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| {
            let cause = if cause.get_ref().is_some() { cause.kind().into() } else { cause };
            Self::Io { verb: "write", path: path.to_owned(), cause }
        }
    }

    pub(crate) fn damaged(cause: impl ToString) -> Self {
        StoreError::Damaged(cause.to_string()).into()
    }

    pub(crate) fn refused(code: &'static str, message: impl ToString) -> Self {
        Self::Refused { code, message: message.to_string() }
    }
}

/// What the system said, without its number for that.
pub fn in_words(cause: &io::Error) -> String {
    cause.to_string().split(" (os error").next().unwrap_or_default().to_owned()
}
