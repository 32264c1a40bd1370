//! Lists of messages: the feed by time, and everything by arrival.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{self, Break, Continue};

use super::body::Purpose;
use super::message::{Message, Sighting};
use super::{follow, index, regard};
use crate::id::{AgentId, BlockId, abbreviate};
use crate::lace::Slot;
use crate::store::{Order, PackedIndex, Stored, Txn};
use crate::view::{self, Cursor, FeedQuery, Page};

/// Posts, responses and reposts by `me` and those they follow. A message appears once, where it
/// was last posted or reposted.
pub(crate) fn page(txn: &Txn<'_>, me: AgentId, query: FeedQuery) -> Stored<Page> {
    let mut page = Page::default();
    let mut rows = Rows::new(txn, me);
    let mut visit = |[rank, seq, slot]: [u64; 3]| -> Stored<ControlFlow<()>> {
        let Some(message) = rows.message(slot)? else { return Ok(Continue(())) };
        let here = Cursor(rank, seq);
        let sightings = match query.author {
            Some(_) => message.followed(txn, me)?,
            None => audible(txn, me, &message)?,
        };
        if place(&sightings, query.author) != Some(here) {
            return Ok(Continue(()));
        }
        if page.messages.len() == query.limit {
            page.next = Some(here);
            return Ok(Break(()));
        }
        page.start.get_or_insert(here);
        page.messages.push(message.view(txn, me)?);
        Ok(Continue(()))
    };

    let Cursor(rank, seq) = query.from.unwrap_or(Cursor(u64::MAX, u64::MAX));
    match query.author.map(|author| abbreviate(author.as_bytes())) {
        None => {
            index::BY_RANK.scan(txn, [0; 3]..=[rank, seq, u64::MAX], Order::Descending, visit)?
        }
        Some(author) => {
            let range = [author, 0, 0, 0]..=[author, rank, seq, u64::MAX];
            index::BY_AUTHOR.scan(txn, range, Order::Descending, |[_, row @ ..]| visit(row))?;
        }
    }
    Ok(page)
}

/// The sightings that would bring `message` into the home feed.
fn audible<'m>(txn: &Txn<'_>, me: AgentId, message: &'m Message) -> Stored<Vec<&'m Sighting>> {
    let mut audible = Vec::new();
    if !regard::get(txn, message.block().author())?.muted {
        for sighting in message.followed(txn, me)? {
            audible.extend((!regard::get(txn, sighting.by())?.muted).then_some(sighting));
        }
    }
    Ok(audible)
}

/// Whether the message `id` is somewhere in the home feed.
pub(crate) fn contains(txn: &Txn<'_>, me: AgentId, id: BlockId) -> Stored<bool> {
    let Some(message) = Message::load(txn, id)? else { return Ok(false) };
    Ok(place(&audible(txn, me, &message)?, None).is_some())
}

/// Where the message with these sightings belongs in the feed, or in `author`'s part of it.
fn place(sightings: &[&Sighting], author: Option<AgentId>) -> Option<Cursor> {
    let shown = sightings.iter().filter(|sighting| sighting.purpose != Some(Purpose::Thread));
    let concerned = shown
        .filter(|s| author.is_none_or(|author| author == s.by() || author == s.original.author()));
    // On someone's own page, what they did counts before what others did with their post.
    let latest = concerned.max_by_key(|sighting| {
        (author == Some(sighting.by()), sighting.carrier.arrival.cursor())
    })?;
    Some(latest.carrier.arrival.cursor())
}

/// Up to `limit` of the messages that first reached `me` after the one numbered `seq`.
pub(crate) fn arrivals(
    txn: &Txn<'_>,
    me: AgentId,
    seq: u64,
    limit: usize,
) -> Stored<Vec<view::Message>> {
    let mut arrivals = Vec::new();
    let mut rows = Rows::new(txn, me);
    let later = PackedIndex::first_word(seq.saturating_add(1)..=u64::MAX);
    index::BY_ARRIVAL.scan(txn, later, Order::Ascending, |[seq, slot]| {
        if arrivals.len() == limit {
            return Ok(Break(()));
        }
        if let Some(message) = rows.message(slot)? {
            arrivals.extend(Some(message.view(txn, me)?).filter(|message| message.seq == seq));
        }
        Ok(Continue(()))
    })?;
    Ok(arrivals)
}

/// The number of the last message to arrive.
pub(crate) fn last_seq(txn: &Txn<'_>) -> Stored<u64> {
    Ok(index::BY_ARRIVAL.last(txn)?.map_or(0, |[seq, _]| seq))
}

/// Reads the messages behind index rows, passing quickly over people who are not followed.
struct Rows<'a> {
    txn: &'a Txn<'a>,
    me: AgentId,
    unfollowed_branches: BTreeSet<u32>,
}

impl<'a> Rows<'a> {
    fn new(txn: &'a Txn<'a>, me: AgentId) -> Self {
        Self { txn, me, unfollowed_branches: BTreeSet::new() }
    }

    fn message(&mut self, slot: u64) -> Stored<Option<Message>> {
        let branch = Slot::from_word(slot).branch;
        if self.unfollowed_branches.contains(&branch) {
            return Ok(None);
        }
        let Some(sighting) = index::sighting(self.txn, slot)? else { return Ok(None) };
        if !follow::follows(self.txn, self.me, sighting.by())? {
            self.unfollowed_branches.insert(branch);
            return Ok(None);
        }
        if regard::is_blocked(self.txn, sighting.original.author())? {
            return Ok(None);
        }
        Message::load(self.txn, sighting.original.id())
    }
}
