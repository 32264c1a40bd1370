//! What happens to a message after it is written: edits, reactions and its deletion. The rules are
//! the same in every space.
//!
//! An amendment names its message by id, and may come before it. Of one person's edits, and of their
//! reactions, the latest that counts wins. Only the author's edits count.

pub(crate) mod deletion;

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::block::Block;
use crate::id::{AgentId, BlockId, abbreviate};
use crate::lace::{self, Held, Slot};
use crate::store::{PackedIndex, Stored, Tag, Txn};
use crate::text::{self, Words};
use crate::time::Timestamp;

/// The message, the [`strand`], the time claimed, and the slot of a block that brought it.
const AMENDMENTS: PackedIndex<4> = PackedIndex::new(Tag::Amendments);
/// An edit's seq, and that slot.
const EDITS_BY_ARRIVAL: PackedIndex<2> = PackedIndex::new(Tag::EditsByArrival);

/// The order of variants and fields is the format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Amendment {
    /// New text. The attachments stay those of the original.
    Edit(Words),
    /// An emoji, or nothing, to take one back.
    Reaction(String),
}

impl Amendment {
    pub(crate) fn is_within_limits(&self) -> bool {
        match self {
            Self::Edit(words) => words.is_within_limits() && words.attachments.is_empty(),
            Self::Reaction(emoji) => emoji.is_empty() || text::is_reaction(emoji),
        }
    }

    pub(crate) fn is_edit(&self) -> bool {
        matches!(self, Self::Edit(_))
    }
}

/// An amendment that is held.
pub(crate) struct Amended {
    /// The block that is held: the amendment, or an echo of it.
    pub(crate) carrier: Held,
    pub(crate) block: Block,
    pub(crate) target: BlockId,
    pub(crate) amendment: Amendment,
}

impl Amended {
    fn version(&self) -> (Timestamp, BlockId) {
        (self.block.header().time, self.block.id())
    }
}

/// Reads the amendment that a block is or brings, if it counts where its message is.
pub(crate) type Read<'r> = &'r dyn Fn(Held) -> Stored<Option<Amended>>;

/// One person's edits, or their reactions.
fn strand(author: AgentId, is_edit: bool) -> u64 {
    abbreviate(author.as_bytes()) << 1 | u64::from(is_edit)
}

fn rows_of(target: BlockId, strands: RangeInclusive<u64>) -> RangeInclusive<[u64; 4]> {
    let target = abbreviate(target.as_bytes());
    [target, *strands.start(), 0, 0]..=[target, *strands.end(), u64::MAX, u64::MAX]
}

pub(crate) fn file(txn: &mut Txn<'_>, amended: &Amended) -> Stored<()> {
    let Amended { carrier, block, target, amendment } = amended;
    let (strand, slot) = (strand(block.author(), amendment.is_edit()), carrier.slot.to_word());
    if amendment.is_edit() {
        EDITS_BY_ARRIVAL.insert(txn, [carrier.arrival.seq, slot])?;
    }
    AMENDMENTS
        .insert(txn, [abbreviate(target.as_bytes()), strand, block.header().time.as_millis(), slot])
}

/// The slots of the edits that arrived under these numbers.
pub(crate) fn edits_among(txn: &Txn<'_>, seqs: RangeInclusive<u64>) -> Stored<Vec<[u64; 2]>> {
    EDITS_BY_ARRIVAL.rows(txn, PackedIndex::first_word(seqs))
}

/// Every edit of `target` that `author` wrote and that is held, once for each block that brought it.
pub(crate) fn edits(
    txn: &Txn<'_>,
    target: BlockId,
    author: AgentId,
    read: Read<'_>,
) -> Stored<Vec<Amended>> {
    let (strand, mut edits) = (strand(author, true), Vec::new());
    for [.., slot] in AMENDMENTS.rows(txn, rows_of(target, strand..=strand))? {
        let edit = read(lace::load(txn, Slot::from_word(slot))?)?;
        edits.extend(edit.filter(|edit| (edit.target, edit.block.author()) == (target, author)));
    }
    Ok(edits)
}

/// The edit and the reactions that stand on `target`: everyone's, or only one person's.
pub(crate) fn standing(
    txn: &Txn<'_>,
    target: &Block,
    only: Option<AgentId>,
    read: Read<'_>,
) -> Stored<Vec<Amended>> {
    let strands = only.map_or(0..=u64::MAX, |author| strand(author, false)..=strand(author, true));
    let (space, mut latest) = (target.header().chain.topic.space, BTreeMap::<u64, Amended>::new());
    let authors_edits = strand(target.author(), true);
    for [_, strand, time, slot] in
        AMENDMENTS.rows(txn, rows_of(target.id(), strands))?.into_iter().rev()
    {
        let known = latest.get(&strand).map(Amended::version);
        let is_anothers_edit = strand & 1 == 1 && strand != authors_edits;
        if is_anothers_edit || known.is_some_and(|(latest, _)| latest.as_millis() > time) {
            continue;
        }
        let Some(amended) = read(lace::load(txn, Slot::from_word(slot))?)? else { continue };
        let topic = amended.block.header().chain.topic;
        // Of the blocks that brought one amendment, the first to arrive stands for it.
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
