//! What linked nodes say about files. The files themselves travel on streams of their own.

use minicbor::{Decode, Encode};

use crate::format::id::{AgentId, FileId};

/// One link message about files.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
#[cbor(flat)]
#[non_exhaustive]
pub enum FileFrame {
    /// "Tell me when you have these."
    #[n(0)]
    Wants(#[n(0)] Vec<FileId>),
    /// "You can fetch these from me."
    #[n(1)]
    Offers(#[n(0)] Vec<FileId>),
    /// "I need these no more."
    #[n(2)]
    Has(#[n(0)] Vec<FileId>),
    /// "Fetch this, and keep it until it is collected."
    #[n(3)]
    RelayRequest(#[n(0)] RelayRequest),
}

/// Asks a friend to pass a file between two people who are not linked. The sender of the request is
/// one of the two.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct RelayRequest {
    /// The file.
    #[n(0)]
    pub file: FileId,
    /// The file's length as it is sent, which is after any sealing.
    #[n(1)]
    pub bytes: u64,
    /// Who has it.
    #[n(2)]
    pub from: AgentId,
    /// Who wants it.
    #[n(3)]
    pub to: AgentId,
    /// How many more friends in a row may be asked.
    #[n(4)]
    pub hops: u8,
    /// For the file of a disappearing message, for how many more seconds it may be kept.
    #[n(5)]
    pub left: Option<u64>,
}
