//! What a backup holds that a store lacks, although it has not been deleted.

use crate::format::block::{Block, RawBlock};
use crate::format::error::StoreError;
use crate::format::id::FileId;
use crate::lace::store::{MemoryStore, Store, Tag, Txn};
use crate::lace::{self, Chain, Record};
use crate::state::files;

/// The tables that no block determines, and that only the store's owner could recreate.
const PERSONAL: [Tag; 5] = [Tag::Drafts, Tag::Settings, Tag::Notes, Tag::Invites, Tag::Keys];

/// Counts what a store lacks compared with an earlier one, whose entries and files are passed in
/// one at a time.
pub struct Losses<'a> {
    store: Txn<'a>,
    /// How many blocks are missing, or are missing their bodies.
    pub blocks: u64,
    /// How many attachments and pictures are missing.
    pub files: u64,
    personal_entries: u64,
    /// Whether the blocks arrived differently in the two stores, which shows that this store is not
    /// a continuation of the earlier one.
    has_other_history: bool,
}

impl<'a> Losses<'a> {
    /// Starts a comparison with `store`, with no losses counted.
    pub fn of(store: &'a dyn Store) -> Self {
        let store = Txn::new(store);
        Self { store, blocks: 0, files: 0, personal_entries: 0, has_other_history: false }
    }

    /// Checks one entry of the earlier store.
    pub fn entry(&mut self, key: &[u8], value: &[u8]) -> Result<(), StoreError> {
        let is_in = |tag: Tag| key.first() == Some(&(tag as u8));
        if PERSONAL.into_iter().any(is_in) {
            self.personal_entries += u64::from(self.store.get(key)?.is_none());
        } else if is_in(Tag::Runs) {
            // Only the presence of a body matters, so bodies that are stored apart are not loaded.
            let no_bodies = MemoryStore::default();
            let records = Record::salvage(&Txn::new(&no_bodies), (key, value));
            records.into_iter().filter_map(|(_, it)| it).try_for_each(|it| self.block(it))?;
        }
        Ok(())
    }

    /// Counts a file of the earlier store that is missing or damaged here, if it is still needed.
    pub fn missing_file(&mut self, id: FileId) -> Result<(), StoreError> {
        self.files += u64::from(files::source(&self.store, id)?.is_some());
        Ok(())
    }

    /// Whether drafts, settings, nicknames or the like have been lost. A store that continues the
    /// earlier one lacks only those that were cleared on purpose, so they do not count.
    pub fn are_personal(&self) -> bool {
        self.has_other_history && self.personal_entries > 0
    }

    fn block(&mut self, Record { arrival, raw }: Record) -> Result<(), StoreError> {
        let had_body = raw.body.is_some();
        let Ok(block) = Block::from_store(RawBlock { body: None, ..raw }) else { return Ok(()) };
        let (chain, position) = (block.header().chain, block.position());
        match Chain::load(&self.store, chain)?.locate(&self.store, position)? {
            None => self.blocks += 1,
            Some(slot) => {
                let here = lace::load(&self.store, slot)?.arrival;
                self.has_other_history |= !here.is_same_as(&arrival);
                self.blocks +=
                    u64::from(had_body && lace::lacks_body(&self.store, chain, position)?);
            }
        }
        Ok(())
    }
}
