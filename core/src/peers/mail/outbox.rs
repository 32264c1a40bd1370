//! The sender's side: what each friend is owed, and when to seal its [`Series`] of envelopes and offer
//! that to carriers.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::letter::{self, Spaces};
use super::offers::{self, Offers};
use super::series::{self, Series};
use crate::format::changes::Subject;
use crate::format::id::{AgentId, SpaceId};
use crate::format::io::LinkId;
use crate::format::time::{Timers, Uptime};
use crate::format::wire::Label;
use crate::lace::store::{StoreResult, Table, Tag};
use crate::peers::links::Links;
use crate::peers::marks;
use crate::state::social::follow;
use crate::state::{Context, private};

/// How long to gather further messages before sealing an envelope for a friend who is offline.
const BATCH_DELAY: Duration = Duration::from_millis(300);
/// How long a linked friend may be silent before we use a carrier anyway, since a link can be dead
/// for a while without our noticing.
const SILENCE_TIMEOUT: Duration = Duration::from_secs(3);

const OUTBOX: Table<AgentId, Entry> = Table::new(Tag::Outbox);

#[derive(Default, Serialize, Deserialize)]
struct Entry {
    /// The spaces of which the friend may lack something.
    written: BTreeSet<SpaceId>,
    /// The spaces for which we owe the friend a receipt: a letter of theirs brought blocks, and
    /// they have not heard from us since.
    receipts: BTreeSet<SpaceId>,
    /// The groups that we or the friend are no longer in, which the friend may not know. No receipt
    /// comes for such news.
    partings: BTreeSet<SpaceId>,
    /// Whether the series may have to begin again, because of what the friend has since said that
    /// they hold, or because someone has left a group.
    stale: bool,
    /// The spaces in which we have signed a mark for the friend, which they may lack.
    marks: BTreeSet<SpaceId>,
}

#[derive(Default)]
pub(crate) struct Outbox {
    timers: Timers<AgentId>,
    pub(crate) offers: Offers,
}

impl Outbox {
    /// Records that we have written in `space`, for each friend to whom that space is carried.
    pub(crate) fn wrote(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        space: SpaceId,
    ) -> StoreResult<()> {
        for friend in private::correspondents(&cx.txn, cx.me, space)? {
            // A deleted message must not stay in an envelope, so its series is sealed again.
            if cx.changes.has(Subject::Erased) {
                series::discard(&mut cx.txn, friend)?;
            }
            self.change(cx, links, friend, |entry| _ = entry.written.insert(space))?;
        }
        Ok(())
    }

    /// Records that we or these `people` are out of a group, so that a letter tells them. Those who
    /// are linked are skipped, since they learn of it on the link.
    pub(crate) fn parted(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        space: SpaceId,
        people: &[AgentId],
    ) -> StoreResult<()> {
        for &friend in people.iter().filter(|&&person| links.established_with(person).is_none()) {
            if follow::follows(&cx.txn, cx.me, friend)? {
                self.change(cx, links, friend, |entry| {
                    entry.partings.insert(space);
                    entry.stale = true;
                })?;
            }
        }
        Ok(())
    }

    /// Records that we have a new mark for each of these people, if its space is carried to them.
    pub(crate) fn marked(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        marks: Vec<(SpaceId, AgentId)>,
    ) -> StoreResult<()> {
        for (space, friend) in marks {
            if private::correspondents(&cx.txn, cx.me, space)?.contains(&friend) {
                self.change(cx, links, friend, |entry| _ = entry.marks.insert(space))?;
            }
        }
        Ok(())
    }

    /// Records that we have deleted a message in `space`, which our chain no longer reaches. Those
    /// of `people` who have ever been friends of ours get the delete in a letter.
    pub(crate) fn deleted_late(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        space: SpaceId,
        people: &[AgentId],
    ) -> StoreResult<()> {
        for &friend in people {
            if follow::has_ever_followed(&cx.txn, cx.me, friend)? {
                series::discard(&mut cx.txn, friend)?;
                self.change(cx, links, friend, |entry| _ = entry.partings.insert(space))?;
            }
        }
        Ok(())
    }

    /// Handles a letter from `friend`. `sections` says, for each space in it, whether it brought
    /// blocks or listed some that we lack. Only those that did need a receipt. The letter's own
    /// receipts may leave room in our envelope for more blocks, or show that the friend has lost some.
    pub(crate) fn heard_from(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        friend: AgentId,
        sections: BTreeMap<SpaceId, bool>,
    ) -> StoreResult<()> {
        self.change(cx, links, friend, |entry| {
            entry.written.extend(sections.keys());
            entry.receipts.extend(sections.keys());
            entry.receipts.retain(|space| sections.get(space) != Some(&false));
            entry.stale = true;
        })
    }

    /// Records that `friend` has disclosed `space` on a link. They then need no receipt for it, and
    /// are getting our blocks directly, so the next envelope is put off.
    pub(crate) fn on_disclosed(
        &mut self,
        cx: &mut Context<'_>,
        friend: AgentId,
        space: SpaceId,
    ) -> StoreResult<()> {
        let Some(mut entry) = OUTBOX.get(&cx.txn, &friend)? else { return Ok(()) };
        if entry.receipts.remove(&space) | !std::mem::replace(&mut entry.stale, true) {
            OUTBOX.put(&mut cx.txn, &friend, &entry);
        }
        self.timers.set(friend, cx.after(SILENCE_TIMEOUT));
        Ok(())
    }

    /// Schedules another carrier for each envelope that was offered on `link` and not accepted.
    pub(crate) fn link_lost(&mut self, cx: &Context<'_>, link: LinkId) {
        for friend in self.offers.forget_link(link) {
            self.timers.no_later_than(friend, cx.after(BATCH_DELAY));
        }
    }

    /// Schedules every envelope to be offered again, and forgets refusals. There may be a new
    /// carrier, or one who refused may have learnt since that the parties are friends.
    pub(crate) fn retry_all(&mut self, cx: &Context<'_>, links: &Links) -> StoreResult<()> {
        self.offers.forget_refusals();
        for entry in OUTBOX.scan(&cx.txn, ()) {
            self.wake(cx, links, entry?.0);
        }
        Ok(())
    }

    /// Handles a carrier's word that they hold a series up to the envelope with this label.
    pub(crate) fn held(
        &mut self,
        cx: &mut Context<'_>,
        carrier: (LinkId, AgentId),
        label: Label,
    ) -> StoreResult<()> {
        if self.offers.held(cx, carrier, label)? {
            self.timers.no_later_than(label.to, cx.now.uptime);
        }
        Ok(())
    }

    /// Handles the word of the carrier on `link` that they will not take the envelope with this label.
    pub(crate) fn refused(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        label: Label,
    ) -> StoreResult<()> {
        if self.offers.refused(&cx.txn, link, label)? {
            cx.changes.note(Subject::Network);
            self.timers.no_later_than(label.to, cx.now.uptime);
        }
        Ok(())
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.timers.next()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        while let Some(friend) = self.timers.pop_due(cx.now.uptime) {
            self.post(cx, links, friend)?;
        }
        Ok(())
    }

    fn change(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        friend: AgentId,
        change: impl FnOnce(&mut Entry),
    ) -> StoreResult<()> {
        self.wake(cx, links, friend);
        expire(cx, friend)?;
        OUTBOX.update(&mut cx.txn, &friend, change)
    }

    fn wake(&mut self, cx: &Context<'_>, links: &Links, friend: AgentId) {
        let pause =
            if links.established_with(friend).is_some() { SILENCE_TIMEOUT } else { BATCH_DELAY };
        self.timers.no_later_than(friend, cx.after(pause));
    }

    /// Brings the series for `to` up to date, and offers it to carriers.
    fn post(&mut self, cx: &mut Context<'_>, links: &Links, to: AgentId) -> StoreResult<()> {
        expire(cx, to)?;
        let Some(mut entry) = OUTBOX.get(&cx.txn, &to)? else { return Ok(()) };
        for space in std::mem::take(&mut entry.written) {
            entry.written.extend(letter::is_owed(&cx.txn, cx.me, to, space)?.then_some(space));
        }
        for space in std::mem::take(&mut entry.marks) {
            let is_pending = marks::own(cx, space, to)?.is_some_and(|(_, is_pending)| is_pending);
            entry
                .marks
                .extend((is_pending && follow::follows(&cx.txn, cx.me, to)?).then_some(space));
        }
        if links.established_with(to).is_some() {
            entry.partings.clear();
        }
        let owed = &entry.written | &entry.partings;
        let spaces = Spaces { all: &(&owed | &entry.receipts) | &entry.marks, owed };
        if spaces.all.is_empty() {
            OUTBOX.remove(&mut cx.txn, &to);
            self.offers.forget_series(to);
            return series::discard(&mut cx.txn, to);
        }

        let mut series = Series::load(&cx.txn, to)?;
        let carriers = offers::carriers(&cx.txn, links, (cx.me, to), series.as_ref())?;
        if !carriers.is_empty() {
            // A mark alone is no reason to begin again, or each receipt would be answered with it.
            let has_more = !spaces.owed.is_empty() || !entry.receipts.is_empty();
            let may_be_stale = has_more && std::mem::take(&mut entry.stale);
            let (sealed, is_new) = Series::seal(cx, to, &spaces, may_be_stale)?;
            if is_new {
                self.offers.forget_series(to);
            }
            series = Some(sealed);
        }
        OUTBOX.put(&mut cx.txn, &to, &entry);
        let Some(series) = series else { return Ok(()) };
        self.timers.set(to, cx.after(series.time_left(cx.now.wall)));
        if self.offers.make(cx, to, &series, &carriers)? {
            self.timers.no_later_than(to, cx.after(SILENCE_TIMEOUT));
        }
        Ok(())
    }
}

/// Forgets the series for `to` once it is so old that its carriers have dropped it. The receipts
/// that we owe are dropped too: by then the friend sends their blocks again, which calls for a new
/// one. A series under a key that has been replaced is forgotten too, and all that it said is still owed.
fn expire(cx: &mut Context<'_>, to: AgentId) -> StoreResult<()> {
    match Series::load(&cx.txn, to)? {
        Some(series) if series.time_left(cx.now.wall).is_zero() => series.expire(cx)?,
        Some(series) if !series.has_current_keys(cx)? => return series.expire(cx),
        _ => return Ok(()),
    }
    OUTBOX.update(&mut cx.txn, &to, |entry| {
        (entry.receipts, entry.partings, entry.marks) = Default::default();
    })
}
