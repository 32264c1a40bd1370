//! An index from a name to the groups that have ever been called so. It only narrows a search: whether a name
//! counts is decided when it is read.

use super::Context;
use crate::format::id::SpaceId;
use crate::format::identity::Identity;
use crate::format::seal::Secret;
use crate::format::text::fold_spelling;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Names are stored as keyed hashes, since those of private groups are secret.
const CALLED: Table<([u8; 16], SpaceId), ()> = Table::new(Tag::GroupNames);

/// Notes that someone has given `group` a name that is shown as `name`.
pub(super) fn note(cx: &mut Context<'_>, group: SpaceId, name: &str) {
    let hash = Secret::for_disk(&cx.identity).hash_of_name(&fold_spelling(name));
    CALLED.put(&mut cx.txn, &(hash, group), &());
}

/// The groups that have been given a name whose folded form is `folded`.
pub(crate) fn called(
    txn: &Txn<'_>,
    identity: &Identity,
    folded: &str,
) -> StoreResult<Vec<SpaceId>> {
    let hash = Secret::for_disk(identity).hash_of_name(folded);
    CALLED.scan(txn, hash).map(|entry| Ok(entry?.0.1)).collect()
}
