//! What a node writes by itself in a private group, some time after the roster or the details have
//! changed. It waits, because one member's doing it is enough.

use std::time::Duration;

use rand::RngExt;

use crate::format::block::RawBlock;
use crate::format::body::private::{Body, Content, RosterOp, Vouch};
use crate::format::id::SpaceId;
use crate::format::time::{Timers, Uptime};
use crate::lace::store::StoreResult;
use crate::state::private::{Roster, details, joined, roster, vouches};
use crate::state::{Context, write};

/// The least wait, in which whoever added someone has usually repeated the details for them.
const DELAY: Duration = Duration::from_secs(2);
/// Each member waits a random part of this much more for each member, so that few act at once.
const SPREAD_PER_MEMBER: Duration = Duration::from_millis(100);

#[derive(Default)]
pub(crate) struct Chores(Timers<SpaceId>);

impl Chores {
    /// Schedules whatever was left undone when the node last stopped.
    pub(crate) fn start(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        let groups: Vec<_> =
            roster::all(&cx.txn)?.iter().map(|it| (it.space(), it.size())).collect();
        groups.into_iter().for_each(|(space, size)| self.schedule(cx, space, size));
        Ok(())
    }

    pub(crate) fn schedule(&mut self, cx: &mut Context<'_>, space: SpaceId, size: usize) {
        let spread = SPREAD_PER_MEMBER.mul_f64(size as f64 * cx.rng.random::<f64>());
        self.0.set_unless_set(space, cx.after(DELAY + spread));
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.0.next()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        while let Some(space) = self.0.pop_due(cx.now.uptime) {
            let Some(roster) = Roster::load(&cx.txn, space)? else { continue };
            if !roster.is_member(cx.me)? || roster.needs_newer_version()? {
                continue;
            }
            let (after, manages) = (roster.heads()?, roster.manages(cx.me)?);
            let is_witness = manages
                && joined::has_joined(&cx.txn, &roster, cx.me)?
                && roster.awaits_witness(cx.me)?;
            for vouch in vouches::take_owed(&mut cx.txn, cx.me, space)? {
                write::plain(cx, space, Body::Vouch(Vouch { after: after.clone(), ..vouch }))?;
            }
            if is_witness {
                write::roster_op(cx, space, RosterOp::Witness)?;
            }
            if manages {
                welcome(cx, space, None)?;
            }
        }
        Ok(())
    }
}

/// Repeats the details that some member has no key to, and gives the group a newcomer's `profile`.
pub(super) fn welcome(
    cx: &mut Context<'_>,
    space: SpaceId,
    profile: Option<RawBlock>,
) -> StoreResult<()> {
    let Some(roster) = Roster::load(&cx.txn, space)? else { return Ok(()) };
    let details = details::to_repeat(&cx.txn, &cx.identity, &roster)?;
    if !details.is_empty() || profile.is_some() {
        write::sealed(cx, space, &Content::Welcome(details, profile.map(Box::new)))?;
    }
    Ok(())
}
