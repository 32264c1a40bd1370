//! What passes between an author, those who read them by a follow link, and the friend who serves those.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use super::Lapse;
use crate::format::id::{AgentId, InviteId};
use crate::format::invite::Token;
use crate::format::time::Timestamp;

/// One link message about reading by a follow link.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum ReaderFrame {
    /// "I have this author's follow link." A reader sends it on every link.
    #[n(0)]
    Asks(#[n(0)] AgentId, #[n(1)] Token),
    /// Whether the receiver may read this author: with a reason, they may not.
    #[n(1)]
    Admission(#[n(0)] AgentId, #[n(1)] Option<Lapse>),
    /// "Others are waiting. Hang up, and come back in so many seconds."
    #[n(2)]
    Rest(#[n(0)] u32),
    /// From an author to the friend whom their follow links name.
    #[n(3)]
    Hosting(#[n(0)] Hosting),
}

/// Whom a friend is to serve an author's posts to.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, Encode, Decode)]
pub struct Hosting {
    /// When the author last changed any of this. The latest wins.
    #[n(0)]
    pub(crate) edition: Timestamp,
    /// The follow links that have not been withdrawn, and when each expires.
    #[n(1)]
    pub(crate) links: Vec<(InviteId, Timestamp)>,
    /// The followers whom the author has removed.
    #[n(2)]
    pub(crate) removed: Vec<AgentId>,
}
