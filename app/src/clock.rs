//! The wall clock, which the engine is not allowed to read for itself.

use std::time::SystemTime;

use cordial_core::Timestamp;

pub(crate) fn now() -> Timestamp {
    Timestamp::default() + SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()
}
