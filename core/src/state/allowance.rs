//! How much is fetched from each person without asking, so that nobody can fill the disk.
//!
//! An allowance comes back evenly, in full over [`limits::ALLOWANCE_TIME`]. A file counts against
//! whoever's chain brought it, since anyone can make up authors to repost.

use crate::format::file::FileRef;
use crate::format::id::{AgentId, Topic};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag};
use crate::state::Context;
use crate::state::files::{self, Source};
use crate::state::settings::Settings;

/// How many bytes of each person's allowance were spent, and when that was so.
const SPENT: Table<AgentId, (u64, Timestamp)> = Table::new(Tag::Allowances);
/// The least that a file counts as, since each takes a block of the disk and entries in the store.
const LEAST_BYTES: u64 = 16 * 1024;

/// Fetches a `file` that was named on the topic `via`, if its sender's allowance has room.
pub(crate) fn want_unasked(cx: &mut Context<'_>, file: FileRef, via: Topic) -> StoreResult<()> {
    let (source, now) = (Source { bytes: file.stored_size(), via }, cx.now.wall);
    let is_new = !files::is_whole(&cx.txn, file.id)?
        && files::pending(&cx.txn, file.id)?.is_none_or(|want| want.source.bytes < source.bytes);
    if via.author != cx.me && is_new {
        let allowance = u64::from(Settings::load(&cx.txn)?.download_quota) << 20;
        let (spent, then) = SPENT.get_or_default(&cx.txn, &via.author)?;
        let regained = allowance as f64 * now.since(then).div_duration_f64(limits::ALLOWANCE_TIME);
        let spent =
            spent.saturating_sub(regained as u64).saturating_add(source.bytes.max(LEAST_BYTES));
        // Small pictures go on for a while longer, so that one sees what there is to click on.
        let is_small = source.bytes <= limits::THUMBNAIL_BYTES as u64;
        if spent > allowance + if is_small { allowance / 8 } else { 0 } {
            return Ok(());
        }
        SPENT.put(&mut cx.txn, &via.author, &(spent, now));
    }
    files::want(cx, file.id, source)
}
