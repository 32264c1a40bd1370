//! Public messages that are still being typed. They never leave this device.

use crate::id::BlockId;
use crate::store::{Stored, Table, Tag, Txn};

/// By the message that the draft responds to, if any.
const DRAFTS: Table<Option<BlockId>, String> = Table::new(Tag::Drafts);

pub(crate) fn save(txn: &mut Txn<'_>, parent: Option<BlockId>, text: &str) {
    match text {
        "" => DRAFTS.remove(txn, &parent),
        text => DRAFTS.put(txn, &parent, &text.to_owned()),
    }
}

pub(crate) fn load(txn: &Txn<'_>, parent: Option<BlockId>) -> Stored<String> {
    DRAFTS.get_or_default(txn, &parent)
}
