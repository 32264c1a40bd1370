//! The one index of messages, for the feed and for every kind of chat.
//!
//! The index holds only numbers, and none of anyone's text. Each row ends in the slot of a
//! **carrier**: a held block that is a message, or echoes one. Ids are abbreviated and rows are
//! never removed, so a row is only a hint, and callers must check it against the block that it
//! points to.

use std::ops::{ControlFlow, RangeInclusive};

use crate::format::id::{AgentId, BlockId, Prefix, SpaceId, abbreviate};
use crate::format::view::Cursor;
use crate::lace::store::{Order, PackedIndex, StoreResult, Tag, Txn};
use crate::lace::{self, Held, Slot};

/// Carriers, by the message's id.
const BY_ID: PackedIndex<2> = PackedIndex::new(Tag::ById);
/// Carriers, by the id of the message's parent.
const BY_PARENT: PackedIndex<2> = PackedIndex::new(Tag::ByParent);
/// Carriers, by their seq.
const BY_ARRIVAL: PackedIndex<2> = PackedIndex::new(Tag::ByArrival);
/// Blocks, by [`List`] and then by their place in time (the two numbers of a [`Cursor`]).
const BY_PLACE: PackedIndex<4> = PackedIndex::new(Tag::ByPlace);

/// A timeline of blocks: the feed, one author's part of the feed, or a chat.
#[derive(Clone, Copy)]
pub(crate) enum List {
    Feed,
    /// What one person has written or reposted in the feed.
    Author(AgentId),
    Chat(SpaceId),
}

impl List {
    /// The range that covers a whole list.
    pub(crate) const WHOLE: RangeInclusive<Cursor> = Cursor(0, 0)..=Cursor(u64::MAX, u64::MAX);

    fn row(self, Cursor(rank, seq): Cursor, slot: u64) -> [u64; 4] {
        let list = match self {
            Self::Feed => 0,
            Self::Author(agent) => abbreviate(agent.as_bytes()),
            Self::Chat(space) => abbreviate(space.as_bytes()),
        };
        [list, rank, seq, slot]
    }

    /// Puts a block on this list, at its place in time.
    pub(crate) fn add(self, txn: &mut Txn<'_>, held: &Held) -> StoreResult<()> {
        BY_PLACE.insert(txn, self.row(held.arrival.cursor(), held.slot.to_word()))
    }

    /// Visits the blocks that were added at these `places`, until `visit` breaks.
    pub(crate) fn scan(
        self,
        txn: &Txn<'_>,
        places: RangeInclusive<Cursor>,
        order: Order,
        mut visit: impl FnMut(Cursor, Slot) -> StoreResult<ControlFlow<()>>,
    ) -> StoreResult<()> {
        let rows = self.row(*places.start(), 0)..=self.row(*places.end(), u64::MAX);
        BY_PLACE.scan(txn, rows, order, |[_, rank, seq, slot]| {
            visit(Cursor(rank, seq), Slot::from_word(slot))
        })
    }
}

/// Indexes a carrier of the message `id` by that id, by arrival and by parent.
pub(crate) fn file(
    txn: &mut Txn<'_>,
    carrier: &Held,
    id: BlockId,
    parent: Option<BlockId>,
) -> StoreResult<()> {
    let slot = carrier.slot.to_word();
    file_under(txn, id, carrier)?;
    BY_ARRIVAL.insert(txn, [carrier.arrival.seq, slot])?;
    parent.map_or(Ok(()), |parent| BY_PARENT.insert(txn, [abbreviate(parent.as_bytes()), slot]))
}

/// Indexes `carrier` under `id`, so that looking up that id finds it.
pub(crate) fn file_under(txn: &mut Txn<'_>, id: BlockId, carrier: &Held) -> StoreResult<()> {
    BY_ID.insert(txn, [abbreviate(id.as_bytes()), carrier.slot.to_word()])
}

/// The blocks that may carry the message `id`.
pub(crate) fn carriers(txn: &Txn<'_>, id: BlockId) -> StoreResult<Vec<Held>> {
    load_under(txn, &BY_ID, id)
}

/// The blocks that may carry a message whose parent is `id`.
pub(crate) fn replies(txn: &Txn<'_>, id: BlockId) -> StoreResult<Vec<Held>> {
    load_under(txn, &BY_PARENT, id)
}

fn load_under(txn: &Txn<'_>, index: &PackedIndex<2>, id: BlockId) -> StoreResult<Vec<Held>> {
    let rows = index.rows_under(txn, abbreviate(id.as_bytes()))?;
    rows.into_iter().map(|[_, slot]| lace::load(txn, Slot::from_word(slot))).collect()
}

/// Visits the blocks that may be filed under an id with this `prefix`, until `visit` breaks.
pub(crate) fn scan_prefix(
    txn: &Txn<'_>,
    prefix: Prefix,
    mut visit: impl FnMut(Held) -> StoreResult<ControlFlow<()>>,
) -> StoreResult<()> {
    BY_ID.scan(txn, prefix.rows(), Order::Ascending, |[_, slot]| {
        visit(lace::load(txn, Slot::from_word(slot))?)
    })
}

/// Visits the carriers whose seqs are in `seqs`, until `visit` breaks.
pub(crate) fn scan_arrivals(
    txn: &Txn<'_>,
    seqs: RangeInclusive<u64>,
    order: Order,
    mut visit: impl FnMut(u64, Slot) -> StoreResult<ControlFlow<()>>,
) -> StoreResult<()> {
    BY_ARRIVAL.scan(txn, PackedIndex::first_word(seqs), order, |[seq, slot]| {
        visit(seq, Slot::from_word(slot))
    })
}

/// The seq and the slot of each carrier whose seq is in `seqs`.
pub(crate) fn arrivals_among(
    txn: &Txn<'_>,
    seqs: RangeInclusive<u64>,
) -> StoreResult<Vec<[u64; 2]>> {
    BY_ARRIVAL.rows(txn, PackedIndex::first_word(seqs))
}

/// The seq of the last message to arrive.
pub(crate) fn last_seq(txn: &Txn<'_>) -> StoreResult<u64> {
    Ok(last_row(txn)?.map_or(0, |[seq, _]| seq))
}

/// The seq and the slot of the last message to arrive.
pub(crate) fn last_row(txn: &Txn<'_>) -> StoreResult<Option<[u64; 2]>> {
    BY_ARRIVAL.last(txn)
}

/// Keeps [`last_seq`] from decreasing in an upgrade. The new store has no rows for erased messages,
/// so if the `last` row of the old one is for one, that row is copied.
pub(crate) fn advance_seq_to(txn: &mut Txn<'_>, last: Option<[u64; 2]>) -> StoreResult<()> {
    let is_erased = |&[_, slot]: &[u64; 2]| {
        lace::load(txn, Slot::from_word(slot)).is_ok_and(|held| held.block.is_blank())
    };
    last.filter(is_erased).map_or(Ok(()), |row| BY_ARRIVAL.insert(txn, row))
}
