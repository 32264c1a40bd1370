//! Read-only queries on the engine and its store. None loads a whole history into memory.

mod chats;
mod coins;
mod devices;
mod invites;
mod messages;
mod names;
mod network;
mod people;
mod storage;

pub use self::names::Addressee;
use super::Engine;
use crate::format::block::Block;
use crate::format::error::{Error, Invalid, StoreError};
use crate::format::id::{AgentId, BlockId, ChainId, Position, Topic};
use crate::format::io::LinkId;
use crate::format::time::Now;
use crate::format::view::{Cursor, Draft, DraftOf, Events, FeedQuery, Message, Older, Page};
use crate::lace::store::{Store, Txn};
use crate::lace::{self, Chain};
use crate::state::given::Given;
use crate::state::settings::Settings;
use crate::state::social::{self, feed, thread};
use crate::state::{drafts, history, index};

/// A view of one engine and its store, at one moment.
pub struct Query<'a> {
    engine: &'a Engine,
    me: AgentId,
    txn: Txn<'a>,
    now: Now,
    /// Whether the names and ids that this query resolves are for a command that writes.
    is_for_writing: bool,
}

impl<'a> Query<'a> {
    pub(super) fn new(engine: &'a Engine, store: &'a dyn Store, now: Now) -> Self {
        Self { engine, me: engine.id(), txn: Txn::new(store), now, is_for_writing: false }
    }

    /// Makes this query resolve the target of a command that writes. It then rejects an id prefix
    /// shorter than [`limits::ID_DIGITS`](crate::format::limits::ID_DIGITS), since a mistyped name
    /// could match one.
    #[must_use]
    pub fn for_writing(self) -> Self {
        Self { is_for_writing: true, ..self }
    }

    fn given<'g>(&self, text: &'g str) -> Given<'g> {
        Given::new(text, self.is_for_writing)
    }

    /// Posts, responses and reposts by oneself and those followed.
    pub fn feed(&self, query: FeedQuery) -> Result<Page, StoreError> {
        feed::page(&self.txn, self.me, query)
    }

    /// Whether any posts are not held that belong in the feed, or in `author`'s part of it: before the place
    /// `until`, or if there is none, anywhere.
    pub fn older(
        &self,
        author: Option<AgentId>,
        until: Option<Cursor>,
    ) -> Result<Option<Older>, StoreError> {
        let (chains, since) =
            (history::floored(&self.txn, self.me, author)?, until.unwrap_or_default().time());
        self.engine.replication.sync.older(&self.txn, (self.me, self.now.wall), &chains, since)
    }

    /// Where the part of the feed that `query` asks for goes on after the message `id`.
    pub fn place_after(&self, id: BlockId, query: FeedQuery) -> Result<Cursor, Error> {
        let place = feed::place_of(&self.txn, self.me, id, (query.author, query.showing))?;
        Ok(place.ok_or(Invalid::NotInFeed)?.just_older())
    }

    /// The thread that a message is in, parents before their responses.
    pub fn thread(&self, id: BlockId) -> Result<Vec<Message>, StoreError> {
        Ok(self
            .whole_thread(id)?
            .into_iter()
            .filter(|message| !message.hidden || message.mine)
            .collect())
    }

    /// The same, with the replies that its owner has hidden.
    pub fn whole_thread(&self, id: BlockId) -> Result<Vec<Message>, StoreError> {
        match self.reader().chat_of(id)? {
            Some(_) => self.reader().thread(id),
            None => thread::around(&self.txn, self.me, id),
        }
    }

    /// Up to `limit` messages that arrived after the one numbered `seq`, in order of arrival.
    pub fn arrivals(&self, seq: u64, limit: usize) -> Result<Vec<Message>, StoreError> {
        self.reader().arrivals(seq, limit)
    }

    /// The next few events after the one numbered `since`. Without that, it says only how far they have got.
    pub fn events(&self, since: Option<u64>) -> Result<Events, StoreError> {
        self.reader().events(since)
    }

    /// The `seq` of the latest arrival. [`Self::arrivals`] has nothing after it yet.
    pub fn last_seq(&self) -> Result<u64, StoreError> {
        index::last_seq(&self.txn)
    }

    /// The saved draft for `of`.
    pub fn draft(&self, of: DraftOf) -> Result<Draft, StoreError> {
        drafts::load(self.reader(), of)
    }

    /// The settings.
    pub fn settings(&self) -> Result<Settings, StoreError> {
        Settings::load(&self.txn)
    }

    /// How many different posts and responses are held.
    pub fn post_count(&self) -> Result<u64, StoreError> {
        social::post_count(&self.txn)
    }

    /// How many blocks are held.
    pub fn block_count(&self) -> Result<u64, StoreError> {
        lace::block_count(&self.txn)
    }

    /// How many blocks are proven only by later ones, since their own signatures are still to be checked
    /// or have turned out wrong.
    pub fn unverified(&self) -> Result<u64, StoreError> {
        lace::signatures::unverified(&self.txn)
    }

    /// The head of each branch of each chain that is held of `topic`.
    #[doc(hidden)]
    pub fn heads(&self, topic: Topic) -> Result<Vec<(ChainId, Position)>, StoreError> {
        let chains = Chain::all_of(&self.txn, topic)?;
        Ok(chains.iter().flat_map(|chain| chain.tips().map(|head| (chain.id(), head))).collect())
    }

    /// Each block that is lacking right under one that is held.
    #[doc(hidden)]
    pub fn floors(&self) -> Result<Vec<(ChainId, Position)>, StoreError> {
        let chains = Chain::all_floored(&self.txn)?;
        Ok(chains
            .iter()
            .flat_map(|chain| chain.floors().map(|it| (chain.id(), it.below)))
            .collect())
    }

    /// The block at `position` on `chain`, if it is held.
    #[doc(hidden)]
    pub fn block(&self, chain: ChainId, position: Position) -> Result<Option<Block>, StoreError> {
        Ok(lace::find(&self.txn, chain, position)?.map(|held| held.block))
    }

    /// The length of each chain that the device on `link` is believed to hold.
    #[doc(hidden)]
    pub fn beliefs(&self, link: LinkId) -> impl Iterator<Item = (ChainId, u64)> {
        self.engine.replication.sync.beliefs(link)
    }
}
