//! The feed, and each person's part of it.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};
use std::ops::RangeInclusive;

use super::message::{Message, Sighting};
use super::{contact_settings, follow};
use crate::format::id::{AgentId, BlockId};
use crate::format::view::{self, Cursor, FeedQuery, Page, Showing};
use crate::lace::store::{Order, StoreResult, Txn};
use crate::lace::{self, Slot};
use crate::state::index::List;
use crate::state::muted_words::MutedWords;

/// The most rows that a filtered page looks at. It may leave nearly all of them out.
const MOST_ROWS: usize = 4000;

/// Posts, responses and reposts by `me` and those they follow. A message appears once, where it
/// was last posted or reposted.
pub(crate) fn page(txn: &Txn<'_>, me: AgentId, query: FeedQuery) -> StoreResult<Page> {
    let (mut page, [first, last]) = (Page::default(), [*List::WHOLE.start(), *List::WHOLE.end()]);
    let mut start = query.from.unwrap_or(last);
    if let Some(from) = query.from {
        let mut lead = 0;
        let rest = scan(txn, me, query, (from..=last, Order::Ascending), |here, _| {
            page.has_newer = here > from && lead == query.lead;
            if here > from && lead < query.lead {
                (start, lead) = (here, lead + 1);
            }
            !page.has_newer
        })?;
        if let Some(here) = rest.filter(|_| !page.has_newer) {
            (start, page.has_newer) = (if lead < query.lead { here } else { start }, true);
        }
    }
    page.next = scan(txn, me, query, (first..=start, Order::Descending), |here, message| {
        let has_room = page.messages.len() < query.limit;
        if has_room {
            page.places.push(here);
            page.messages.push(message);
        }
        has_room
    })?;
    page.start = page.places.first().copied();
    Ok(page)
}

/// Offers `take` the messages that `query` shows at these `places`. Returns the place at which it refused one,
/// or at which too many rows had been looked at.
fn scan(
    txn: &Txn<'_>,
    me: AgentId,
    FeedQuery { author, showing, .. }: FeedQuery,
    (places, order): (RangeInclusive<Cursor>, Order),
    mut take: impl FnMut(Cursor, view::Message) -> bool,
) -> StoreResult<Option<Cursor>> {
    let (mut rows, mut looked_at, mut end) = (Rows::new(txn, me), 0, None);
    let muted = author.is_none().then(|| MutedWords::load(txn)).transpose()?;
    author.map_or(List::Feed, List::Author).scan(txn, places, order, |here, slot| {
        looked_at += usize::from(showing != Showing::ALL);
        let goes_on = looked_at <= MOST_ROWS
            && match rows.message(slot)? {
                Some(message) if place(txn, me, &message, (author, showing))? == Some(here) => {
                    let view = message.view(txn, me)?;
                    muted.as_ref().is_some_and(|words| words.are_in(&view)) || take(here, view)
                }
                _ => true,
            };
        end = (!goes_on).then_some(here);
        Ok(if goes_on { Continue(()) } else { Break(()) })
    })?;
    Ok(end)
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

/// Where the message `id` is in the home feed, or in `author`'s part of it.
pub(crate) fn place_of(
    txn: &Txn<'_>,
    me: AgentId,
    id: BlockId,
    part: (Option<AgentId>, Showing),
) -> StoreResult<Option<Cursor>> {
    Message::load(txn, id)?.map_or(Ok(None), |message| place(txn, me, &message, part))
}

fn place(
    txn: &Txn<'_>,
    me: AgentId,
    message: &Message,
    (author, showing): (Option<AgentId>, Showing),
) -> StoreResult<Option<Cursor>> {
    let sightings = match author {
        _ if showing.only_media && message.content().attachments.is_empty() => return Ok(None),
        Some(_) => message.followed(txn, me)?,
        None => unmuted(txn, me, message)?,
    };
    let is_of_a_kind_shown = match showing.posts == showing.replies {
        true => showing.posts,
        false => message.is_a_reply(txn)? == showing.replies,
    };
    let counts = |it: &&&Sighting| match (it.purpose, author) {
        _ if !it.is_for_the_feed() => false,
        (Some(_), None) => showing.reposts,
        (Some(_), Some(author)) if author == it.by() => showing.reposts,
        _ => is_of_a_kind_shown && author.is_none_or(|author| author == it.original.author()),
    };
    // On a person's own page, their own post or repost decides the place, ahead of other people's
    // reposts.
    let latest = sightings
        .iter()
        .filter(counts)
        .max_by_key(|sighting| (author == Some(sighting.by()), sighting.carrier.arrival.cursor()));
    Ok(latest.map(|sighting| sighting.carrier.arrival.cursor()))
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
        Ok(view.filter(|message| message.seq == seq && !message.hidden))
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
