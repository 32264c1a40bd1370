//! Messages that are still being typed. They never leave this device, and rest sealed on it.

use crate::context::Context;
use crate::identity::Identity;
use crate::seal::Secret;
use crate::store::{Bytes, Stored, Table, Tag, Txn};
use crate::view::DraftOf;

const DRAFTS: Table<DraftOf, Bytes> = Table::new(Tag::Drafts);
const CONTEXT: &[u8] = b"draft";

pub(crate) fn save(cx: &mut Context<'_>, of: DraftOf, text: &str) {
    if text.is_empty() {
        return DRAFTS.remove(&mut cx.txn, &of);
    }
    let sealed = Secret::for_disk(&cx.identity).seal(cx.rng, CONTEXT, text.as_bytes());
    DRAFTS.put(&mut cx.txn, &of, &sealed);
}

pub(crate) fn load(txn: &Txn<'_>, identity: &Identity, of: DraftOf) -> Stored<String> {
    let Some(sealed) = DRAFTS.get(txn, &of)? else { return Ok(String::new()) };
    Secret::for_disk(identity).open_text(CONTEXT, &sealed).ok_or_else(|| Tag::Drafts.damaged())
}
