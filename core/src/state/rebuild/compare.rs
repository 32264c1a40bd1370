//! Comparing a store with the one that was rebuilt from its blocks.

use std::collections::BTreeSet;
use std::ops::ControlFlow::{Break, Continue};

use super::reading::readable;
use crate::format::error::Damage;
use crate::lace::store::{OnRebuild, Order, PackedIndex, Store, StoreResult, Tag, Txn};
use crate::lace::{self, Chain, Slot};

/// Rows that are held in memory at a time.
const ROWS_AT_ONCE: usize = 16_384;

pub(super) fn unreadable(tag: Tag) -> Damage {
    Damage::Table { table: tag.name() }
}

/// The faults in `old`'s tables. The caller sets `should_agree`, which compares them with `new`'s,
/// only if no block was lost and both stores have the same version.
pub(super) fn differences(
    old: &dyn Store,
    new: &dyn Store,
    should_agree: bool,
) -> StoreResult<Vec<Damage>> {
    let mut faults = Vec::new();
    for &(tag, on_rebuild) in Tag::ALL {
        if readable(old, tag).any(|entry| entry.is_none()) {
            faults.push(unreadable(tag));
        } else if should_agree && !agrees(old, new, tag, on_rebuild)? {
            faults.push(Damage::Mismatch { table: tag.name() });
        }
    }
    Ok(faults)
}

fn agrees(old: &dyn Store, new: &dyn Store, tag: Tag, on_rebuild: OnRebuild) -> StoreResult<bool> {
    let (before, after) = (&Txn::new(old), &Txn::new(new));
    match on_rebuild {
        _ if tag == Tag::Chains => {
            let heads = |chain: StoreResult<Chain>| {
                chain.ok().map(|it| (it.id(), BTreeSet::from_iter(it.tips()), it.count(), it.bytes))
            };
            Ok(Chain::all(before).map(heads).eq(Chain::all(after).map(heads)))
        }
        OnRebuild::Kept | OnRebuild::KeptIfWhole | OnRebuild::Fresh => Ok(true),
        OnRebuild::Exact => Ok(readable(old, tag).eq(readable(new, tag))),
        OnRebuild::Keys => {
            Ok(readable(new, tag).flatten().all(|(key, _)| matches!(old.get(&key), Ok(Some(_)))))
        }
        OnRebuild::Rows(2) => rows_agree::<2>(before, after, tag),
        OnRebuild::Rows(_) => rows_agree::<4>(before, after, tag),
    }
}

/// Whether the old index has every row of the new one. It may have extra rows, for messages that
/// have since been erased, but each must point to a held block.
fn rows_agree<const N: usize>(old: &Txn<'_>, new: &Txn<'_>, tag: Tag) -> StoreResult<bool> {
    let (index, mut first) = (PackedIndex::<N>::new(tag), [0; N]);
    loop {
        let mut rows = Vec::new();
        index.scan(new, first..=[u64::MAX; N], Order::Ascending, |row| {
            rows.push(row);
            Ok(if rows.len() == ROWS_AT_ONCE { Break(()) } else { Continue(()) })
        })?;
        let last = rows.get(ROWS_AT_ONCE - 1).copied();
        let Ok(held) = index.rows(old, first..=last.unwrap_or([u64::MAX; N])) else {
            return Ok(false);
        };
        let has_block = |row: &[u64; N]| lace::load(new, Slot::from_word(row[N - 1])).is_ok();
        if rows.iter().any(|row| held.binary_search(row).is_err())
            || !held.iter().all(|row| rows.binary_search(row).is_ok() || has_block(row))
        {
            return Ok(false);
        }
        let Some(last) = last else { return Ok(true) };
        first = last;
    }
}
