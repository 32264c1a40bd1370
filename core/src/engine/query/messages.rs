//! Reading messages, their files and notifications, and searching.

use std::cmp::Reverse;

use rand::CryptoRng;

use super::Query;
use crate::format::error::{self, Error, StoreError, Thing};
use crate::format::file::FileRef;
use crate::format::id::{BlockId, FileId, Prefix, Space};
use crate::format::seal::Secret;
use crate::format::view::{
    Chat, ChatState, Completion, Cursor, DraftOf, Message, Notifications, Page, Progress,
};
use crate::lace::{self, Chain, erasure, sync};
use crate::state::message::Payload;
use crate::state::readers::subscriptions;
use crate::state::search::{self, Hits, SegmentName, Terms};
use crate::state::social::{self, follow, followers};
use crate::state::{files, index, notes};

impl Query<'_> {
    /// One message, from the feed or a chat.
    pub fn message(&self, id: BlockId) -> Result<Message, Error> {
        let mut message =
            error::only(self.reader().view_any(id)?, Thing::Message, &id.to_string())?;
        if let Some(post) = social::original(&self.txn, id)? {
            message.hideable = social::hiding::owner_over(&self.txn, &post)? == Some(self.me);
        }
        Ok(message)
    }

    /// The bookmarked messages that are still here, the last to be bookmarked first.
    pub fn bookmarks(&self) -> Result<Vec<Message>, StoreError> {
        let mut all = notes::BOOKMARK.all(&self.txn)?;
        all.sort_by_key(|(.., set)| Reverse(*set));
        let kept = all.into_iter().filter(|(_, is_kept, _)| *is_kept);
        kept.filter_map(|(id, ..)| self.reader().view_any(id).transpose()).collect()
    }

    /// The message that a link, an id or an id prefix identifies. An echo's id identifies the message that
    /// it echoes.
    pub fn resolve_message(&self, given: &str) -> Result<BlockId, Error> {
        let linked = BlockId::linked_in(given).map(|id| id.to_string());
        let given = linked.as_deref().unwrap_or(given);
        match self.reader().resolve_message(&self.given(given)) {
            Err(Error::NotFound { .. }) if self.resolve_deleted(given)?.is_some() => {
                Err(Error::Deleted)
            }
            other => other,
        }
    }

    /// Like [`Self::resolve_message`], but it also finds a message that one has hidden in a public group.
    pub fn resolve_hidden(&self, given: &str) -> Result<BlockId, Error> {
        self.resolve_message(given).or_else(|error| {
            let mut hidden = self.reader().hidden(&self.given(given))?;
            hidden.pop().filter(|_| hidden.is_empty()).ok_or(error)
        })
    }

    /// The deleted block that an id or a long id prefix identifies.
    pub fn resolve_deleted(&self, given: &str) -> Result<Option<BlockId>, StoreError> {
        let prefix = Prefix::parse(given.trim()).filter(|_| Prefix::is_long(given.trim()));
        let Some(prefix) = prefix else { return Ok(None) };
        Ok(match erasure::condemned_with(&self.txn, prefix)? {
            Some((id, ..)) => Some(id),
            None => self.reader().deleted(prefix)?.map(|(id, _)| id),
        })
    }

    /// Whether the message `id` has been deleted or has disappeared, or a repost of it taken back.
    pub fn is_withdrawn(&self, id: BlockId) -> Result<bool, StoreError> {
        let is_taken_back = |held: &lace::Held| {
            let is_public = held.block.header().chain.topic.space == Space::Public;
            held.block.is_blank() && (is_public || held.block.lifetime().is_some())
        };
        Ok(erasure::deleter_of(&self.txn, id, None)?.is_some()
            || self.reader().deleted(id.into())?.is_some()
            || index::carriers(&self.txn, id)?.iter().any(is_taken_back))
    }

    /// How many of one's own messages nobody else holds yet, up to [`Chat::MOST_UNREAD`]. Messages
    /// that have no possible recipient do not count.
    pub fn unsent(&self) -> Result<usize, StoreError> {
        let mut count = 0;
        for chain in Chain::all(&self.txn) {
            let chain = chain?;
            if chain.id().topic.author != self.me || !self.has_readers(chain.id().topic.space)? {
                continue;
            }
            for slot in sync::queued(&self.txn, &chain)? {
                let said = self.reader().payload_of(&lace::load(&self.txn, slot)?.block)?;
                count += usize::from(matches!(said, Some(Payload::Message(_))));
                if count == Chat::MOST_UNREAD {
                    return Ok(count);
                }
            }
        }
        Ok(count)
    }

    fn has_readers(&self, space: Space) -> Result<bool, StoreError> {
        Ok(match space {
            Space::Public => {
                let mut has_any = false;
                for agent in follow::followed_by(&self.txn, self.me)? {
                    has_any = has_any || subscriptions::get(&self.txn, agent)?.is_none();
                }
                has_any || !followers::all(&self.txn, self.me)?.is_empty()
            }
            Space::Inbox => false,
            Space::Private(chat) => (self.reader().outline(chat)?)
                .is_some_and(|chat| chat.state == ChatState::Open && chat.members > 1),
        })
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
        let ids = prefix.map(|prefix| files::with_prefix(&self.txn, prefix)).transpose()?;
        error::only(ids.into_iter().flatten(), Thing::Attachment, given)
    }

    /// The references that say how to read a file. There is more than one only if some message
    /// describes the file falsely.
    pub fn file_refs(&self, id: FileId) -> Result<Vec<FileRef>, StoreError> {
        files::refs(&self.txn, &self.engine.identity, id)
    }

    /// How much of a file is here.
    pub fn progress(&self, id: FileId) -> Result<Progress, StoreError> {
        files::progress(&self.txn, self.me, id)
    }

    /// Whether a file is still to be kept.
    pub fn needs_file(&self, id: FileId) -> Result<bool, StoreError> {
        files::is_needed(&self.txn, id)
    }

    /// The search segments that a search has to scan, the newest first.
    pub fn segments(&self) -> Result<Vec<SegmentName>, StoreError> {
        search::segments(&self.txn, self.engine.device)
    }

    /// Builds the search segment called `name`.
    pub fn segment(
        &self,
        name: SegmentName,
        rng: &mut dyn CryptoRng,
    ) -> Result<Vec<u8>, StoreError> {
        self.reader().segment(rng, name)
    }

    /// Begins a search, at the newest message or `from` an earlier page's end.
    pub fn search(&self, terms: Terms, from: Option<Cursor>) -> Hits {
        Hits::new(Secret::for_disk(&self.engine.identity), terms, from)
    }

    /// Checks `hits` against the messages as they now stand, and adds those that hold to `page`, up
    /// to `limit` in all. If the page is not full and has a `next`, search again from there to fill
    /// it.
    pub fn confirm(&self, hits: Hits, limit: usize, page: &mut Page) -> Result<(), StoreError> {
        self.reader().confirm(hits, limit, page)
    }
}
