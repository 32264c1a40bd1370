//! A person's own notes, as their devices exchange them and as their friends keep them in recovery
//! snapshots.

use bytes::Bytes;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::cbor;

/// One thing that a person has noted for themselves. Of two notes with the same kind and subject,
/// the higher rank wins, and then the higher value. That rule needs no knowledge of the kind, so a
/// version can merge and pass on kinds that it does not know.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Encode, Decode)]
pub struct Note {
    /// What kind of note it is.
    #[n(0)]
    pub kind: u8,
    /// The person or thing that the note is about.
    #[cbor(n(1), with = "cbor::bytes")]
    pub subject: Bytes,
    /// When it was noted, or for a read mark, how far it reaches.
    #[n(2)]
    pub rank: u64,
    /// What it says.
    #[cbor(n(3), with = "cbor::bytes")]
    pub value: Bytes,
}

/// The hash of a recovery snapshot.
pub type Digest = [u8; 32];

/// One link message about the recovery snapshot of one side, which the other keeps.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum SnapshotFrame {
    /// Which snapshot the keeper holds. It is sent on linking, and whenever that changes.
    #[n(0)]
    Holds(#[cbor(n(0), with = "minicbor::bytes")] Option<Digest>),
    /// "Give me the snapshot that you hold."
    #[n(1)]
    Asks,
    /// The reply to `Asks`, with the snapshot.
    #[n(2)]
    Here(#[cbor(n(0), with = "cbor::bytes")] Bytes),
    /// "Keep this snapshot instead."
    #[n(3)]
    Keep {
        /// The snapshot to replace, whose notes are all in the new one. If the keeper holds a
        /// different snapshot by then, it keeps that one.
        #[cbor(n(0), with = "minicbor::bytes")]
        over: Option<Digest>,
        /// The recovery snapshot.
        #[cbor(n(1), with = "cbor::bytes")]
        sealed: Bytes,
    },
}
