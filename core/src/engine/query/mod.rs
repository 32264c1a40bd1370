//! Reading. No query changes anything, and none loads more than it returns.

mod chats;
mod invites;
mod network;

use std::collections::BTreeMap;

use super::Engine;
use crate::block::Block;
use crate::id::{AgentId, BlockId, ChainId, Position, Topic};
use crate::invite::introduction;
use crate::lace::{self, Chain};
use crate::link::{self, Link, LinkId, last_seen, whereabouts};
use crate::private::direct;
use crate::social::{self, feed, follow, profile, thread};
use crate::store::{Store, StoreError, Txn};
use crate::time::Now;
use crate::view::{Draft, DraftOf, FeedQuery, Message, Page, Pending, Person};
use crate::{Error, Settings, chat, drafts};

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

    /// Everyone whom one follows or once followed, by name.
    pub fn people(&self) -> Result<Vec<Person>, StoreError> {
        let known = follow::ever_followed_by(&self.txn, self.me)?;
        let mut people: Vec<_> =
            known.into_iter().map(|agent| self.person(agent)).collect::<Result<_, _>>()?;
        people.sort_by_cached_key(|person| person.label.to_lowercase());
        Ok(people)
    }

    /// What is known of anyone, oneself included.
    pub fn person(&self, id: AgentId) -> Result<Person, StoreError> {
        let txn = &self.txn;
        let profile = profile::get(txn, id)?;
        let (link_id, link) = self.engine.links.established_with(id).unzip();
        let chat = direct::id(self.me, id);
        let follows_me = follow::follows(txn, id, self.me)?;
        let introduction = introduction::get(txn, id)?.filter(|_| !follows_me);
        let lapse = introduction.as_ref().and_then(|introduction| introduction.lapse());
        let following = follow::follows(txn, self.me, id)?;
        let is_missed = following && id != self.me && link.is_none();
        Ok(Person {
            id,
            label: social::label(txn, id, &profile.name)?,
            name: profile.name,
            about: profile.about,
            following,
            follows_me,
            chat: direct::partner(txn, chat)?.map(|_| chat),
            connected: link.is_some(),
            up_to_date: link_id.map_or(Ok(false), |link| self.is_up_to_date(link))?,
            address: match link {
                Some(link) => Some(link.address.to_string()),
                None => link::addresses(txn, id)?.first().map(ToString::to_string),
            },
            last_seen: last_seen::get(txn, id)?.filter(|_| link.is_none()),
            absence: if is_missed { self.absence(id)? } else { None },
            always_on: whereabouts::is_always_on(txn, id)?,
            forked: Chain::all_of(txn, Topic::public(id))?.iter().any(Chain::is_forked),
            paused: lace::is_paused(txn, Topic::public(id))?,
            pending: introduction.map(|_| lapse.map_or(Pending::Connecting, |_| Pending::Approval)),
            lapse,
            clock_skew: link.and_then(|link| link.skew(self.now)),
        })
    }

    /// How many of the people followed are linked now.
    pub fn online(&self) -> Result<usize, StoreError> {
        Ok(self.followed_links()?.len())
    }

    /// How many seconds our clock is ahead, if most linked friends agree that it is minutes off.
    pub fn clock_skew(&self) -> Result<Option<i64>, StoreError> {
        let links = self.followed_links()?.into_values();
        let mut skews: Vec<_> = links.map(|link| link.skew(self.now).unwrap_or(0)).collect();
        skews.sort_unstable();
        let Some(last) = skews.len().checked_sub(1) else { return Ok(None) };
        let (low, high) = (skews[last / 2], skews[skews.len() / 2]);
        Ok((low.signum() * high.signum() > 0).then_some(high))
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
    pub fn heads(&self, topic: Topic) -> Result<Vec<(ChainId, Position)>, StoreError> {
        let chains = Chain::all_of(&self.txn, topic)?;
        Ok(chains.iter().flat_map(|chain| chain.heads().map(|head| (chain.id(), head))).collect())
    }

    /// The block at `position` on `chain`, if it is held.
    pub fn block(&self, chain: ChainId, position: Position) -> Result<Option<Block>, StoreError> {
        let slot = Chain::load(&self.txn, chain)?.locate(&self.txn, position)?;
        slot.map(|slot| Ok(lace::load(&self.txn, slot)?.block)).transpose()
    }

    /// The length of each chain that the device on `link` is believed to hold.
    pub fn beliefs(&self, link: LinkId) -> impl Iterator<Item = (ChainId, u64)> {
        self.engine.sync.beliefs(link)
    }

    /// The message that an id, or the start of one, stands for.
    pub fn resolve_message(&self, given: &str) -> Result<BlockId, Error> {
        self.reader().resolve_message(given.trim())
    }

    /// The person whom an id, a name, a label or the start of an id stands for.
    ///
    /// People who have only asked to be friends are left out, so that a stranger cannot make a
    /// friend's name ambiguous.
    pub fn resolve_person(&self, given: &str) -> Result<AgentId, Error> {
        profile::resolve(&self.txn, self.me, given.trim())
    }

    fn is_up_to_date(&self, link: LinkId) -> Result<bool, StoreError> {
        let own = Chain::load(&self.txn, Topic::public(self.me).on(self.engine.device))?;
        let head = own.heads().next();
        head.map_or(Ok(true), |head| {
            self.engine.sync.has_disclosed(&self.txn, link, own.id(), head)
        })
    }

    /// One established link with each person who is followed and has any.
    fn followed_links(&self) -> Result<BTreeMap<AgentId, &Link>, StoreError> {
        let mut links = BTreeMap::new();
        for (_, link) in self.engine.links.all().filter(|(_, link)| link.is_established()) {
            if follow::follows(&self.txn, self.me, link.agent)? {
                links.insert(link.agent, link);
            }
        }
        Ok(links)
    }
}
