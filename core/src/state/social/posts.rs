//! Taking posts and responses into the feed, each after the message that it answers.

use std::collections::BTreeSet;

use super::echo::Opened;
use super::message::{self, Message, Sighting};
use super::{Applied, echo};
use crate::format::id::AgentId;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Held};
use crate::state::index::{self, List};
use crate::state::{self, Context};

const COUNT: Table<(), u64> = Table::new(Tag::MessageCount);
const COUNTS: Table<AgentId, u64> = Table::new(Tag::PostCounts);

/// The most echoes of one message, by one person and for one purpose, that are indexed. It is more
/// than their devices would honestly write.
const MOST_REPEATS: usize = 4;

pub(super) fn add(cx: &mut Context<'_>, carrier: &Held, opened: Opened) -> StoreResult<Applied> {
    let Some(sighting) = Sighting::new(carrier.clone(), opened) else {
        return Ok(Applied::Nothing);
    };
    let Sighting { original, content, .. } = &sighting;
    let (id, is_in_thread) =
        (original.id(), content.parent.is_some() || original.author() == cx.me);
    // A block arrives only once, so any earlier sighting of an original is an echo. The index of
    // echoes is much smaller than that of messages, so it is checked first.
    let may_be_known = sighting.purpose.is_some() || echo::may_be_held(&cx.txn, id)?;
    let earlier = if may_be_known { message::sightings(&cx.txn, id)? } else { Vec::new() };
    let repeats = earlier.iter().filter(|it| it.kind() == sighting.kind());
    // Without a limit, repeated echoes would make a message ever more costly to load.
    if repeats.count() < MOST_REPEATS {
        if earlier.is_empty() {
            COUNT.update(&mut cx.txn, &(), |count| *count += 1)?;
            COUNTS.update(&mut cx.txn, &original.author(), |count| *count += 1)?;
        }
        state::message::take(cx, carrier, original, content)?;
        place(&mut cx.txn, sighting)?;
    }
    Ok(if is_in_thread { Applied::InThread(id) } else { Applied::Post })
}

/// Updates the count of messages for a block that is about to be erased. The block's index rows
/// stay, and readers skip them.
pub(crate) fn uncount(txn: &mut Txn<'_>, carrier: &Held) -> StoreResult<()> {
    if let Some(sighting) = Sighting::of(carrier.clone())
        && let [only] = &message::sightings(txn, sighting.original.id())?[..]
        && only.carrier.slot == carrier.slot
    {
        // A count of zero is stored as no entry, to match a store that is rebuilt without the
        // erased messages.
        match count(txn)? {
            0 | 1 => COUNT.remove(txn, &()),
            count => COUNT.put(txn, &(), &(count - 1)),
        }
        let author = sighting.original.author();
        match count_by(txn, author)? {
            0 | 1 => COUNTS.remove(txn, &author),
            count => COUNTS.put(txn, &author, &(count - 1)),
        }
    }
    Ok(())
}

/// How many different posts and responses are held.
pub(crate) fn count(txn: &Txn<'_>) -> StoreResult<u64> {
    COUNT.get_or_default(txn, &())
}

/// How many of them `author` wrote.
pub(crate) fn count_by(txn: &Txn<'_>, author: AgentId) -> StoreResult<u64> {
    COUNTS.get_or_default(txn, &author)
}

fn place(txn: &mut Txn<'_>, mut sighting: Sighting) -> StoreResult<()> {
    if sighting.purpose.is_some() {
        // A repost can be named by its own id too.
        index::file_under(txn, sighting.carrier.block.id(), &sighting.carrier)?;
        return list(txn, &sighting);
    }
    let parent = sighting.content.parent.map(|id| Message::load(txn, id)).transpose()?.flatten();
    if let Some(parent) = parent.as_ref().and_then(Message::first_hand)
        && sighting.carrier.arrival.move_after(&parent.arrival)
    {
        lace::save_record(txn, &sighting.carrier)?;
    }
    list_with_responses(txn, sighting)
}

/// Adds a message to the timelines, and moves any responses that arrived before it so that they
/// sort after it.
fn list_with_responses(txn: &mut Txn<'_>, message: Sighting) -> StoreResult<()> {
    let mut moved = vec![message];
    while let Some(parent) = moved.pop() {
        list(txn, &parent)?;
        for mut response in message::response_sightings(txn, parent.original.id())? {
            if response.purpose.is_none()
                && response.carrier.arrival.move_after(&parent.carrier.arrival)
            {
                lace::save_record(txn, &response.carrier)?;
                moved.push(response);
            }
        }
    }
    Ok(())
}

fn list(txn: &mut Txn<'_>, sighting: &Sighting) -> StoreResult<()> {
    if !sighting.is_for_the_feed() {
        return Ok(());
    }
    let authors = BTreeSet::from([sighting.by(), sighting.original.author()]);
    let mut lists = authors.into_iter().map(List::Author).chain([List::Feed]);
    lists.try_for_each(|list| list.add(txn, &sighting.carrier))
}
