//! Flags that several commands have.

use std::path::PathBuf;
use std::time::Duration;

use cordial_storage::Overwrite;

#[derive(Debug, clap::Args)]
pub(super) struct Qr {
    /// Also draw it as a QR code, or with a FILE, save that as a PNG picture
    #[arg(long, value_name = "FILE")]
    pub(super) qr: Option<Option<PathBuf>>,
    #[command(flatten)]
    pub(super) force: Force,
}

#[derive(Clone, Copy, Debug, clap::Args)]
pub(super) struct Force {
    /// Replace a file that is in the way, though never one of a profile
    #[arg(long = "force")]
    pub(super) is_on: bool,
}

impl Force {
    pub(super) fn overwrite(self) -> Overwrite {
        if self.is_on { Overwrite::Always } else { Overwrite::IfNothingIsLost }
    }
}

pub(super) fn lifetime(text: &str) -> Result<Duration, &'static str> {
    const CENTURY: Duration = Duration::from_secs(36_525 * 24 * 60 * 60);
    let lifetime =
        humantime::parse_duration(text).ok().filter(|time| !time.is_zero() && *time <= CENTURY);
    lifetime.ok_or("give a number and a unit, such as 30m, 12h, 7d or 2w, up to 100 years")
}

pub(super) fn timer(text: &str) -> Result<Option<Duration>, &'static str> {
    match text.trim() {
        off if off.eq_ignore_ascii_case("off") => Ok(None),
        time => humantime::parse_duration(&time.to_lowercase())
            .map(Some)
            .map_err(|_| "give a time such as 30s, 8h or 7d, or \"off\""),
    }
}
