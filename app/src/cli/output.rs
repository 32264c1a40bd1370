//! Printing, as JSON or for people. All text passes [`harmless`] on its way to a terminal.

use std::io::{self, Write};

use serde::Serialize;

use crate::api::Error;

const READER_LEFT: &str = "reader-left";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Output {
    Json,
    Text,
}

impl Output {
    pub(super) fn print<T: Serialize>(
        self,
        value: &T,
        text: impl FnOnce(&T) -> String,
    ) -> Result<(), Error> {
        let line = match self {
            Self::Json => json(value),
            Self::Text => harmless(&text(value)),
        };
        writeln!(io::stdout().lock(), "{line}").map_err(|cause| match cause.kind() {
            io::ErrorKind::BrokenPipe => Error::new(READER_LEFT, cause),
            _ => Error::io("write the output")(cause),
        })
    }

    /// Says what is going on, unless standard output is kept for one JSON value.
    pub(super) fn progress(self, text: &str) {
        if self == Self::Text {
            let _ = self.print(&(), |()| text.to_owned());
        }
    }

    /// Says something to a person that is no part of the result.
    pub(super) fn aside(self, text: &str) {
        if self == Self::Text {
            note(text);
        }
    }

    /// Shows on a terminal that `work` is under way.
    pub(super) async fn busy<T>(self, doing: &'static str, work: impl Future<Output = T>) -> T {
        let spinner = indicatif::ProgressBar::new_spinner().with_message(doing);
        spinner.enable_steady_tick(std::time::Duration::from_millis(100));
        let done = work.await;
        spinner.finish_and_clear();
        done
    }

    pub(super) fn fail(self, error: &Error) {
        note(&match self {
            Self::Json => json(error),
            Self::Text => format!("cordial: {error}"),
        });
    }
}

/// Says something on standard error, if that is still there.
pub(super) fn note(text: &str) {
    let _ = writeln!(io::stderr().lock(), "{}", harmless(text));
}

/// Whether `error` only means that the output was piped to something that has read enough.
pub(super) fn reader_has_left(error: &Error) -> bool {
    error.code == READER_LEFT
}

/// JSON gets looked at in terminals too, and an escape in it means the same to a parser.
fn json(value: &impl Serialize) -> String {
    harmless(&serde_json::to_string(value).expect("our types have only strings for keys"))
}

/// Spells out the characters with which other people's text could take over a terminal, or turn
/// the rest of a line backwards.
fn harmless(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if crate::words::is_unruly(c) {
            safe.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            safe.push(c);
        }
    }
    safe
}
