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
}

impl Error {
    pub(crate) const USAGE: &str = "usage";
    pub(crate) const NO_PROFILE: &str = "no-profile";

    pub(crate) fn new(code: &str, message: impl fmt::Display) -> Self {
        Self { code: code.to_owned(), message: message.to_string() }
    }

    /// Turns an I/O error into one that says what was being done.
    pub(crate) fn io(doing: impl fmt::Display) -> impl Fn(io::Error) -> Self {
        move |cause| {
            let code =
                if cordial_storage::is_full(&cause) { StoreError::Full.code() } else { "io" };
            let cause = cause.to_string();
            let words = cause.split(" (os error").next().unwrap_or_default();
            Self::new(code, format_args!("cannot {doing}: {words}"))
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
        Self::new(error.code(), error)
    }
}

impl From<StoreError> for Error {
    fn from(error: StoreError) -> Self {
        cordial_core::Error::from(error).into()
    }
}

impl From<cordial_storage::Error> for Error {
    fn from(error: cordial_storage::Error) -> Self {
        Self::new(error.code(), error)
    }
}
