//! How far a long job is.

use serde::{Deserialize, Serialize};
use tokio::sync::watch;

/// A percentage that a job sets, and that anyone can watch. It is `None` while no job is under way.
#[derive(Clone, Debug, Default)]
pub(crate) struct Meter(watch::Sender<Option<u8>>);

/// A job that a node tells the progress of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LongJob {
    /// Writing a backup.
    Backup,
    /// Checking the profile.
    Check,
}

impl Meter {
    pub(crate) fn set(&self, percent: Option<u8>) {
        self.0.send_if_modified(|told| std::mem::replace(told, percent) != percent);
    }

    pub(crate) fn get(&self) -> Option<u8> {
        *self.0.borrow()
    }

    pub(crate) fn watch(&self) -> watch::Receiver<Option<u8>> {
        self.0.subscribe()
    }

    /// Runs `job`, which reports the fraction that it has done.
    pub(crate) fn run<T>(&self, job: impl FnOnce(&mut dyn FnMut(f32)) -> T) -> T {
        let done = job(&mut |done| self.set(Some((100.0 * done) as u8)));
        self.set(None);
        done
    }
}
