//! Fetching a backlog: each chain from one peer at a time, a page at a time.
//!
//! The receiver sets the pace, so neither side buffers more than a few pages. A peer who stalls, or
//! does not have what it disclosed, gets a *strike*: it is left alone for a while, and then asked
//! last. A peer who strips bodies is also asked last.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::time::Duration;

use super::peer::Peer;
use super::{Sync, Timer};
use crate::format::block::Block;
use crate::format::id::{ChainId, Position, Topic};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Uptime;
use crate::format::wire::{FetchId, Frame, Parcel, Wanted};
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{self, Chain};

/// How long we wait for a disclosed block to be pushed before fetching it, if some peer pushes its
/// chain.
const PUSH_WAIT: Duration = Duration::from_millis(1500);
/// How long a page may take. The timeout grows with each strike, so that a slow link succeeds in
/// the end.
const STALL_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a peer is left alone, for each strike.
const REST_PER_STRIKE: Duration = Duration::from_secs(2);
const MOST_STRIKES: u32 = 15;

/// Our fetching from one peer.
#[derive(Default)]
pub(super) struct Fetches {
    /// The fetches that have not been answered, the oldest first.
    asked: VecDeque<Asked>,
    last_id: FetchId,
    /// Chains to fetch from this peer when it is free.
    queued: BTreeSet<ChainId>,
    /// For each backlog that needs more pages, the last block of the latest page.
    resume: BTreeMap<ChainId, Position>,
    /// The last missing body that this peer has been asked for.
    bodies_asked: BTreeMap<ChainId, Position>,
    /// When this peer last failed us on each chain. The peer that failed longest ago is asked
    /// first, so that bad peers, however many, cannot keep a good one from being asked.
    failed: BTreeMap<ChainId, Uptime>,
    strikes: u32,
    resting_until: Uptime,
}

struct Asked {
    id: FetchId,
    chain: ChainId,
    wanted: Wanted,
    /// Whether the peer may have gained bodies, or our access may have changed, since we asked. The
    /// answer may then be out of date.
    may_be_stale: bool,
}

impl Fetches {
    /// Drops everything asked or queued, and returns the chains concerned.
    pub(super) fn abandon(&mut self) -> BTreeSet<ChainId> {
        let mut chains = std::mem::take(&mut self.queued);
        chains.extend(self.asked.drain(..).map(|asked| asked.chain));
        chains
    }

    /// The chains that are asked for or queued.
    pub(super) fn chains(&self) -> impl Iterator<Item = ChainId> {
        self.asked.iter().map(|asked| asked.chain).chain(self.queued.iter().copied())
    }

    /// Forgets which bodies of `topic` this peer has been asked for in vain, since it may be able
    /// to give them now.
    pub(super) fn ask_again_for_bodies(&mut self, topic: Topic) {
        self.bodies_asked.retain(|chain, _| chain.topic != topic);
        self.asked.iter_mut().for_each(|asked| asked.may_be_stale |= asked.chain.topic == topic);
    }

    fn is_full(&self) -> bool {
        self.asked.len() >= limits::FETCHES_PER_LINK
    }

    fn is_free(&self, now: Uptime) -> bool {
        !self.is_full() && self.resting_until <= now
    }

    fn stall_timeout(&self) -> Duration {
        STALL_TIMEOUT * (1 + self.strikes)
    }
}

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

/// What one peer has of a chain that we lack.
enum Lack {
    Head(Position),
    Bodies(Vec<Position>),
}

impl Peer {
    fn lack(&self, txn: &Txn<'_>, held: &Chain) -> StoreResult<Option<Lack>> {
        let chain = held.id();
        let Some(belief) = self.belief(chain).filter(|_| self.gives(chain.topic)) else {
            return Ok(None);
        };
        for head in &belief.heads {
            if held.locate(txn, *head)?.is_none() {
                return Ok(Some(Lack::Head(*head)));
            }
        }
        if held.gaps.opened == held.gaps.closed || !self.may_be_told(chain.topic) {
            return Ok(None);
        }
        let after = self.fetches.bodies_asked.get(&chain).copied();
        let mut missing = lace::missing_bodies(txn, chain, after, limits::BODIES_PER_FETCH)?;
        missing.retain(|position| position.index.length() <= belief.length);
        Ok((!missing.is_empty()).then_some(Lack::Bodies(missing)))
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
            Some(peer) if !is_under_way && peer.lack(&cx.txn, held)?.is_some() => {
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
                peer.fetches.failed.insert(held.id(), cx.now.uptime);
            }
            if held.is_forked() {
                peer.fetches.ask_again_for_bodies(held.id().topic);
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
        self.peers.values_mut().for_each(|peer| peer.fetches.ask_again_for_bodies(chain.topic));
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

    pub(crate) fn on_page(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        id: FetchId,
        page: PageSummary,
    ) -> StoreResult<()> {
        let Some(Peer { fetches, .. }) = self.peers.get_mut(&link) else { return Ok(()) };
        let Some(at) = fetches.asked.iter().position(|asked| asked.id == id) else {
            return Ok(());
        };
        let Some(Asked { chain, wanted, may_be_stale, .. }) = fetches.asked.remove(at) else {
            return Ok(());
        };
        self.fetching.remove(&chain);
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
                    fetches.failed.insert(chain, cx.now.uptime);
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
                    _ => self.strike(cx, link, [chain]),
                }
            }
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
            && peer.fetches.is_free(cx.now.uptime)
            && let Some(chain) = peer.fetches.queued.pop_first()
        {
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
    fn fetch_missing(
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

        let pushable = held.length() + 1..=held.length() + limits::PUSH_WINDOW as u64;
        if let Lack::Head(head) = lack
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
        if !fetches.is_free(cx.now.uptime) {
            fetches.queued.insert(chain);
            return Ok(());
        }
        let wanted = match lack {
            Lack::Bodies(missing) => Wanted::Bodies(missing),
            Lack::Head(head) => {
                // The last place is for where the previous page ended.
                let most = if may_tell { super::serve::MOST_POSITIONS - 1 } else { 0 };
                let mut held = held.landmarks(&cx.txn, head.index, most)?;
                held.extend(fetches.resume.get(&chain));
                Wanted::Blocks { head, held }
            }
        };
        fetches.last_id.0 += 1;
        cx.tell(link, Frame::Fetch(fetches.last_id, chain, wanted.clone()));
        fetches.asked.push_back(Asked { id: fetches.last_id, chain, wanted, may_be_stale: false });
        self.timers.no_later_than(Timer::Stall(link), cx.after(fetches.stall_timeout()));
        self.fetching.insert(chain, link);
        Ok(())
    }

    fn best_peer(&self, cx: &Context<'_>, held: &Chain) -> StoreResult<Option<(LinkId, Lack)>> {
        let chain = held.id();
        let mut candidates = Vec::new();
        for (link, peer) in &self.peers {
            candidates.extend(peer.lack(&cx.txn, held)?.map(|lack| (*link, peer, lack)));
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
