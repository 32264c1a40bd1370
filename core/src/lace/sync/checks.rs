//! Having the driver check the [`signatures`] that pages have left unchecked.

use std::time::Duration;

use super::{Sync, Timer};
use crate::format::block::Checked;
use crate::format::changes::Subject;
use crate::format::io::Action;
use crate::lace::context::Context;
use crate::lace::signatures;
use crate::lace::store::StoreResult;

/// Checks wait until no page has come for this long, so that they take no time from what people wait for.
const LULL: Duration = Duration::from_millis(50);
/// How many checks the driver has at a time.
const AT_ONCE: usize = 4;

impl Sync {
    /// Puts further checks off until the next lull, if there are any to do.
    pub(crate) fn postpone_checks(&mut self, cx: &Context<'_>) -> StoreResult<()> {
        if signatures::unverified(&cx.txn)? > 0 {
            self.timers.set(Timer::Check, cx.after(LULL));
        }
        Ok(())
    }

    pub(super) fn order_checks(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        while self.checking.len() < AT_ONCE
            && let Some((last, claims)) =
                signatures::next_claims(&cx.txn, |it| self.checking.contains(&it))?
        {
            self.checking.insert(last);
            cx.actions.push(Action::Check(claims));
        }
        Ok(())
    }

    /// Takes the result of a check. Whoever sent a wrong signature is asked last for the right one.
    pub(crate) fn on_checked(&mut self, cx: &mut Context<'_>, checked: Checked) -> StoreResult<()> {
        if !self.checking.remove(&checked.last) {
            return Ok(());
        }
        cx.changes.note(Subject::Network);
        if let Some((chain, sender)) = signatures::record(&mut cx.txn, checked)? {
            tracing::warn!(?sender, author = ?chain.id().topic.author, "a page has brought a wrong signature");
            for peer in self.peers.values_mut().filter(|peer| Some(peer.agent) == sender) {
                peer.fetches.note_failure(chain.id(), cx.now.uptime);
            }
            self.seek_bodies_again(cx, chain.id())?;
        }
        if self.fetching.is_empty() || !self.timers.is_set(Timer::Check) {
            self.timers.set(Timer::Check, cx.now.uptime);
        }
        Ok(())
    }
}
