//! What happens to a message after it is written: its amendments and its deletion. The rules are
//! the same in every space.
//!
//! An amendment names its message by id, and may arrive before that message. Each person's latest
//! valid one of each kind wins. Only the message's author can edit it.

pub(crate) mod deletion;
pub(crate) mod restatement;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::format::block::Block;
use crate::format::body::amendment::{Amendment, Kind};
use crate::format::id::{AgentId, BlockId, abbreviate};
use crate::format::time::Timestamp;
use crate::lace::store::{PackedIndex, StoreResult, Tag, Txn};
use crate::lace::{self, Held, Slot};

/// Each row holds the amended message's id, the [`strand`], the time that the amendment claims, and
/// the slot of a block that carries the amendment.
const AMENDMENTS: PackedIndex<4> = PackedIndex::new(Tag::Amendments);
/// The seq and the slot of each block that carries an edit.
const EDITS_BY_ARRIVAL: PackedIndex<2> = PackedIndex::new(Tag::EditsByArrival);

/// An amendment that is held.
pub(crate) struct Amended {
    /// The block that is held: the amendment, or an echo of it.
    pub(crate) carrier: Held,
    pub(crate) block: Block,
    pub(crate) target: BlockId,
    pub(crate) amendment: Amendment,
}

impl Amended {
    pub(crate) fn version(&self) -> (Timestamp, BlockId) {
        (self.block.header().time, self.block.id())
    }
}

/// Reads the amendment that a block is or echoes, if it is valid in its message's space.
pub(crate) type Read<'r> = &'r dyn Fn(Held) -> StoreResult<Option<Amended>>;

const KIND_BITS: u64 = 0b111;

/// The key of a strand: one person's amendments of one kind.
fn strand(author: AgentId, kind: Kind) -> u64 {
    abbreviate(author.as_bytes()) << KIND_BITS.count_ones() | kind as u64
}

fn rows_of(target: BlockId, strands: RangeInclusive<u64>) -> RangeInclusive<[u64; 4]> {
    let target = abbreviate(target.as_bytes());
    [target, *strands.start(), 0, 0]..=[target, *strands.end(), u64::MAX, u64::MAX]
}

pub(crate) fn file(txn: &mut Txn<'_>, amended: &Amended) -> StoreResult<()> {
    let Amended { carrier, block, target, amendment } = amended;
    let (strand, slot) = (strand(block.author(), amendment.kind()), carrier.slot.to_word());
    if amendment.is_edit() {
        EDITS_BY_ARRIVAL.insert(txn, [carrier.arrival.seq, slot])?;
    }
    AMENDMENTS
        .insert(txn, [abbreviate(target.as_bytes()), strand, block.header().time.as_millis(), slot])
}

/// The seq and the slot of each edit whose seq is in `seqs`.
pub(crate) fn edits_among(txn: &Txn<'_>, seqs: RangeInclusive<u64>) -> StoreResult<Vec<[u64; 2]>> {
    EDITS_BY_ARRIVAL.rows(txn, PackedIndex::first_word(seqs))
}

/// Every edit of `target` that `author` wrote and that is held, once for each block that brought
/// it.
pub(crate) fn edits(
    txn: &Txn<'_>,
    target: BlockId,
    author: AgentId,
    read: Read<'_>,
) -> StoreResult<Vec<Amended>> {
    let (strand, mut edits) = (strand(author, Kind::Edit), Vec::new());
    for [.., slot] in AMENDMENTS.rows(txn, rows_of(target, strand..=strand))? {
        let edit = read(lace::load(txn, Slot::from_word(slot))?)?;
        edits.extend(edit.filter(|edit| (edit.target, edit.block.author()) == (target, author)));
    }
    Ok(edits)
}

/// The current amendments of `target`: everyone's or `only` one person's, and of every kind or of one.
pub(crate) fn standing(
    txn: &Txn<'_>,
    target: &Block,
    (only, kind): (Option<AgentId>, Option<Kind>),
    read: Read<'_>,
) -> StoreResult<Vec<Amended>> {
    let first = only.map(|author| strand(author, Kind::Edit) & !KIND_BITS);
    let strands = first.map_or(0..=u64::MAX, |first| first..=first | KIND_BITS);
    let (space, mut latest) = (target.header().chain.topic.space, BTreeMap::<u64, Amended>::new());
    let authors_edits = strand(target.author(), Kind::Edit);
    for [_, strand, time, slot] in
        AMENDMENTS.rows(txn, rows_of(target.id(), strands))?.into_iter().rev()
    {
        let known = latest.get(&strand).map(Amended::version);
        let is_of = |kind| strand & KIND_BITS == kind as u64;
        let is_anothers_edit = is_of(Kind::Edit) && strand != authors_edits;
        if is_anothers_edit
            || !kind.is_none_or(is_of)
            || known.is_some_and(|(latest, _)| latest.as_millis() > time)
        {
            continue;
        }
        let Some(amended) = read(lace::load(txn, Slot::from_word(slot))?)? else { continue };
        let topic = amended.block.header().chain.topic;
        // If several blocks carry the same amendment, the first to arrive is used.
        let is_better = match latest.get(&strand) {
            Some(other) if other.block == amended.block => {
                amended.carrier.arrival.seq < other.carrier.arrival.seq
            }
            _ => known < Some(amended.version()),
        };
        if is_better
            && (amended.target, topic.space) == (target.id(), space)
            && only.is_none_or(|only| only == topic.author)
            && (!amended.amendment.is_edit() || topic.author == target.author())
        {
            latest.insert(strand, amended);
        }
    }
    let mut standing: Vec<_> = latest.into_values().collect();
    standing.sort_by_key(Amended::version);
    Ok(standing)
}
