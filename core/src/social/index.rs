//! Finding messages: by id, by what they answer, by time and by arrival.
//!
//! Each row ends in the slot of a carrier, and ids are abbreviated, so whoever reads a row checks
//! it against the block there.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use super::Effect;
use super::body::Purpose;
use super::message::{Message, Sighting};
use crate::id::{BlockId, Prefix, abbreviate};
use crate::lace::{self, Held, Slot};
use crate::store::{Order, PackedIndex, Stored, Table, Tag, Txn};

/// The message's id. An echo has a second row under its own.
const BY_ID: PackedIndex<2> = PackedIndex::new(Tag::ById);
/// The id of the message's parent.
const BY_PARENT: PackedIndex<2> = PackedIndex::new(Tag::ByParent);
/// The two words of the carrier's place in time.
pub(super) const BY_RANK: PackedIndex<3> = PackedIndex::new(Tag::ByRank);
/// The message's author or its reposter, and then as [`BY_RANK`].
pub(super) const BY_AUTHOR: PackedIndex<4> = PackedIndex::new(Tag::ByAuthor);
/// The carrier's seq.
pub(super) const BY_ARRIVAL: PackedIndex<2> = PackedIndex::new(Tag::ByArrival);
const COUNT: Table<(), u64> = Table::new(Tag::MessageCount);

pub(super) fn add(txn: &mut Txn<'_>, carrier: &Held) -> Stored<Effect> {
    let Some(mut sighting) = Sighting::of(carrier.clone()) else { return Ok(Effect::Nothing) };
    let (id, slot) = (sighting.original.id(), carrier.slot.to_word());
    let earlier = sightings(txn, id)?;
    // Echoing again changes nothing, and so cannot make a message dearer to load.
    if earlier
        .iter()
        .any(|earlier| (earlier.by(), earlier.purpose) == (sighting.by(), sighting.purpose))
    {
        return Ok(Effect::Message(id));
    }
    if earlier.is_empty() {
        COUNT.update(txn, &(), |count| *count += 1)?;
    }
    BY_ID.insert(txn, [abbreviate(id.as_bytes()), slot])?;
    BY_ARRIVAL.insert(txn, [carrier.arrival.seq, slot])?;
    if let Some(parent) = sighting.parent {
        BY_PARENT.insert(txn, [abbreviate(parent.as_bytes()), slot])?;
    }

    if sighting.purpose.is_some() {
        BY_ID.insert(txn, [abbreviate(carrier.block.id().as_bytes()), slot])?;
        rank(txn, &sighting)?;
    } else {
        let parent =
            sighting.parent.map(|parent| Message::load(txn, parent)).transpose()?.flatten();
        if let Some(parent) = parent.as_ref().and_then(Message::first_hand)
            && sighting.carrier.arrival.move_after(&parent.arrival)
        {
            lace::redate(txn, &sighting.carrier)?;
        }
        rank_with_responses(txn, sighting)?;
    }
    Ok(Effect::Message(id))
}

/// Ranks a message, and moves any responses that came ahead of it to after it.
fn rank_with_responses(txn: &mut Txn<'_>, message: Sighting) -> Stored<()> {
    let mut moved = vec![message];
    while let Some(parent) = moved.pop() {
        rank(txn, &parent)?;
        for mut response in response_sightings(txn, parent.original.id())? {
            if response.purpose.is_none()
                && response.carrier.arrival.move_after(&parent.carrier.arrival)
            {
                lace::redate(txn, &response.carrier)?;
                moved.push(response);
            }
        }
    }
    Ok(())
}

fn rank(txn: &mut Txn<'_>, sighting: &Sighting) -> Stored<()> {
    if sighting.purpose == Some(Purpose::Thread) {
        return Ok(());
    }
    let (rank, seq) = sighting.carrier.arrival.order();
    let (rank, slot) = (rank.as_millis(), sighting.carrier.slot.to_word());
    BY_RANK.insert(txn, [rank, seq, slot])?;
    for agent in BTreeSet::from([sighting.by(), sighting.original.author()]) {
        BY_AUTHOR.insert(txn, [abbreviate(agent.as_bytes()), rank, seq, slot])?;
    }
    Ok(())
}

/// The sighting that a row ends in.
pub(super) fn sighting(txn: &Txn<'_>, slot: u64) -> Stored<Option<Sighting>> {
    Ok(Sighting::of(lace::load(txn, Slot::from_word(slot))?))
}

pub(super) fn sightings(txn: &Txn<'_>, id: BlockId) -> Stored<Vec<Sighting>> {
    filed_under(txn, &BY_ID, id, |sighting| sighting.original.id() == id)
}

fn response_sightings(txn: &Txn<'_>, parent: BlockId) -> Stored<Vec<Sighting>> {
    filed_under(txn, &BY_PARENT, parent, |sighting| sighting.parent == Some(parent))
}

/// The direct responses to `parent` that are held.
pub(super) fn responses(txn: &Txn<'_>, parent: BlockId) -> Stored<BTreeSet<BlockId>> {
    Ok(response_sightings(txn, parent)?.iter().map(|sighting| sighting.original.id()).collect())
}

fn filed_under(
    txn: &Txn<'_>,
    index: &PackedIndex<2>,
    id: BlockId,
    belongs: impl Fn(&Sighting) -> bool,
) -> Stored<Vec<Sighting>> {
    let mut found = Vec::new();
    for [_, slot] in index.rows_under(txn, abbreviate(id.as_bytes()))? {
        found.extend(sighting(txn, slot)?.filter(&belongs));
    }
    Ok(found)
}

/// Two of the messages whose ids have `prefix`, which is enough to show it to be ambiguous. An
/// echo's id stands for what it echoes.
pub(crate) fn with_prefix(txn: &Txn<'_>, prefix: Prefix) -> Stored<BTreeSet<BlockId>> {
    let mut matches = BTreeSet::new();
    BY_ID.scan(txn, prefix.rows(), Order::Ascending, |[_, slot]| {
        if let Some(Sighting { carrier, original, .. }) = sighting(txn, slot)?
            && [original.id(), carrier.block.id()].iter().any(|id| prefix.matches(id.as_bytes()))
        {
            matches.insert(original.id());
        }
        Ok(if matches.len() > 1 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
    })?;
    Ok(matches)
}

/// How many different posts and responses are held.
pub(crate) fn count(txn: &Txn<'_>) -> Stored<u64> {
    COUNT.get_or_default(txn, &())
}
