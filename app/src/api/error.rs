//! The one error type of the API. It crosses the socket, and `--json` prints it.

use std::{fmt, io};

use cordial_core::store::StoreError;
use serde::{Deserialize, Serialize};

/// Why something could not be done.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
#[non_exhaustive]
pub struct Error {
    /// A stable word for the kind of failure.
    #[serde(rename = "error")]
    pub code: String,
    /// What happened and what to do about it, for a person.
    pub message: String,
    /// How many bytes at the end of the message are advice that only suits the command line.
    #[serde(skip)]
    advice_bytes: usize,
}

impl Error {
    pub(crate) const USAGE: &str = "usage";
    pub(crate) const NO_PROFILE: &str = "no-profile";
    pub(crate) const DAMAGED_PROFILE: &str = "damaged-profile";
    pub(crate) const DAMAGED_KEY: &str = "damaged-key";
    pub(crate) const WRONG_PASSPHRASE: &str = "wrong-passphrase";

    pub(crate) fn new(code: &str, message: impl fmt::Display) -> Self {
        Self { code: code.to_owned(), message: message.to_string(), advice_bytes: 0 }
    }

    /// The same, ending in what to type next. The `advice` brings its own punctuation.
    pub(crate) fn advising(mut self, advice: &str) -> Self {
        self.message += advice;
        self.advice_bytes += advice.len();
        self
    }

    /// The message without that advice, for where a button stands for it.
    #[cfg(feature = "gui")]
    pub(crate) fn cause(&self) -> &str {
        &self.message[..self.message.len() - self.advice_bytes]
    }

    /// A library's error, with the command that mends it if there is one.
    fn of_library(code: &str, error: impl fmt::Display) -> Self {
        Self::new(code, error).advising(match code {
            Self::DAMAGED_PROFILE => ". `cordial check --repair` mends it",
            Self::DAMAGED_KEY => {
                ". `cordial restore` makes the key again from your recovery phrase"
            }
            _ => "",
        })
    }

    /// Turns an I/O error into one that says what was being done.
    pub(crate) fn io(doing: impl fmt::Display) -> impl Fn(io::Error) -> Self {
        move |cause| {
            let code =
                if cordial_storage::is_full(&cause) { StoreError::Full.code() } else { "io" };
            Self::new(code, format_args!("cannot {doing}: {}", cordial_storage::in_words(&cause)))
        }
    }

    pub(crate) fn stopped() -> Self {
        Self::new("node-stopped", "the node has stopped")
    }

    pub(crate) fn misunderstood(cause: impl fmt::Display) -> Self {
        let advice = "it may be another version of Cordial; restart it";
        Self::new("protocol", format_args!("cannot talk to the running node ({cause}); {advice}"))
    }
}

impl From<cordial_core::Error> for Error {
    fn from(error: cordial_core::Error) -> Self {
        let advice = match &error {
            cordial_core::Error::Ambiguous { kind, .. } if kind.contains("group") => {
                ". `cordial chats` shows ids"
            }
            cordial_core::Error::Ambiguous { kind: "person", .. } => ". `cordial people` shows ids",
            cordial_core::Error::NotFound { kind: "attachment", .. } => {
                "; an attachment's id is beside its name"
            }
            _ => "",
        };
        Self::of_library(error.code(), error).advising(advice)
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        cordial_core::Error::from(error).into()
    }
}

impl From<cordial_storage::Error> for Error {
    fn from(error: cordial_storage::Error) -> Self {
        Self::of_library(error.code(), error)
    }
}
