//! Remembers between runs where the user is in the home feed, and what it shows.

use std::path::Path;

use cordial_core::view::{Cursor, Showing};
use serde::{Deserialize, Serialize};

const FILE: &str = "reading";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::gui) struct Reading {
    /// The post at the top of the window and how far below that top it begins, unless the feed is at its start.
    pub(in crate::gui) place: Option<(Cursor, f32)>,
    /// The newest post that the user has seen.
    pub(in crate::gui) seen: Option<Cursor>,
    pub(in crate::gui) showing: Showing,
}

impl Reading {
    pub(in crate::gui) fn of(showing: Showing) -> Self {
        Self { place: None, seen: None, showing }
    }

    pub(in crate::gui) fn load(home: &Path) -> Self {
        let saved =
            std::fs::read(home.join(FILE)).ok().and_then(|it| serde_json::from_slice(&it).ok());
        saved.unwrap_or(Self::of(Showing::ALL))
    }

    /// Errors are ignored, since nothing but the place is lost.
    pub(in crate::gui) fn save(self, home: &Path) {
        let _ = serde_json::to_vec(&self).map(|json| std::fs::write(home.join(FILE), json));
    }
}
