//! Messages that are still being written. They never leave this device, and are stored sealed.

use zeroize::Zeroizing;

use crate::format::changes::Subject;
use crate::format::codec;
use crate::format::file::AttachedFile;
use crate::format::id::{BlockId, SpaceId, Topic};
use crate::format::seal::Secret;
use crate::format::text::Composition;
use crate::format::view::{Draft, DraftOf};
use crate::lace::store::{Bytes, StoreResult, Table, Tag, Txn};
use crate::state::Context;
use crate::state::chat::Reader;
use crate::state::files::{self, Holder};

/// The sealed composition, and the message that the draft quotes. A migration cannot open what is sealed, so
/// each part that release 1 lacked follows the others, and may be missing.
const DRAFTS: Table<DraftOf, (Bytes, Option<BlockId>)> = Table::new(Tag::Drafts);
const LATER_PARTS: usize = 3;
const CONTEXT: &[u8] = b"draft";

/// Saves a draft, or removes it if it is empty. Returns whether the draft's files have changed.
pub(crate) fn save(
    cx: &mut Context<'_>,
    of: DraftOf,
    message: &Composition,
    quote: Option<BlockId>,
) -> StoreResult<bool> {
    let is_empty = *message == Composition::default();
    let was_empty = !exists(&cx.txn, of)?;
    if is_empty && was_empty {
        return Ok(false);
    }
    if let DraftOf::Chat(chat) = of {
        // The list of chats shows which have a draft.
        cx.changes.note_if(was_empty != is_empty, Subject::Chat(chat));
    }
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
    let files: Vec<_> = message.attachments.iter().flat_map(AttachedFile::files).collect();
    let before = files::claimed_by(&cx.txn, Holder::Draft(of))?;
    let have_changed = !before.iter().map(|(id, _)| id).eq(files.iter().map(|file| &file.id));
    if have_changed {
        files::claim(cx, Holder::Draft(of), Topic::public(cx.me), &files)?;
    }
    Ok(have_changed)
}

pub(crate) fn exists(txn: &Txn<'_>, of: DraftOf) -> StoreResult<bool> {
    DRAFTS.contains(txn, &of)
}

/// The chats that have a draft.
pub(crate) fn chats(txn: &Txn<'_>) -> StoreResult<Vec<SpaceId>> {
    let chat = |(of, _)| if let DraftOf::Chat(chat) = of { Some(chat) } else { None };
    DRAFTS.scan(txn, ()).filter_map(|entry| entry.map(chat).transpose()).collect()
}

pub(crate) fn load(reader: Reader<'_>, of: DraftOf) -> StoreResult<Draft> {
    let Some((sealed, quote)) = DRAFTS.get(reader.txn, &of)? else { return Ok(Draft::default()) };
    let plain = Secret::for_disk(reader.identity).open(CONTEXT, &sealed);
    // A part that is `None` is a zero.
    let plain = plain.map(|plain| Zeroizing::new([&plain[..], &[0; LATER_PARTS]].concat()));
    let message =
        plain.and_then(|plain| codec::decode(&plain)).ok_or_else(|| Tag::Drafts.damaged())?;
    let quote = quote.map(|id| reader.view_message(id)).transpose()?.flatten();
    Ok(Draft { message, quote: quote.map(Box::new) })
}
