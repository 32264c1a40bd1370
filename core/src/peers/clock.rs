//! Watching our own clock for jumps, and comparing it with our friends' clocks, so that dates from
//! a time when it was wrong are [corrected](corrections).

use crate::format::changes::Subject;
use crate::format::time::Now;
use crate::lace::store::StoreResult;
use crate::lace::{Corrections, LARGE_SKEW, corrections};
use crate::peers::links::Links;
use crate::peers::relations;
use crate::state::private::expiry;
use crate::state::{Context, Effect};

#[derive(Clone, Copy, Default)]
pub(crate) struct ClockWatch {
    /// The time of the last step of the engine.
    last: Option<Now>,
    /// Whether a correction is waiting for a friend's clock to agree with ours.
    is_in_doubt: bool,
}

impl ClockWatch {
    /// Reads the clock. This comes first in every step, before anything is dated.
    pub(crate) fn read(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        let now = cx.now;
        let expected = self.last.replace(now).map(|last| last.wall + now.uptime.since(last.uptime));
        if expected.is_none_or(|it| it.since(now.wall).max(now.wall.since(it)) > LARGE_SKEW) {
            let has_changed = corrections::clock_reads(&mut cx.txn, now.wall, expected)?;
            if has_changed {
                cx.changes.note(Subject::People);
                expiry::reckon_again(cx)?;
            }
            cx.effects.queue.push_back(Effect::HistoryWanted);
            self.is_in_doubt = Corrections::load(&cx.txn)?.are_in_doubt();
        }
        if !self.is_in_doubt {
            return Ok(());
        }
        for (_, link) in links.all() {
            if link.is_established()
                && link.skew(now).is_none()
                && relations::is_followed(cx, link.agent)?
            {
                self.is_in_doubt = false;
                return corrections::confirm(&mut cx.txn);
            }
        }
        Ok(())
    }
}
