//! The one error type of the API. It crosses the socket, and `--json` prints it.

use std::{fmt, io};

use cordial_core::store::StoreError;
use cordial_core::{ErrorCode, Thing};
use serde::{Deserialize, Serialize};

use super::Failure;

/// Why something could not be done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// The kind of failure.
    #[serde(rename = "error")]
    pub code: ErrorCode,
    /// What happened and what to do about it, for a person.
    pub message: String,
    /// How many bytes at the end of the message are advice that only suits the command line.
    #[serde(default, skip_serializing_if = "is_zero")]
    advice_bytes: usize,
}

fn is_zero(number: &usize) -> bool {
    *number == 0
}

impl Error {
    fn new(code: ErrorCode, message: impl fmt::Display) -> Self {
        Self { code, message: message.to_string(), advice_bytes: 0 }
    }

    /// Returns an error with the same code and a new `message`.
    pub(crate) fn reworded(&self, message: impl fmt::Display) -> Self {
        Self::new(self.code, message)
    }

    /// Appends `advice` on what to type next at the command line. `advice` must begin with its own
    /// punctuation.
    pub(crate) fn advising(mut self, advice: &str) -> Self {
        self.message += advice;
        self.advice_bytes += advice.len();
        self
    }

    /// The message without the command-line advice, for the window, which offers a button instead.
    #[cfg(feature = "gui")]
    pub(crate) fn cause(&self) -> &str {
        let end = self.message.len().saturating_sub(self.advice_bytes);
        self.message.get(..end).unwrap_or(&self.message)
    }

    /// Whether a file is in the way that the person may choose to replace.
    #[cfg(feature = "gui")]
    pub(crate) fn can_be_forced(&self) -> bool {
        self.code == ErrorCode::FileExists && self.advice_bytes > 0
    }

    /// Wraps an error from the core or storage crate, and adds the command that fixes it, if any.
    fn from_library(code: ErrorCode, error: impl fmt::Display) -> Self {
        Self::new(code, error).advising(match code {
            ErrorCode::DamagedProfile => ". `cordial check --repair` mends it",
            ErrorCode::DamagedKey => {
                ". `cordial restore` makes the key again from your recovery phrase"
            }
            _ => "",
        })
    }

    /// Turns an I/O error into one that says what was being done.
    pub(crate) fn io(doing: impl fmt::Display) -> impl Fn(io::Error) -> Self {
        move |cause| {
            let code =
                if cordial_storage::is_full(&cause) { ErrorCode::DiskFull } else { ErrorCode::Io };
            Self::new(code, format_args!("cannot {doing}: {}", cordial_storage::os_message(&cause)))
        }
    }

    pub(crate) fn stopped() -> Self {
        Failure::NodeStopped.into()
    }

    pub(crate) fn wrong_reply() -> Self {
        Self::misunderstood("it answered another question")
    }

    pub(crate) fn misunderstood(cause: impl fmt::Display) -> Self {
        Failure::Misunderstood(cause.to_string()).into()
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        Self::new(failure.code(), failure)
    }
}

impl From<cordial_core::Error> for Error {
    fn from(error: cordial_core::Error) -> Self {
        let advice = match &error {
            cordial_core::Error::Several { kind: Thing::Person | Thing::GroupOrFriend, .. } => {
                "\nA name that you give someone with `cordial nickname` always means them"
            }
            cordial_core::Error::NotFound { kind: Thing::Attachment, .. } => {
                "; an attachment's id is beside its name"
            }
            _ => "",
        };
        Self::from_library(error.code(), error).advising(advice)
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        cordial_core::Error::from(error).into()
    }
}

impl From<cordial_storage::Error> for Error {
    fn from(error: cordial_storage::Error) -> Self {
        match error {
            cordial_storage::Error::Exists { .. } => {
                Self::new(error.code(), error).advising("; choose another name, or add --force")
            }
            _ => Self::from_library(error.code(), error),
        }
    }
}
