//! Getting a dispatch to its addressee, and their answer back.
//!
//! It goes on a direct link, or back along the [`route`] that the addressee's message came. Each node on the way
//! keeps it, within a [`budget`], until the signed answer comes by. Nothing else is acknowledged: a node sends
//! what it keeps once on each link, and again if it is told of a delay.

mod budget;
mod route;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use self::budget::{Budget, Budgets};
use crate::format::block::Block;
use crate::format::id::AgentId;
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Uptime;
use crate::format::view::Hindrance;
use crate::format::wire::{Delay, Dispatch, DispatchFrame, Frame, Reception, Signed, Slip};
use crate::lace::store::StoreResult;
use crate::lace::sync::Sync;
use crate::peers::links::{Links, Sender};
use crate::peers::relations;
use crate::state::addressed::inbox::{self, Judgement};
use crate::state::addressed::queue::{self, Entry, Load, Source, Way};
use crate::state::addressed::{self, Fate};
use crate::state::social::follow;
use crate::state::{Context, lock_out, readers};

/// How long after a change of links or follows the queue is gone through again.
const SOON: Duration = Duration::from_secs(3);
/// How long after a delay.
const AFTER_A_DELAY: Duration = Duration::from_secs(5 * 60);
/// How long after its addressee first says that they lack what it answers, which is most likely on its way. If
/// they say so again, it waits for a new link or for [`BETWEEN_SWEEPS`], since that may never come.
const AFTER_A_DOUBT: Duration = Duration::from_secs(30);
/// And how often in any case, to drop what has expired.
const BETWEEN_SWEEPS: Duration = Duration::from_secs(24 * 60 * 60);

/// The most weight that we carry for one reader, for one friend, and in all.
const CARRIED_FOR_A_READER: u32 = 256;
const CARRIED_FOR_A_FRIEND: u32 = 4096;
const CARRIED: u32 = 16_384;

#[derive(Default)]
pub(crate) struct Dispatcher {
    /// For each dispatch in the queue, the links on which it has been sent or has come.
    exchanged: BTreeMap<Slip, BTreeSet<LinkId>>,
    /// Those of them on which it has to be sent again, and when.
    delayed: BTreeSet<(Slip, LinkId)>,
    /// The dispatches of which their addressee has said that they lack what it answers.
    doubted: BTreeSet<Slip>,
    retry: Option<Uptime>,
    review: Option<Uptime>,
    budgets: Budgets,
}

fn tell(cx: &mut Context<'_>, link: LinkId, frame: DispatchFrame) {
    cx.tell(link, Frame::Dispatch(frame));
}

impl Dispatcher {
    /// Has the queue gone through again soon, since there may be a new way for something in it.
    pub(crate) fn review_soon(&mut self, cx: &Context<'_>) -> StoreResult<()> {
        if !queue::is_empty(&cx.txn)? {
            self.review = Some(self.review.map_or(cx.after(SOON), |at| at.min(cx.after(SOON))));
        }
        Ok(())
    }

    /// Sends what waits and can go on a new link. A stranger gets only what is for them.
    pub(crate) fn greet(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        from: Sender,
    ) -> StoreResult<()> {
        if queue::is_empty(&cx.txn)? {
            return Ok(());
        }
        let only = relations::is_stranger(cx, from.agent)?.then_some(from.agent);
        queue::all(&cx.txn, only)?
            .into_iter()
            .try_for_each(|(slip, entry)| self.offer(cx, links, (slip, &entry), Some(from.link)))
    }

    /// Sends a dispatch that has just been queued.
    pub(crate) fn send(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        slip: Slip,
    ) -> StoreResult<()> {
        self.review.get_or_insert(cx.after(BETWEEN_SWEEPS));
        let Some(entry) = queue::get(&cx.txn, slip)? else { return Ok(()) };
        self.offer(cx, links, (slip, &entry), None)
    }

    fn offer(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        (slip, entry): (Slip, &Entry),
        among: Option<LinkId>,
    ) -> StoreResult<()> {
        let mut hops = route::next_hops(cx, links, (slip, entry), among)?;
        hops.retain(|link| self.exchanged.get(&slip).is_none_or(|it| !it.contains(link)));
        let dispatch = match hops.first().map(|_| queue::load(&cx.txn, slip, entry)).transpose()? {
            Some(Some(Load::Dispatch(dispatch))) => dispatch,
            Some(None) => return self.remove(cx, slip).map(drop),
            _ => return Ok(()),
        };
        for link in hops {
            self.exchanged.entry(slip).or_default().insert(link);
            tell(cx, link, DispatchFrame::Dispatch(dispatch.clone()));
        }
        Ok(())
    }

    pub(crate) fn on_frame(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        from: Sender,
        frame: DispatchFrame<Block>,
    ) -> StoreResult<()> {
        match frame {
            DispatchFrame::Dispatch(dispatch) => self.on_dispatch(cx, links, from, *dispatch),
            DispatchFrame::Reception(reception) => {
                self.on_reception(cx, links, from.link, reception)
            }
            DispatchFrame::Delayed(slip, why) => self.on_delay(cx, links, from.link, slip, why),
        }
    }

    fn on_dispatch(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        from @ Sender { link, agent, .. }: Sender,
        dispatch: Dispatch<Block>,
    ) -> StoreResult<()> {
        let (slip, weight) = (dispatch.slip(), queue::weight(&dispatch.to_raw()));
        let budget = match relations::is_stranger(cx, agent)? {
            false => Budget::Peer(agent),
            true if readers::authors_of(&cx.txn, agent)?.is_empty() => return Ok(()),
            true => Budget::Reader(agent),
        };
        let delay = match inbox::block_of(&dispatch) {
            None => None,
            Some(_) if !self.budgets.spend(cx.now.uptime, &[budget], weight) => {
                Some(if slip.to == cx.me { Delay::Quota } else { Delay::Way })
            }
            Some(block) if slip.to == cx.me => self.receive(cx, from, (block, dispatch), weight)?,
            Some(block) => self.carry(cx, links, (from, budget), (block, dispatch), weight)?,
        };
        delay.inspect(|why| tell(cx, link, DispatchFrame::Delayed(slip, *why)));
        Ok(())
    }

    /// Answers a dispatch that is for us, or says why that has to wait.
    fn receive(
        &mut self,
        cx: &mut Context<'_>,
        Sender { link, agent, .. }: Sender,
        (block, dispatch): (Block, Dispatch<Block>),
        weight: u32,
    ) -> StoreResult<Option<Delay>> {
        let (slip, author) = (dispatch.slip(), block.author());
        let judgement = inbox::judge(&cx.txn, cx.me, &block)?;
        if judgement == Judgement::Welcome && !follow::follows(&cx.txn, cx.me, author)? {
            let is_known = follow::is_followed_by_a_friend(&cx.txn, cx.me, author)?;
            let budgets = [Budget::Author(author), Budget::Strangers];
            if !self.budgets.spend(cx.now.uptime, &budgets[..if is_known { 1 } else { 2 }], weight)
            {
                return Ok(Some(Delay::Quota));
            }
        }
        match judgement {
            Judgement::Unrelated => return Ok(Some(Delay::Unrelated)),
            Judgement::Owed | Judgement::Welcome => {
                queue::leave_trail(&mut cx.txn, &block, agent);
                inbox::keep(cx, block, dispatch)?
            }
            Judgement::Known | Judgement::Declined => {}
        }
        let reception = Reception { slip, is_taken: judgement != Judgement::Declined };
        tell(cx, link, DispatchFrame::Reception(Signed::sign(&cx.identity, reception).into()));
        Ok(None)
    }

    /// Keeps a dispatch for someone else and passes it on, or says why that has to wait.
    fn carry(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        (from, budget): (Sender, Budget),
        (block, dispatch): (Block, Dispatch<Block>),
        weight: u32,
    ) -> StoreResult<Option<Delay>> {
        let slip = dispatch.slip();
        if let Some(entry) = queue::get(&cx.txn, slip)? {
            self.exchanged.entry(slip).or_default().insert(from.link);
            if let Some(Load::Answered(reception)) = queue::load(&cx.txn, slip, &entry)? {
                self.remove(cx, slip)?;
                tell(cx, from.link, DispatchFrame::Reception(reception));
            }
            return Ok(None);
        }
        let way = Way::to(&cx.txn, cx.me, slip.to, dispatch.about)?;
        let Some(hops) = dispatch.hops.min(limits::DISPATCH_HOPS).checked_sub(1) else {
            return Ok(None);
        };
        if !route::carries_for(cx, from.agent, (slip.to, &way))?
            || inbox::is_shut_out(&cx.txn, dispatch.block.author())?
                && !inbox::is_a_delete(&dispatch.block)
        {
            return Ok(None);
        }
        let is_reader = matches!(budget, Budget::Reader(_));
        let most = if is_reader { CARRIED_FOR_A_READER } else { CARRIED_FOR_A_FRIEND };
        if queue::carried_for(&cx.txn, Some(from.agent))? + weight > most
            || queue::carried_for(&cx.txn, None)? + weight > CARRIED
            || is_reader && !self.budgets.spend(cx.now.uptime, &[Budget::Readers], weight)
        {
            return Ok(Some(Delay::Way));
        }
        queue::leave_trail(&mut cx.txn, &block, from.agent);
        queue::carry(cx, from.agent, &Dispatch { hops, ..dispatch }, way)?;
        self.exchanged.entry(slip).or_default().insert(from.link);
        self.send(cx, links, slip).map(|()| None)
    }

    fn on_reception(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        link: LinkId,
        reception: Box<Signed<Reception>>,
    ) -> StoreResult<()> {
        let Reception { slip, is_taken } = **reception;
        let Some(entry) = queue::get(&cx.txn, slip)? else { return Ok(()) };
        if !lock_out::is_current(&cx.txn, slip.to, reception.succession())? {
            return Ok(());
        }
        let mut told = self.exchanged.remove(&slip).unwrap_or_default();
        told.retain(|other| links.get(*other).is_some());
        for other in told.iter().filter(|other| **other != link) {
            tell(cx, *other, DispatchFrame::Reception(reception.clone()));
        }
        match entry.source {
            Source::Peer(from, _) if !links.with(from).any(|(id, _)| told.contains(&id)) => {
                queue::keep_answer(&mut cx.txn, reception);
                Ok(())
            }
            _ => {
                let fate = if is_taken { Fate::Taken } else { Fate::Hindered(Hindrance::Declined) };
                self.end(cx, slip, Some(fate))
            }
        }
    }

    /// Has a dispatch sent again later, and passes the reason back to whoever handed it to us.
    fn on_delay(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        link: LinkId,
        slip: Slip,
        why: Delay,
    ) -> StoreResult<()> {
        let was_sent = self.exchanged.get(&slip).is_some_and(|links| links.contains(&link));
        let Some(entry) = queue::get(&cx.txn, slip)?.filter(|_| was_sent) else { return Ok(()) };
        if !self.delayed.insert((slip, link)) {
            return Ok(());
        }
        let at = cx.after(match why {
            Delay::Unrelated if self.doubted.insert(slip) => AFTER_A_DOUBT,
            Delay::Unrelated => BETWEEN_SWEEPS,
            Delay::Quota | Delay::Way => AFTER_A_DELAY,
        });
        self.retry = Some(self.retry.map_or(at, |earlier| earlier.min(at)));
        match entry.source {
            Source::Peer(from, _) => {
                let back = links.established_with(from).filter(|(back, _)| *back != link);
                back.inspect(|(back, _)| tell(cx, *back, DispatchFrame::Delayed(slip, why)));
                Ok(())
            }
            Source::Own(subject) => {
                let why = match why {
                    Delay::Quota => Hindrance::Quota,
                    Delay::Way => Hindrance::Way,
                    Delay::Unrelated => Hindrance::Unrelated,
                };
                subject.map_or(Ok(()), |it| {
                    addressed::settle(cx, (it, slip.to), Some(Fate::Hindered(why)))
                })
            }
        }
    }

    /// Ends the wait for whatever of ours `peer` has now disclosed, having got it with our chain.
    pub(crate) fn on_disclosure(
        &mut self,
        cx: &mut Context<'_>,
        sync: &Sync,
        (link, peer): (LinkId, AgentId),
    ) -> StoreResult<()> {
        for (slip, _) in queue::all(&cx.txn, Some(peer))? {
            if sync.has_disclosed(&cx.txn, link, slip.chain, slip.position)? {
                self.end(cx, slip, Some(Fate::Taken))?;
            }
        }
        Ok(())
    }

    fn end(&mut self, cx: &mut Context<'_>, slip: Slip, fate: Option<Fate>) -> StoreResult<()> {
        match self.remove(cx, slip)?.map(|entry| entry.source) {
            Some(Source::Own(Some(subject))) => addressed::settle(cx, (subject, slip.to), fate),
            _ => Ok(()),
        }
    }

    fn remove(&mut self, cx: &mut Context<'_>, slip: Slip) -> StoreResult<Option<Entry>> {
        self.exchanged.remove(&slip);
        queue::remove(&mut cx.txn, slip)
    }

    pub(crate) fn link_ended(&mut self, cx: &Context<'_>, link: LinkId) -> StoreResult<()> {
        let mut was_used = false;
        for links in self.exchanged.values_mut() {
            was_used |= links.remove(&link);
        }
        if was_used { self.review_soon(cx) } else { Ok(()) }
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.retry.into_iter().chain(self.review).min()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        if self.deadline().is_none_or(|at| at > cx.now.uptime) {
            return Ok(());
        } else if self.retry.take_if(|at| *at <= cx.now.uptime).is_some() {
            for (slip, link) in std::mem::take(&mut self.delayed) {
                self.exchanged.entry(slip).and_modify(|links| _ = links.remove(&link));
            }
        }
        let all = queue::all(&cx.txn, None)?;
        self.review = (!all.is_empty()).then(|| cx.after(BETWEEN_SWEEPS));
        self.exchanged.retain(|slip, _| all.binary_search_by_key(slip, |it| it.0).is_ok());
        self.doubted.retain(|slip| self.exchanged.contains_key(slip));
        for (slip, entry) in all {
            if entry.until > cx.now.wall {
                self.offer(cx, links, (slip, &entry), None)?;
            } else {
                // A friend who is never linked with us has most likely had it from another.
                let is_lost = !route::goes_by_chain(cx, slip, &entry)?;
                self.end(cx, slip, is_lost.then_some(Fate::Hindered(Hindrance::Expired)))?;
            }
        }
        Ok(())
    }
}
