//! Messages that are still being typed. They never leave this device, and rest sealed on it.

use crate::chat::Reader;
use crate::context::Context;
use crate::id::BlockId;
use crate::seal::Secret;
use crate::store::{Bytes, Stored, Table, Tag};
use crate::view::{Draft, DraftOf};

/// The sealed text, and the message that it quotes.
const DRAFTS: Table<DraftOf, (Bytes, Option<BlockId>)> = Table::new(Tag::Drafts);
const CONTEXT: &[u8] = b"draft";

pub(crate) fn save(cx: &mut Context<'_>, of: DraftOf, text: &str, quote: Option<BlockId>) {
    if text.is_empty() {
        return DRAFTS.remove(&mut cx.txn, &of);
    }
    let sealed = Secret::for_disk(&cx.identity).seal(cx.rng, CONTEXT, text.as_bytes());
    DRAFTS.put(&mut cx.txn, &of, &(sealed, quote));
}

pub(crate) fn load(reader: Reader<'_>, of: DraftOf) -> Stored<Draft> {
    let Some((sealed, quote)) = DRAFTS.get(reader.txn, &of)? else { return Ok(Draft::default()) };
    let text = Secret::for_disk(reader.identity).open(CONTEXT, &sealed);
    let text = text.and_then(|text| str::from_utf8(&text).ok().map(str::to_owned));
    let quote = quote.map(|id| reader.view_message(id)).transpose()?.flatten();
    Ok(Draft { text: text.ok_or_else(|| Tag::Drafts.damaged())?, quote: quote.map(Box::new) })
}
