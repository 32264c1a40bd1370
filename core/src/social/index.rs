//! Finding messages: by id, by what they answer, by time and by arrival.
//!
//! Each row ends in the slot of a carrier, and ids are abbreviated, so whoever reads a row checks
//! it against the block there.

use std::collections::BTreeSet;
use std::ops::{ControlFlow, RangeInclusive};

use super::body::Purpose;
use super::echo::Opened;
use super::message::{Message, Sighting};
use super::{Effect, echo};
use crate::context::Context;
use crate::id::{AgentId, BlockId, Prefix, abbreviate};
use crate::lace::{self, Held, Slot};
use crate::store::{Order, PackedIndex, Stored, Table, Tag, Txn};
use crate::view::Cursor;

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

/// More echoes of one message, by one person and for one purpose, than their devices would write.
const MOST_REPEATS: usize = 4;

pub(super) fn add(cx: &mut Context<'_>, carrier: &Held, opened: Opened) -> Stored<Effect> {
    let Some(sighting) = Sighting::new(carrier.clone(), opened) else { return Ok(Effect::Nothing) };
    let (original, words) = (sighting.original.clone(), sighting.words.clone());
    let concerns_others = sighting.parent.is_some() || sighting.purpose.is_some();
    let is_in_thread = sighting.parent.is_some() || original.author() == cx.me;
    // A block comes once, so all that can be ahead of it are echoes, which are far fewer to look at.
    let may_be_known = sighting.purpose.is_some() || echo::may_be_held(&cx.txn, original.id())?;
    let earlier = if may_be_known { sightings(&cx.txn, original.id())? } else { Vec::new() };
    let repeats =
        earlier.iter().filter(|it| (it.by(), it.purpose) == (sighting.by(), sighting.purpose));
    // Otherwise echoing again and again would make a message ever dearer to load.
    if repeats.count() < MOST_REPEATS {
        if earlier.is_empty() {
            COUNT.update(&mut cx.txn, &(), |count| *count += 1)?;
        }
        file(&mut cx.txn, sighting)?;
        crate::message::take(cx, carrier, &original, &words, concerns_others)?;
    }
    Ok(if is_in_thread { Effect::InThread(original.id()) } else { Effect::Post })
}

/// Takes a block out of the count, just before it is erased. Its rows stay, and lead nowhere.
pub(crate) fn unfile(txn: &mut Txn<'_>, carrier: &Held) -> Stored<()> {
    if let Some(sighting) = Sighting::of(carrier.clone())
        && let [only] = &sightings(txn, sighting.original.id())?[..]
        && only.carrier.slot == carrier.slot
    {
        // None is no entry, as in a store that is rebuilt without what was erased.
        match count(txn)? {
            0 | 1 => COUNT.remove(txn, &()),
            count => COUNT.put(txn, &(), &(count - 1)),
        }
    }
    Ok(())
}

fn file(txn: &mut Txn<'_>, mut sighting: Sighting) -> Stored<()> {
    let carrier = &sighting.carrier;
    let (id, slot) = (sighting.original.id(), carrier.slot.to_word());
    BY_ID.insert(txn, [abbreviate(id.as_bytes()), slot])?;
    BY_ARRIVAL.insert(txn, [carrier.arrival.seq, slot])?;
    if let Some(parent) = sighting.parent {
        BY_PARENT.insert(txn, [abbreviate(parent.as_bytes()), slot])?;
    }

    if sighting.purpose.is_some() {
        BY_ID.insert(txn, [abbreviate(carrier.block.id().as_bytes()), slot])?;
        rank(txn, &sighting)
    } else {
        let parent =
            sighting.parent.map(|parent| Message::load(txn, parent)).transpose()?.flatten();
        if let Some(parent) = parent.as_ref().and_then(Message::first_hand)
            && sighting.carrier.arrival.move_after(&parent.arrival)
        {
            lace::redate(txn, &sighting.carrier)?;
        }
        rank_with_responses(txn, sighting)
    }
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
    let (Cursor(rank, seq), slot) =
        (sighting.carrier.arrival.cursor(), sighting.carrier.slot.to_word());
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

/// The direct responses to `parent` that are held, with their authors.
pub(super) fn responses(txn: &Txn<'_>, parent: BlockId) -> Stored<BTreeSet<(BlockId, AgentId)>> {
    let sightings = response_sightings(txn, parent)?;
    Ok(sightings
        .iter()
        .map(|sighting| (sighting.original.id(), sighting.original.author()))
        .collect())
}

/// The seq and the slot of each sighting that arrived under these numbers.
pub(crate) fn arrivals_among(txn: &Txn<'_>, seqs: RangeInclusive<u64>) -> Stored<Vec<[u64; 2]>> {
    BY_ARRIVAL.rows(txn, PackedIndex::first_word(seqs))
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
