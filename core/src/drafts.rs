//! Messages that are still being written. They never leave this device, and rest sealed on it.

use zeroize::Zeroizing;

use crate::chat::Reader;
use crate::codec;
use crate::context::Context;
use crate::files::Enclosure;
use crate::files::ledger::{self, Holder};
use crate::id::{BlockId, SpaceId, Topic};
use crate::seal::Secret;
use crate::store::{Bytes, Stored, Table, Tag, Txn};
use crate::text::Composition;
use crate::view::{Draft, DraftOf};

/// The sealed composition, and the message that it quotes.
const DRAFTS: Table<DraftOf, (Bytes, Option<BlockId>)> = Table::new(Tag::Drafts);
const CONTEXT: &[u8] = b"draft";

/// Says whether its files have changed.
pub(crate) fn save(
    cx: &mut Context<'_>,
    of: DraftOf,
    message: &Composition,
    quote: Option<BlockId>,
) -> Stored<bool> {
    let is_empty = *message == Composition::default();
    let was_empty = !exists(&cx.txn, of)?;
    if is_empty && was_empty {
        return Ok(false);
    }
    // The list of chats shows which have a draft.
    cx.changes.messages |= matches!(of, DraftOf::Chat(_)) && was_empty != is_empty;
    if is_empty {
        DRAFTS.remove(&mut cx.txn, &of);
    } else {
        let plain = Zeroizing::new(codec::encode(message));
        DRAFTS.put(
            &mut cx.txn,
            &of,
            &(Secret::for_disk(&cx.identity).seal(cx.rng, CONTEXT, &plain), quote),
        );
    }
    let files: Vec<_> = message.attachments.iter().flat_map(Enclosure::files).collect();
    let before = ledger::claimed_by(&cx.txn, Holder::Draft(of))?;
    let have_changed = !before.iter().map(|(id, _)| id).eq(files.iter().map(|file| &file.id));
    if have_changed {
        ledger::claim(cx, Holder::Draft(of), Topic::public(cx.me), &files)?;
    }
    Ok(have_changed)
}

pub(crate) fn exists(txn: &Txn<'_>, of: DraftOf) -> Stored<bool> {
    DRAFTS.contains(txn, &of)
}

/// The chats that have one.
pub(crate) fn chats(txn: &Txn<'_>) -> Stored<Vec<SpaceId>> {
    let chat = |(of, _)| if let DraftOf::Chat(chat) = of { Some(chat) } else { None };
    DRAFTS.scan(txn, ()).filter_map(|entry| entry.map(chat).transpose()).collect()
}

pub(crate) fn load(reader: Reader<'_>, of: DraftOf) -> Stored<Draft> {
    let Some((sealed, quote)) = DRAFTS.get(reader.txn, &of)? else { return Ok(Draft::default()) };
    let plain = Secret::for_disk(reader.identity).open(CONTEXT, &sealed);
    let message =
        plain.and_then(|plain| codec::decode(&plain)).ok_or_else(|| Tag::Drafts.damaged())?;
    let quote = quote.map(|id| reader.view_message(id)).transpose()?.flatten();
    Ok(Draft { message, quote: quote.map(Box::new) })
}
