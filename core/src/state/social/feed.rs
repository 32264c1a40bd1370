//! The feed, and each person's part of it.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use super::message::{Message, Sighting};
use super::{contact_settings, follow};
use crate::format::body::public::Purpose;
use crate::format::id::{AgentId, BlockId};
use crate::format::view::{self, Cursor, FeedQuery, Page};
use crate::lace::store::{Order, StoreResult, Txn};
use crate::lace::{self, Slot};
use crate::state::index::List;

/// Posts, responses and reposts by `me` and those they follow. A message appears once, where it
/// was last posted or reposted.
pub(crate) fn page(txn: &Txn<'_>, me: AgentId, query: FeedQuery) -> StoreResult<Page> {
    let mut page = Page::default();
    let mut rows = Rows::new(txn, me);
    let places = *List::WHOLE.start()..=query.from.unwrap_or(*List::WHOLE.end());
    let list = query.author.map_or(List::Feed, List::Author);
    list.scan(txn, places, Order::Descending, |here, slot| {
        let Some(message) = rows.message(slot)? else { return Ok(Continue(())) };
        let sightings = match query.author {
            Some(_) => message.followed(txn, me)?,
            None => unmuted(txn, me, &message)?,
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
    })?;
    Ok(page)
}

/// The sightings that would bring `message` into the home feed: those from people whom `me` follows
/// and has not muted. There are none if the message's author is muted.
fn unmuted<'m>(txn: &Txn<'_>, me: AgentId, message: &'m Message) -> StoreResult<Vec<&'m Sighting>> {
    let mut unmuted = Vec::new();
    if !contact_settings::get(txn, message.block().author())?.muted {
        for sighting in message.followed(txn, me)? {
            unmuted.extend((!contact_settings::get(txn, sighting.by())?.muted).then_some(sighting));
        }
    }
    Ok(unmuted)
}

/// Whether the message `id` is somewhere in the home feed.
pub(crate) fn contains(txn: &Txn<'_>, me: AgentId, id: BlockId) -> StoreResult<bool> {
    let Some(message) = Message::load(txn, id)? else { return Ok(false) };
    Ok(place(&unmuted(txn, me, &message)?, None).is_some())
}

/// Where the message with these sightings belongs in the feed, or in `author`'s part of it.
fn place(sightings: &[&Sighting], author: Option<AgentId>) -> Option<Cursor> {
    let shown = sightings.iter().filter(|sighting| sighting.purpose != Some(Purpose::Thread));
    let concerned = shown
        .filter(|s| author.is_none_or(|author| author == s.by() || author == s.original.author()));
    // On a person's own page, their own post or repost decides the place, ahead of other people's
    // reposts.
    let latest = concerned.max_by_key(|sighting| {
        (author == Some(sighting.by()), sighting.carrier.arrival.cursor())
    })?;
    Some(latest.carrier.arrival.cursor())
}

/// Reads the messages behind index rows, passing quickly over people who are not followed.
pub(crate) struct Rows<'a> {
    txn: &'a Txn<'a>,
    me: AgentId,
    unfollowed_branches: BTreeSet<u32>,
}

impl<'a> Rows<'a> {
    pub(crate) fn new(txn: &'a Txn<'a>, me: AgentId) -> Self {
        Self { txn, me, unfollowed_branches: BTreeSet::new() }
    }

    /// The post or response at `slot`, if the block there, whose seq is `seq`, is the one by which
    /// the message first reached us.
    pub(crate) fn arrival(&mut self, seq: u64, slot: Slot) -> StoreResult<Option<view::Message>> {
        let view =
            self.message(slot)?.map(|message| message.view(self.txn, self.me)).transpose()?;
        Ok(view.filter(|message| message.seq == seq))
    }

    fn message(&mut self, slot: Slot) -> StoreResult<Option<Message>> {
        let branch = slot.branch;
        if self.unfollowed_branches.contains(&branch) {
            return Ok(None);
        }
        let Some(sighting) = Sighting::of(lace::load(self.txn, slot)?) else { return Ok(None) };
        if !follow::follows(self.txn, self.me, sighting.by())? {
            self.unfollowed_branches.insert(branch);
            return Ok(None);
        }
        if contact_settings::is_blocked(self.txn, sighting.original.author())? {
            return Ok(None);
        }
        Message::load(self.txn, sighting.original.id())
    }
}
