//! How a store differs from the one that was made from its blocks.

use std::ops::ControlFlow::{Break, Continue};

use super::reading::readable;
use crate::lace::{self, Chain, Slot};
use crate::store::{Order, PackedIndex, Store, Stored, Tag, Txn, Upkeep};

/// Rows that are held in memory at a time.
const ROWS_AT_ONCE: usize = 16_384;

pub(super) fn unreadable(tag: Tag) -> String {
    format!("part of the {tag:?} table is unreadable")
}

/// What is wrong with `old`'s tables. Unless it `has_all_blocks`, they cannot be expected to agree.
pub(super) fn differences(
    old: &dyn Store,
    new: &dyn Store,
    has_all_blocks: bool,
) -> Stored<Vec<String>> {
    let mut faults = Vec::new();
    for &(tag, upkeep) in Tag::ALL {
        if readable(old, tag).any(|entry| entry.is_none()) {
            faults.push(unreadable(tag));
        } else if has_all_blocks && !agrees(old, new, tag, upkeep)? {
            faults.push(format!("the {tag:?} table does not match the blocks"));
        }
    }
    Ok(faults)
}

fn agrees(old: &dyn Store, new: &dyn Store, tag: Tag, upkeep: Upkeep) -> Stored<bool> {
    let (before, after) = (&Txn::new(old), &Txn::new(new));
    match upkeep {
        _ if tag == Tag::Chains => {
            let heads =
                |chain: Stored<Chain>| chain.ok().map(|it| (it.id(), Vec::from_iter(it.heads())));
            Ok(Chain::all(before).map(heads).eq(Chain::all(after).map(heads)))
        }
        Upkeep::Kept | Upkeep::KeptIfWhole | Upkeep::Fresh => Ok(true),
        Upkeep::Exact => Ok(readable(old, tag).eq(readable(new, tag))),
        Upkeep::Keys => {
            Ok(readable(new, tag).flatten().all(|(key, _)| matches!(old.get(&key), Ok(Some(_)))))
        }
        Upkeep::Rows(2) => rows_agree::<2>(before, after, tag),
        Upkeep::Rows(3) => rows_agree::<3>(before, after, tag),
        Upkeep::Rows(_) => rows_agree::<4>(before, after, tag),
    }
}

/// The old index may have more rows, for what has been erased since, but each leads to a block.
fn rows_agree<const N: usize>(old: &Txn<'_>, new: &Txn<'_>, tag: Tag) -> Stored<bool> {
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
        let leads_on = |row: &[u64; N]| lace::load(new, Slot::from_word(row[N - 1])).is_ok();
        if rows.iter().any(|row| held.binary_search(row).is_err())
            || !held.iter().all(|row| rows.binary_search(row).is_ok() || leads_on(row))
        {
            return Ok(false);
        }
        let Some(last) = last else { return Ok(true) };
        first = last;
    }
}
