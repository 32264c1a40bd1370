//! A person's own notes, as they pass between their devices and rest with their friends.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

/// One thing that a person has noted for themselves. Of two with one kind and subject, the higher
/// rank wins, and then the higher value. So a kind that a version does not know is still passed on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Note {
    /// What sort of thing it says.
    pub kind: u8,
    /// Whom or what it says that of.
    pub subject: Bytes,
    /// When it was noted, or for a read mark, how far it reaches.
    pub rank: u64,
    /// What it says.
    pub value: Bytes,
}

/// The hash of a keepsake.
pub type Digest = [u8; 32];

/// One link message about the keepsake of one side, which the other keeps.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum KeepsakeFrame {
    /// Which one the keeper holds: on linking, and when that changes.
    Holds(Option<Digest>),
    /// "Give me the one that you hold."
    Asks,
    /// The reply to that.
    Here(Bytes),
    /// "Keep this one instead."
    Keep {
        /// The one whose notes are all in it. If the keeper has another by now, that stays.
        over: Option<Digest>,
        /// The keepsake.
        sealed: Bytes,
    },
}
