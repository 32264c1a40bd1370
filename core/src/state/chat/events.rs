//! Events, for bots: messages, and what happens to them and to people, in one order of arrival.
//!
//! As with notifications, a row is a hint that is checked when it is read. So an edit or a reaction that has
//! been replaced since is left out.

use super::Reader;
use crate::format::body::amendment::Amendment;
use crate::format::id::BlockId;
use crate::format::view::{Event, Events, Happening, Item};
use crate::lace::store::{PackedIndex, StoreResult, Table, Tag};
use crate::lace::{self, Held, Slot, erasure};
use crate::state::message::Payload;
use crate::state::social::{contact_settings, echo, feed, followers, profile};
use crate::state::{Context, index};

/// The seq and the slot of each block that may be an event, other than a message or a delete.
const ROWS: PackedIndex<2> = PackedIndex::new(Tag::Events);
/// Each message that has been deleted while we held it, under the big-endian seq of its delete. Only while it
/// is being erased can we tell that a block was a message.
const DELETIONS: Table<([u8; 8], BlockId), ()> = Table::new(Tag::Deletions);

/// How many seqs are read at a time.
const AT_ONCE: u64 = 256;

pub(crate) fn note(cx: &mut Context<'_>, held: &Held) -> StoreResult<()> {
    ROWS.insert(&mut cx.txn, [held.arrival.seq, held.slot.to_word()])
}

/// Notes that `held` is about to be erased, if that is because its message has been deleted.
pub(crate) fn note_erasure(cx: &mut Context<'_>, held: &Held) -> StoreResult<()> {
    let (id, topic) = match Reader::of(cx).utterance(held)? {
        Some((block, Payload::Message(_))) => (block.id(), block.header().chain.topic),
        Some((block, Payload::Amendment(id, Amendment::Edit(_)))) => {
            (id, block.header().chain.topic)
        }
        _ => return Ok(()),
    };
    let delete = erasure::deleter_of(&cx.txn, id, Some(topic))?;
    delete.map_or(Ok(()), |delete| note_deletion(cx, id, delete))
}

/// Notes that the block at `delete` has deleted the message `id`.
pub(crate) fn note_deletion(cx: &mut Context<'_>, id: BlockId, delete: Slot) -> StoreResult<()> {
    let seq = lace::load(&cx.txn, delete)?.arrival.seq;
    DELETIONS.put(&mut cx.txn, &(seq.to_be_bytes(), id), &());
    Ok(())
}

impl Reader<'_> {
    /// The next few events after the one numbered `since`. Without that there are none, and the answer only
    /// says how far the numbers have got.
    pub(crate) fn events(&self, since: Option<u64>) -> StoreResult<Events> {
        let (txn, last) = (self.txn, lace::last_seq(self.txn)?);
        let Some(since) = since.filter(|since| *since < last) else {
            return Ok(Events { items: Vec::new(), until: since.unwrap_or(last) });
        };
        let (until, mut items) = (last.min(since.saturating_add(AT_ONCE)), Vec::new());
        let mut feed = feed::Rows::new(txn, self.identity.id());
        for [seq, slot] in index::arrivals_among(txn, since + 1..=until)? {
            let message = self.arrival(&mut feed, seq, Slot::from_word(slot))?;
            items.extend(message.map(|it| Event::Message(it.into())));
        }
        for [seq, slot] in ROWS.rows(txn, PackedIndex::first_word(since + 1..=until))? {
            items.extend(self.event(seq, lace::load(txn, Slot::from_word(slot))?)?);
        }
        for entry in DELETIONS.scan_to_end(txn, (since + 1).to_be_bytes()) {
            match entry.map(|((seq, id), ())| (u64::from_be_bytes(seq), id))? {
                (seq, id) if seq <= until => items.push(Event::Delete { seq, id }),
                _ => break,
            }
        }
        items.sort_by_key(Event::seq);
        Ok(Events { items, until })
    }

    fn event(&self, seq: u64, held: Held) -> StoreResult<Option<Event>> {
        let (txn, me, slot) = (self.txn, self.identity.id(), held.slot);
        let unblocked = |agent| match contact_settings::is_blocked(txn, agent)? {
            true => Ok(None),
            false => profile::party(txn, me, agent).map(Some),
        };
        if let Some(block) = echo::unwrap(&held.block)
            && let Some(following) = followers::said_by(&block, me)
        {
            return Ok(unblocked(block.author())?.map(|by| Event::Follow { seq, by, following }));
        }
        let Some(amended) = self.any_amendment(held)? else { return self.member_event(seq, slot) };
        let (id, by) = (amended.target, amended.block.author());
        if !self.amendments(id, Some(by))?.iter().any(|it| it.carrier.slot == slot) {
            return Ok(None);
        }
        Ok(match (amended.amendment, self.view_any(id)?) {
            (Amendment::Edit(_), Some(mut message)) => {
                message.seq = seq;
                Some(Event::Edit(message.into()))
            }
            (Amendment::Reaction(emoji), Some(_)) => {
                let emoji = Some(emoji).filter(|emoji| !emoji.is_empty());
                unblocked(by)?.map(|by| Event::Reaction { seq, id, by, emoji })
            }
            _ => None,
        })
    }

    fn member_event(&self, seq: u64, slot: Slot) -> StoreResult<Option<Event>> {
        use Happening::{Added, Dismissed, Joined, Left, Promoted, Removed, Transferred};
        let Some(line) = self.line_at(slot)? else { return Ok(None) };
        let Item::Notice(notice) = self.view(&line)?.item else { return Ok(None) };
        let is_about_a_member = matches!(
            notice.what,
            Added | Joined | Removed | Left | Promoted | Dismissed | Transferred
        );
        Ok((is_about_a_member && !notice.undone).then_some(Event::Member {
            seq,
            chat: line.space,
            notice,
        }))
    }
}
