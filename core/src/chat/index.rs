//! Finding the lines of chats. The indexes hold numbers only, and none of anyone's text.
//!
//! Each row ends in a slot, and ids are abbreviated, so whoever reads a row checks it against the
//! block there.

use std::ops::ControlFlow::Break;

use crate::block::Block;
use crate::context::Context;
use crate::id::{BlockId, SpaceId, abbreviate};
use crate::lace::{self, Held, LARGE_SKEW, Slot};
use crate::message;
use crate::store::{Order, PackedIndex, Stored, Table, Tag, Txn};
use crate::text::Words;
use crate::time::Timestamp;
use crate::view::Cursor;

/// The chat, and the two words of the line's place in time.
pub(super) const BY_RANK: PackedIndex<4> = PackedIndex::new(Tag::ChatByRank);
/// The message's id.
pub(super) const BY_ID: PackedIndex<2> = PackedIndex::new(Tag::ChatById);
/// The id of the message that it quotes.
pub(super) const BY_PARENT: PackedIndex<2> = PackedIndex::new(Tag::ChatByParent);
/// The message's seq.
pub(super) const BY_ARRIVAL: PackedIndex<2> = PackedIndex::new(Tag::ChatByArrival);
/// Every chat that has a line.
pub(super) const CHATS: Table<SpaceId, ()> = Table::new(Tag::Chats);

/// The rows of [`BY_RANK`] that belong to `space`.
pub(super) fn rows_of(space: SpaceId) -> std::ops::RangeInclusive<[u64; 4]> {
    let chat = abbreviate(space.as_bytes());
    PackedIndex::first_word(chat..=chat)
}

pub(crate) fn file_notice(cx: &mut Context<'_>, space: SpaceId, held: &Held) -> Stored<()> {
    let Cursor(rank, seq) = held.arrival.cursor();
    let row = [abbreviate(space.as_bytes()), rank, seq, held.slot.to_word()];
    if !CHATS.contains(&cx.txn, &space)? {
        CHATS.put(&mut cx.txn, &space, &());
    }
    cx.changes.messages = true;
    BY_RANK.insert(&mut cx.txn, row)
}

/// Files a notice that is unread, like a message, unless it is our own.
pub(crate) fn file_news(cx: &mut Context<'_>, space: SpaceId, held: &Held) -> Stored<()> {
    if held.block.author() != cx.me {
        super::unread::add(&mut cx.txn, space, held, &held.block)?;
    }
    file_notice(cx, space, held)
}

/// Files the message that `carrier` is or echoes. In a group that we only read, none is unread.
pub(crate) fn file_message(
    cx: &mut Context<'_>,
    space: SpaceId,
    carrier: &Held,
    original: &Block,
    (parent, words): (Option<BlockId>, &Words),
    is_for_us: bool,
) -> Stored<()> {
    let id = original.id();
    let (seq, slot) = (carrier.arrival.seq, carrier.slot.to_word());
    BY_ID.insert(&mut cx.txn, [abbreviate(id.as_bytes()), slot])?;
    BY_ARRIVAL.insert(&mut cx.txn, [seq, slot])?;
    if let Some(parent) = parent {
        BY_PARENT.insert(&mut cx.txn, [abbreviate(parent.as_bytes()), slot])?;
    }
    if is_for_us && original.author() != cx.me {
        super::unread::add(&mut cx.txn, space, carrier, original)?;
    }
    file_notice(cx, space, carrier)?;
    message::take(cx, carrier, original, words, parent.is_some())
}

/// The seq and the slot of each message that arrived under these numbers.
pub(crate) fn arrivals_among(
    txn: &Txn<'_>,
    seqs: std::ops::RangeInclusive<u64>,
) -> Stored<Vec<[u64; 2]>> {
    BY_ARRIVAL.rows(txn, PackedIndex::first_word(seqs))
}

/// The number of the last message to arrive in any chat.
pub(crate) fn last_seq(txn: &Txn<'_>) -> Stored<u64> {
    Ok(BY_ARRIVAL.last(txn)?.map_or(0, |[seq, _]| seq))
}

/// The time for a new line to claim. Clocks that are seconds apart would otherwise put an answer
/// before its question, for someone who gets both later.
pub(crate) fn next_time(txn: &Txn<'_>, space: SpaceId, now: Timestamp) -> Stored<Timestamp> {
    let mut time = now;
    BY_RANK.scan(txn, rows_of(space), Order::Descending, |[.., slot]| {
        let claimed = lace::load(txn, Slot::from_word(slot))?.block.header().time;
        if claimed < now + LARGE_SKEW {
            time = now.max(claimed.just_after());
        }
        Ok(Break(()))
    })?;
    Ok(time)
}
