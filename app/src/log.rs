//! Logging, to the profile's log file and, if `CORDIAL_LOG` is set, to standard error.
//!
//! The file gets only Cordial's own events, from `info` up. None of those events may hold anyone's
//! text, name, address or secret, or more of an id than the prefix that `Debug` shows.

use std::path::Path;
use std::sync::OnceLock;

use cordial_storage::LogFile;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::{self, writer::OptionalWriter};
use tracing_subscriber::prelude::*;

static FILE: OnceLock<LogFile> = OnceLock::new();

/// Starts writing the log to the profile at `home`. Call this only after the profile has been
/// opened, because a profile that cannot be opened, such as one from a newer version, must stay
/// untouched.
pub(crate) fn keep_in(home: &Path) {
    FILE.get_or_init(|| LogFile::of(home));
    tracing::info!("Cordial {} starts on {}", env!("CARGO_PKG_VERSION"), std::env::consts::OS);
}

/// Begins to log. A program that uses Cordial as a library has a log of its own, and never calls
/// this.
pub(crate) fn start() {
    let level =
        std::env::var("CORDIAL_LOG").ok().and_then(|level| level.parse::<LevelFilter>().ok());
    let screen = level.map(|level| fmt::layer().with_writer(std::io::stderr).with_filter(level));
    // A log that cannot be written, as on a full disk, must not add to the trouble.
    let file = fmt::layer()
        .with_writer(|| OptionalWriter::from(FILE.get().cloned()))
        .log_internal_errors(false);
    let file = file.with_filter(Targets::new().with_target("cordial", LevelFilter::INFO));
    tracing_subscriber::registry().with(screen).with(file).init();

    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        // Only the location is logged, since a panic's message might quote private data.
        tracing::error!("a panic at {:?}", panic.location().map(ToString::to_string));
        report(panic);
    }));
}
