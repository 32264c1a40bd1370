//! Reading. No query changes anything, and none loads more than it returns.

mod chats;
mod coins;
mod devices;
mod invites;
mod messages;
mod network;
mod people;

use super::Engine;
use crate::block::Block;
use crate::id::{AgentId, BlockId, ChainId, Position, Topic};
use crate::lace::{self, Chain};
use crate::link::LinkId;
use crate::social::{self, feed, thread};
use crate::store::{Store, StoreError, Txn};
use crate::time::Now;
use crate::view::{Draft, DraftOf, FeedQuery, Message, Page};
use crate::{Settings, chat, drafts};

/// A view of one engine and its store, at one moment.
pub struct Query<'a> {
    engine: &'a Engine,
    me: AgentId,
    txn: Txn<'a>,
    now: Now,
}

impl<'a> Query<'a> {
    pub(super) fn new(engine: &'a Engine, store: &'a dyn Store, now: Now) -> Self {
        Self { engine, me: engine.id(), txn: Txn::new(store), now }
    }

    /// Posts, responses and reposts by oneself and those followed.
    pub fn feed(&self, query: FeedQuery) -> Result<Page, StoreError> {
        feed::page(&self.txn, self.me, query)
    }

    /// The thread that a message is in, parents before their responses.
    pub fn thread(&self, id: BlockId) -> Result<Vec<Message>, StoreError> {
        match self.reader().chat_of(id)? {
            Some(_) => self.reader().thread(id),
            None => thread::around(&self.txn, self.me, id),
        }
    }

    /// Up to `limit` messages that arrived after the one numbered `seq`, in order of arrival.
    pub fn arrivals(&self, seq: u64, limit: usize) -> Result<Vec<Message>, StoreError> {
        let mut arrivals = feed::arrivals(&self.txn, self.me, seq, limit)?;
        arrivals.extend(self.reader().arrivals(seq, limit)?);
        arrivals.sort_by_key(|message| message.seq);
        arrivals.truncate(limit);
        Ok(arrivals)
    }

    /// The number after which [`Self::arrivals`] has nothing yet.
    pub fn last_seq(&self) -> Result<u64, StoreError> {
        Ok(feed::last_seq(&self.txn)?.max(chat::last_seq(&self.txn)?))
    }

    /// What is kept of a message that is not finished.
    pub fn draft(&self, of: DraftOf) -> Result<Draft, StoreError> {
        drafts::load(self.reader(), of)
    }

    /// The settings.
    pub fn settings(&self) -> Result<Settings, StoreError> {
        Settings::load(&self.txn)
    }

    /// How many different posts and responses are held.
    pub fn post_count(&self) -> Result<u64, StoreError> {
        social::message_count(&self.txn)
    }

    /// How many blocks are held.
    pub fn block_count(&self) -> Result<u64, StoreError> {
        lace::block_count(&self.txn)
    }

    /// The head of each branch of each chain that is held of `topic`.
    #[doc(hidden)]
    pub fn heads(&self, topic: Topic) -> Result<Vec<(ChainId, Position)>, StoreError> {
        let chains = Chain::all_of(&self.txn, topic)?;
        Ok(chains.iter().flat_map(|chain| chain.heads().map(|head| (chain.id(), head))).collect())
    }

    /// The block at `position` on `chain`, if it is held.
    #[doc(hidden)]
    pub fn block(&self, chain: ChainId, position: Position) -> Result<Option<Block>, StoreError> {
        let slot = Chain::load(&self.txn, chain)?.locate(&self.txn, position)?;
        slot.map(|slot| Ok(lace::load(&self.txn, slot)?.block)).transpose()
    }

    /// The length of each chain that the device on `link` is believed to hold.
    #[doc(hidden)]
    pub fn beliefs(&self, link: LinkId) -> impl Iterator<Item = (ChainId, u64)> {
        self.engine.sync.beliefs(link)
    }
}
