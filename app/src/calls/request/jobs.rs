//! The slow requests. A node runs them outside its engine's thread, so other requests need not wait
//! for them.

use std::path::PathBuf;

use cordial_core::view;
use serde::{Deserialize, Serialize};

use crate::calls::LongJob;
use crate::calls::ask::requests;
use crate::calls::reply::{self, Compacted, Report};

requests! {
    Job:

    /// A page of the messages, public and private, that match.
    Search {
        /// What to look for.
        sought: SearchQuery,
        /// Where to start, if not at the newest.
        from: Option<view::Cursor>,
        /// The most messages to return.
        limit: usize,
    } -> view::Page;
    /// Has the node write a backup to this absolute path, and returns its length in bytes. The only
    /// file that it will replace is an earlier backup, and only if nothing would be lost.
    Backup(PathBuf) -> u64;
    /// The same as [`Backup`], but replaces whatever file is at the path.
    ForceBackup(PathBuf) -> u64;
    /// Verifies every block, index and file. For a store too damaged for a node to start on, use
    /// [`Home::check`](crate::Home::check).
    Check {
        /// Whether to mend what is wrong.
        repair: bool,
    } -> Report;
    /// Copies the store into new files, so that nothing is left of what has been erased from it. A
    /// running node does that by itself within an hour of any erasure, and when the files have grown.
    Compact -> Compacted;
    /// How far the node is with such a job, in percent, if one is under way.
    Progress(LongJob) -> Option<u8>;
    /// What takes the room on this computer.
    Storage -> reply::Storage;
}

/// What a search looks for.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SearchQuery {
    /// Each of these words, or parts of words, in any case and with any accents. Words in quotation marks
    /// have to stand together.
    Words(String),
    /// The same, among one person's messages, or those of one chat.
    Within {
        /// The words.
        words: String,
        /// Who wrote it.
        author: Option<String>,
        /// Where.
        chat: Option<String>,
    },
    /// This hashtag, in the home feed.
    Tag(String),
}
