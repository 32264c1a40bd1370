//! Fetching a backlog: each chain from one peer at a time, a page at a time.
//!
//! The receiver sets the pace, so neither side buffers more than a few pages. A peer who stalls, or
//! does not have what it disclosed, gets a *strike*: it is left alone for a while, and then asked
//! last. A peer who strips bodies is also asked last.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::time::Duration;

use super::fetches::{Asked, Fetches};
use super::lack::Lack;
use super::peer::Peer;
use super::serve::MOST_POSITIONS;
use super::{Sync, Timer};
use crate::format::block::Block;
use crate::format::id::{ChainId, Position, Space};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::{FetchId, Frame, Parcel, Wanted};
use crate::lace::Chain;
use crate::lace::context::Context;
use crate::lace::store::StoreResult;

/// How long we wait for a disclosed block to be pushed before fetching it, if some peer pushes its
/// chain.
const PUSH_WAIT: Duration = Duration::from_millis(1500);
/// How long a peer is left alone, for each strike.
const REST_PER_STRIKE: Duration = Duration::from_secs(2);
const MOST_STRIKES: u32 = 15;
/// The most pages of one chain that are asked for at a time.
const PAGES_AHEAD: usize = 8;
/// More posts than fit a page.
const BLOCKS_PER_PAGE: u64 = 512;

/// What fetching needs to know of a page, once its blocks have gone to the lace.
#[derive(Clone, Copy)]
pub(crate) struct PageSummary {
    last: Option<Position>,
    is_full: bool,
}

impl PageSummary {
    pub(crate) fn of(parcels: &[Parcel<Block>]) -> Self {
        let bytes: usize = parcels.iter().map(|parcel| parcel.block.raw().size()).sum();
        Self {
            last: parcels.last().map(|parcel| parcel.block.position()),
            is_full: bytes >= limits::PAGE_BYTES,
        }
    }
}

impl Sync {
    /// Starts fetching if `link` has just disclosed more of a chain than we hold. With
    /// `wait_for_push`, a block that may be pushed is waited for first.
    pub(super) fn compare(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        held: &Chain,
        wait_for_push: bool,
    ) -> StoreResult<()> {
        let is_under_way = self.fetching.contains_key(&held.id())
            || wait_for_push && self.awaited.contains_key(&held.id());
        match self.peers.get(&link) {
            Some(peer) if !is_under_way && peer.lack(cx, &self.horizon, held)?.is_some() => {
                self.fetch_missing(cx, held, wait_for_push)
            }
            _ => Ok(()),
        }
    }

    /// Looks for a peer who has the bodies of blocks of `held` that `sender` sent without them.
    pub(super) fn seek_bodies(
        &mut self,
        cx: &mut Context<'_>,
        held: &Chain,
        sender: Option<LinkId>,
    ) -> StoreResult<()> {
        for (link, peer) in &mut self.peers {
            if Some(*link) == sender {
                peer.fetches.note_failure(held.id(), cx.now.uptime);
            }
            if held.is_forked() {
                peer.fetches.ask_again(held.id().topic);
            }
        }
        self.fetch_missing(cx, held, false)
    }

    /// Asks every peer again for the bodies that `chain` lacks, since one more is wanted.
    pub(crate) fn seek_bodies_again(
        &mut self,
        cx: &mut Context<'_>,
        chain: ChainId,
    ) -> StoreResult<()> {
        self.peers.values_mut().for_each(|peer| peer.fetches.ask_again(chain.topic));
        self.announce(cx, chain);
        let held = Chain::load(&cx.txn, chain)?;
        self.fetch_missing(cx, &held, false)
    }

    /// Ends the wait for a push. If the awaited block has come, pushes are arriving, so any newer
    /// block is waited for too. Otherwise what we lack is fetched.
    pub(super) fn end_push_wait(
        &mut self,
        cx: &mut Context<'_>,
        chain: ChainId,
    ) -> StoreResult<()> {
        let Some((awaited, _)) = self.awaited.remove(&chain) else { return Ok(()) };
        let held = Chain::load(&cx.txn, chain)?;
        let pushes_arrive = held.locate(&cx.txn, awaited)?.is_some();
        self.fetch_missing(cx, &held, pushes_arrive)
    }

    /// Whether the fetch `id` asks for `chain` newest first, in a page that may end with `last` and leave a
    /// new floor.
    pub(crate) fn asked_for_newest(
        &self,
        link: LinkId,
        id: FetchId,
        chain: ChainId,
        last: Position,
    ) -> bool {
        let mut asked = self.peers.get(&link).into_iter().flat_map(|peer| &peer.fetches.asked);
        asked.any(|it| {
            (it.id, it.chain) == (id, chain)
                && matches!(it.wanted, Wanted::Back { head, is_first: true, .. } if head == last)
        })
    }

    pub(crate) fn on_page(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        id: FetchId,
        page: PageSummary,
    ) -> StoreResult<()> {
        self.postpone_checks(cx)?;
        let Some(Peer { fetches, .. }) = self.peers.get_mut(&link) else { return Ok(()) };
        let Some(at) = fetches.asked.iter().position(|asked| asked.id == id) else {
            return Ok(());
        };
        let Some(Asked { chain, wanted, may_be_stale, .. }) = fetches.asked.remove(at) else {
            return Ok(());
        };
        if fetches.under_way(chain) == 0 {
            self.fetching.remove(&chain);
        }
        // Only an answer to the oldest fetch counts as progress, or the peer could ignore one fetch
        // for ever.
        match fetches.asked.is_empty() {
            true => self.timers.cancel(Timer::Stall(link)),
            false if at == 0 => {
                self.timers.set(Timer::Stall(link), cx.after(fetches.stall_timeout()))
            }
            false => {}
        }

        let held = Chain::load(&cx.txn, chain)?;
        let cut_short_at = page.last.filter(|_| page.is_full);
        let mut finished = true;
        match wanted {
            Wanted::Bodies(asked) => {
                let last =
                    cut_short_at.filter(|last| asked.contains(last)).or(asked.last().copied());
                fetches
                    .bodies_asked
                    .extend(last.filter(|_| !may_be_stale).map(|last| (chain, last)));
                if page.last.is_none() || may_be_stale {
                    fetches.note_failure(chain, cx.now.uptime);
                }
            }
            Wanted::Blocks { head, .. } => {
                let before = fetches.resume.remove(&chain);
                finished = held.locate(&cx.txn, head)?.is_some();
                let further = cut_short_at
                    .filter(|last| before.is_none_or(|before| before.index < last.index));
                match further {
                    _ if finished => {}
                    Some(last) if held.locate(&cx.txn, last)?.is_some() => {
                        _ = fetches.resume.insert(chain, last)
                    }
                    _ if held.above(head).is_none() => self.strike(cx, link, [chain]),
                    _ if may_be_stale => {}
                    _ => fetches.note_in_vain(chain, head),
                }
            }
            Wanted::Back { head, is_first: true, .. } => {
                finished = held.locate(&cx.txn, head)?.is_some();
                // A private block may have to wait for those before it, and a public one may be too old.
                let is_declined = chain.topic.space != Space::Public
                    || page.last == Some(head) && held.has_floor_above(head.index);
                match is_declined {
                    _ if finished => {}
                    true => fetches.note_in_vain(chain, head),
                    false => self.strike(cx, link, [chain]),
                }
            }
            Wanted::Back { head, .. } if page.last != Some(head) && !may_be_stale => {
                fetches.note_in_vain(chain, head)
            }
            Wanted::Back { .. } | Wanted::Further => match (page.is_full, fetches.under_way(chain))
            {
                (true, 1..) => self.ask_ahead(cx, link, &held)?,
                (false, _) if held.has_floor() => fetches.note_failure(chain, cx.now.uptime),
                _ => {}
            },
        }
        self.fetch_missing(cx, &held, finished)?;
        self.fetch_queued(cx, link)
    }

    /// Gives up on a peer that has stalled, and fetches its chains elsewhere. If its pages come
    /// after all, their blocks are still taken.
    pub(super) fn on_stall(&mut self, cx: &mut Context<'_>, link: LinkId) -> StoreResult<()> {
        let unfinished =
            self.peers.get_mut(&link).map(|peer| peer.fetches.abandon()).unwrap_or_default();
        self.strike(cx, link, unfinished.iter().copied());
        self.fetch_elsewhere(cx, link, unfinished)
    }

    pub(super) fn fetch_elsewhere(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        chains: BTreeSet<ChainId>,
    ) -> StoreResult<()> {
        self.fetching.retain(|_, from| *from != link);
        chains.into_iter().try_for_each(|chain| {
            let chain = Chain::load(&cx.txn, chain)?;
            self.fetch_missing(cx, &chain, false)
        })
    }

    pub(super) fn fetch_queued(&mut self, cx: &mut Context<'_>, link: LinkId) -> StoreResult<()> {
        while let Some(peer) = self.peers.get_mut(&link)
            && let Some(&(urgency, chain)) = peer.fetches.queued.first()
            && peer.fetches.is_free_for(urgency, cx.now.uptime)
        {
            peer.fetches.queued.pop_first();
            let chain = Chain::load(&cx.txn, chain)?;
            self.fetch_missing(cx, &chain, false)?;
        }
        Ok(())
    }

    fn strike(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        chains: impl IntoIterator<Item = ChainId>,
    ) {
        let Some(Peer { fetches, .. }) = self.peers.get_mut(&link) else { return };
        fetches.failed.extend(chains.into_iter().map(|chain| (chain, cx.now.uptime)));
        fetches.strikes = MOST_STRIKES.min(fetches.strikes + 1);
        fetches.resting_until = cx.after(REST_PER_STRIKE * fetches.strikes);
        self.timers.set(Timer::Rested(link), fetches.resting_until);
    }

    /// Asks the best peer for what we lack of a chain. With `wait_for_push`, a block that is likely
    /// to be pushed is waited for first.
    pub(super) fn fetch_missing(
        &mut self,
        cx: &mut Context<'_>,
        held: &Chain,
        wait_for_push: bool,
    ) -> StoreResult<()> {
        let chain = held.id();
        if self.fetching.contains_key(&chain) {
            return Ok(());
        }
        let Some((link, lack)) = self.best_peer(cx, held)? else { return Ok(()) };

        let pushable = held.extent() + 1..=held.extent() + limits::PUSH_WINDOW as u64;
        if let Lack::Path(head) | Lack::Newest(head) = lack
            && wait_for_push
            && pushable.contains(&head.index.length())
            && (self.sources.contains_key(&chain) || self.author_is_linked(chain))
        {
            self.awaited.entry(chain).or_insert((head, link));
            self.timers.no_later_than(Timer::PushWait(chain), cx.after(PUSH_WAIT));
            return Ok(());
        }

        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let (may_tell, fetches) = (peer.may_be_told(chain.topic), &mut peer.fetches);
        let urgency = lack.urgency(chain.topic.space);
        if !fetches.is_free_for(urgency, cx.now.uptime) {
            fetches.queued.insert((urgency, chain));
            return Ok(());
        }
        // The last place is for where the previous page ended.
        let most = if may_tell { MOST_POSITIONS - 1 } else { 0 };
        let back = |head: Position, is_first| -> StoreResult<_> {
            Ok(Wanted::Back {
                head,
                held: held.landmarks(&cx.txn, head.index, most, false)?,
                is_first,
            })
        };
        let goes_on = matches!(lack, Lack::Below(_));
        let wanted = match lack {
            Lack::Bodies(missing) => Wanted::Bodies(missing),
            Lack::Newest(head) => back(head, true)?,
            Lack::Below(floor) => back(floor.below, false)?,
            Lack::Path(head) => {
                let mut held = held.landmarks(&cx.txn, head.index, most, true)?;
                held.extend(fetches.resume.get(&chain));
                Wanted::Blocks { head, held }
            }
        };
        self.ask(cx, link, chain, wanted);
        if goes_on { self.ask_ahead(cx, link, held) } else { Ok(()) }
    }

    /// Asks for further pages of a chain that is coming newest first, as long as it surely has them and no
    /// other chain is waiting. So one long chain keeps a link as busy as many short ones do.
    fn ask_ahead(&mut self, cx: &mut Context<'_>, link: LinkId, held: &Chain) -> StoreResult<()> {
        let Some(index) = held.floors().map(|floor| floor.below.index).max() else { return Ok(()) };
        let lacking = index.length() - held.last_below(index).map_or(0, |last| last.length());
        let pages = lacking.div_ceil(BLOCKS_PER_PAGE).min(PAGES_AHEAD as u64) as usize;
        let has_room =
            |it: &Fetches| it.queued.is_empty() && !it.is_full() && it.under_way(held.id()) < pages;
        if self.horizon(cx, held, index)?.is_none() {
            while self.peers.get(&link).is_some_and(|peer| has_room(&peer.fetches)) {
                self.ask(cx, link, held.id(), Wanted::Further);
            }
        }
        Ok(())
    }

    fn ask(&mut self, cx: &mut Context<'_>, link: LinkId, chain: ChainId, wanted: Wanted) {
        let Some(Peer { fetches, .. }) = self.peers.get_mut(&link) else { return };
        fetches.last_id.0 += 1;
        cx.tell(link, Frame::Fetch(fetches.last_id, chain, wanted.clone()));
        fetches.asked.push_back(Asked { id: fetches.last_id, chain, wanted, may_be_stale: false });
        self.timers.no_later_than(Timer::Stall(link), cx.after(fetches.stall_timeout()));
        self.fetching.insert(chain, link);
    }

    fn best_peer(&self, cx: &Context<'_>, held: &Chain) -> StoreResult<Option<(LinkId, Lack)>> {
        let chain = held.id();
        let mut candidates = Vec::new();
        for (link, peer) in &self.peers {
            candidates.extend(peer.lack(cx, &self.horizon, held)?.map(|lack| (*link, peer, lack)));
        }
        let best = candidates.into_iter().min_by_key(|(link, peer, _)| {
            let fetches = &peer.fetches;
            let trust = (
                fetches.resting_until > cx.now.uptime,
                !peer.may_be_told(chain.topic),
                fetches.failed.get(&chain),
                fetches.strikes,
            );
            let is_source =
                fetches.resume.contains_key(&chain) || self.sources.get(&chain) == Some(link);
            (trust, fetches.is_full(), !is_source, Reverse(peer.length(chain)), fetches.asked.len())
        });
        Ok(best.map(|(link, _, lack)| (link, lack)))
    }
}
