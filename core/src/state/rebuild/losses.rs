//! What a backup holds that a store lacks, although it has not been deleted.

use serde::{Deserialize, Serialize};

use crate::format::block::{Block, RawBlock};
use crate::format::codec;
use crate::format::error::StoreError;
use crate::format::id::{ChainId, FileId, Position};
use crate::lace::store::{MemoryStore, Store, Tag, Txn};
use crate::lace::{self, Arrival, Chain, Record};
use crate::state::files;

/// The tables that no block determines, and that only the store's owner could recreate.
const PERSONAL: [Tag; 5] = [Tag::Drafts, Tag::Settings, Tag::Notes, Tag::Invites, Tag::Keys];

/// An item in a backup's list of contents. It has no text, and no key.
#[derive(Serialize, Deserialize)]
enum Listed {
    /// The key of an entry in one of the [`PERSONAL`] tables.
    Personal(Vec<u8>),
    /// Blocks of one chain, each with whether it had its body.
    Blocks(ChainId, Vec<(Position, Arrival, bool)>),
}

impl Listed {
    fn of(key: &[u8], value: &[u8]) -> Vec<Self> {
        match Tag::of(key) {
            Some(tag) if PERSONAL.contains(&tag) => return vec![Self::Personal(key.into())],
            Some(tag) if Record::TABLES.contains(&tag) => {}
            _ => return Vec::new(),
        }
        // Only the presence of a body matters, so bodies that are stored apart are not loaded.
        let (no_bodies, mut listed) = (MemoryStore::default(), Vec::new());
        for (_, Record { arrival, raw }) in Record::salvage(&Txn::new(&no_bodies), (key, value)) {
            let had_body = raw.body.is_some();
            let Ok(block) = Block::from_store(RawBlock { body: None, ..raw }) else { continue };
            let (chain, item) = (block.header().chain, (block.position(), arrival, had_body));
            match listed.last_mut() {
                Some(Self::Blocks(last, items)) if *last == chain => items.push(item),
                _ => listed.push(Self::Blocks(chain, vec![item])),
            }
        }
        listed
    }
}

/// Counts what a store lacks compared with an earlier one, whose items and files are passed in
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

    /// The items that stand for one entry of a store, in a list that [`Self::item`] can check.
    pub fn list(key: &[u8], value: &[u8]) -> Vec<Vec<u8>> {
        Listed::of(key, value).iter().map(codec::encode).collect()
    }

    /// Checks one item of the earlier store's list. One that cannot be read counts as a lost block.
    pub fn item(&mut self, item: &[u8]) -> Result<(), StoreError> {
        match codec::decode(item) {
            None => self.blocks += 1,
            Some(Listed::Personal(key)) => {
                self.personal_entries += u64::from(self.store.get(&key)?.is_none())
            }
            Some(Listed::Blocks(chain, blocks)) => {
                let chain = Chain::load(&self.store, chain)?;
                blocks.into_iter().try_for_each(|block| self.block(&chain, block))?;
            }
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

    fn block(
        &mut self,
        chain: &Chain,
        (position, arrival, had_body): (Position, Arrival, bool),
    ) -> Result<(), StoreError> {
        match chain.locate(&self.store, position)? {
            None => self.blocks += 1,
            Some(slot) => {
                let here = lace::load(&self.store, slot)?.arrival;
                self.has_other_history |= !here.is_same_as(&arrival);
                self.blocks +=
                    u64::from(had_body && lace::lacks_body(&self.store, chain.id(), position)?);
            }
        }
        Ok(())
    }
}
