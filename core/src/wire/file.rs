//! What linked nodes say about files. The files themselves travel on streams of their own.

use serde::{Deserialize, Serialize};

use crate::id::{AgentId, FileId};

/// One link message about files.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FileFrame {
    /// "Tell me when you have these."
    Wants(Vec<FileId>),
    /// "You can fetch these from me."
    Offers(Vec<FileId>),
    /// "I need these no more."
    Has(Vec<FileId>),
    /// "Fetch this, and keep it until it is collected."
    Errand(Errand),
}

/// A file for a friend to pass between two who are not linked. The sender is one of the two.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Errand {
    /// The file.
    pub file: FileId,
    /// Its length as it travels.
    pub bytes: u64,
    /// Who has it.
    pub from: AgentId,
    /// Who wants it.
    pub to: AgentId,
    /// How many more friends in a row may be asked.
    pub hops: u8,
}
