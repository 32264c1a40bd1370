//! Remembers between runs where the user is in the home feed, and what it shows.

use std::path::Path;

use cordial_core::view::{Cursor, Showing};
use serde::{Deserialize, Serialize};

const FILE: &str = "reading";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Reading {
    /// The post at the top of the window and how far below that top it begins, unless the feed is at its start.
    pub(super) place: Option<(Cursor, f32)>,
    /// The newest post that the user has seen.
    pub(super) seen: Option<Cursor>,
    pub(super) showing: Showing,
}

impl Reading {
    pub(super) fn of(showing: Showing) -> Self {
        Self { place: None, seen: None, showing }
    }

    pub(super) fn load(home: &Path) -> Self {
        let saved =
            std::fs::read(home.join(FILE)).ok().and_then(|it| serde_json::from_slice(&it).ok());
        saved.unwrap_or(Self::of(Showing::ALL))
    }

    /// Errors are ignored, since nothing but the place is lost.
    pub(super) fn save(self, home: &Path) {
        let _ = serde_json::to_vec(&self).map(|json| std::fs::write(home.join(FILE), json));
    }
}
