//! Finding messages and their files, and what concerns the reader.

use rand::CryptoRng;

use super::Query;
use crate::error::{self, Error};
use crate::files::{FileRef, ledger};
use crate::id::{BlockId, FileId, Prefix};
use crate::lace::erasure;
use crate::seal::Secret;
use crate::search::{self, Hits, SheetName, Terms};
use crate::store::StoreError;
use crate::view::{Completion, Cursor, DraftOf, Message, Notifications, Page, Progress};

impl Query<'_> {
    /// One message, from the feed or a chat.
    pub fn message(&self, id: BlockId) -> Result<Message, Error> {
        error::only(self.reader().view_any(id)?, "message", &id.to_string())
    }

    /// The message that an id, or the start of one, stands for. An echo's stands for what it echoes.
    pub fn resolve_message(&self, given: &str) -> Result<BlockId, Error> {
        match self.reader().resolve_message(given.trim()) {
            Err(Error::NotFound { .. }) if self.resolve_deleted(given)?.is_some() => {
                Err(Error::Deleted)
            }
            other => other,
        }
    }

    /// The deleted block that an id, or a long start of one, stands for.
    pub fn resolve_deleted(&self, given: &str) -> Result<Option<BlockId>, StoreError> {
        let prefix = Prefix::parse(given.trim()).filter(|_| Prefix::is_long(given.trim()));
        let found = prefix.map(|prefix| erasure::condemned_with(&self.txn, prefix)).transpose()?;
        Ok(found.flatten().map(|(id, ..)| id))
    }

    /// Up to `limit` notifications, from the one whose `seq` is `from`, or else the newest.
    pub fn notifications(
        &self,
        from: Option<u64>,
        limit: usize,
    ) -> Result<Notifications, StoreError> {
        self.reader().notifications(from, limit)
    }

    /// Up to `limit` people to mention in a draft, for what has been `typed` after an `@`.
    pub fn completions(
        &self,
        of: DraftOf,
        typed: &str,
        limit: usize,
    ) -> Result<Vec<Completion>, StoreError> {
        let setting = match of {
            DraftOf::Post => (None, None),
            DraftOf::Chat(chat) => (Some(chat), None),
            DraftOf::Response(parent) => {
                (None, self.reader().original(parent)?.map(|it| it.author()))
            }
        };
        self.reader().completions(setting, typed, limit)
    }

    /// The file that an id, or the start of one, stands for.
    pub fn resolve_file(&self, given: &str) -> Result<FileId, Error> {
        let prefix = Prefix::parse(given.trim());
        let ids = prefix.map(|prefix| ledger::with_prefix(&self.txn, prefix)).transpose()?;
        error::only(ids.into_iter().flatten(), "attachment", given)
    }

    /// How to read a file. There is more than one way only if a message lies about it.
    pub fn file_refs(&self, id: FileId) -> Result<Vec<FileRef>, StoreError> {
        ledger::refs(&self.txn, &self.engine.identity, id)
    }

    /// How much of a file is here.
    pub fn progress(&self, id: FileId) -> Result<Progress, StoreError> {
        ledger::progress(&self.txn, self.me, id)
    }

    /// Whether a file is still to be kept.
    pub fn needs_file(&self, id: FileId) -> Result<bool, StoreError> {
        ledger::is_needed(&self.txn, id)
    }

    /// The sheets that a search has to scan, the newest first.
    pub fn sheets(&self) -> Result<Vec<SheetName>, StoreError> {
        search::sheets(&self.txn, self.engine.device)
    }

    /// Makes one of them.
    pub fn sheet(&self, name: SheetName, rng: &mut dyn CryptoRng) -> Result<Vec<u8>, StoreError> {
        self.reader().sheet(rng, name)
    }

    /// Begins a search, at the newest message or `from` an earlier page's end.
    pub fn search(&self, terms: Terms, from: Option<Cursor>) -> Hits {
        Hits::new(Secret::for_disk(&self.engine.identity), terms, from)
    }

    /// Adds what a search has found to `page`, up to `limit` in all. A page that is not full, and
    /// has a `next`, is filled by searching again from there.
    pub fn confirm(&self, hits: Hits, limit: usize, page: &mut Page) -> Result<(), StoreError> {
        self.reader().confirm(hits, limit, page)
    }
}
