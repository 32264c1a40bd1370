//! Disclosure: "tell your friends which blocks you know and which you need".
//!
//! A disclosure is a link message, never a block and never acknowledged. The first on a link
//! lists everything shared; later ones list what has changed.
//!
//! Of the branches and chains that a peer holds and we lack, only a few are kept in mind. Once those
//! bring blocks, we ask for the disclosure again, and so learn of the next few.

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Access, Audience, Sync, Timer, delivery};
use crate::format::block::Header;
use crate::format::changes::Subject;
use crate::format::id::{ChainId, DeviceId, Topic};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::{ChainState, Frame, TopicState};
use crate::lace::context::Context;
use crate::lace::store::StoreResult;
use crate::lace::{Chain, quota};

/// How long a change waits, so that other changes can go in the same disclosure.
pub(super) const COALESCE: Duration = Duration::from_millis(25);
/// The number of topics and heads after which a disclosure continues in another frame.
const ENTRIES_PER_FRAME: usize = 256;
/// The most heads of one chain that are disclosed, which is what one frame has room for. No quota
/// below 64 GiB allows so many.
const MOST_HEADS: usize = 8192;
/// The same for the branches that have a floor under them.
const MOST_RANGES: usize = limits::FLOORS + limits::BRANCHES;

/// What a peer has yet to be told about one topic.
#[derive(Default)]
pub(super) struct Undisclosed {
    asks: bool,
    every_chain: bool,
    chains: BTreeSet<DeviceId>,
}

impl Sync {
    /// Brings one peer's access to one topic up to date.
    pub(super) fn share(
        &mut self,
        cx: &mut Context<'_>,
        audience: &dyn Audience,
        link: LinkId,
        topic: Topic,
        ask: bool,
    ) -> StoreResult<()> {
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let mut access = audience.access(&cx.txn, peer.agent, topic)?;
        access.receive = access.receive && !quota::is_over(&cx.txn, topic.author)?;
        let before = peer.topics.get(&topic).map(|shared| shared.access).unwrap_or_default();
        if access == before {
            return Ok(());
        }
        if access == Access::default() {
            peer.topics.remove(&topic);
        } else {
            peer.topics.entry(topic).or_default().access = access;
        }

        peer.fetches.ask_again(topic);

        // Asking makes the peer disclose the topic again, so that we can fetch what it holds now
        // that we may take it.
        let undisclosed = peer.undisclosed.entry(topic).or_default();
        undisclosed.asks |=
            ask && (before == Access::default() || access.receive && !before.receive);
        undisclosed.every_chain = true;
        self.timers.no_later_than(Timer::Disclose(link), cx.after(COALESCE));
        Ok(())
    }

    /// Arranges for everyone who shares `chain` to hear that it has changed.
    pub(super) fn announce(&mut self, cx: &mut Context<'_>, chain: ChainId) {
        for (link, peer) in &mut self.peers {
            let Some(shared) = peer.topics.get_mut(&chain.topic) else { continue };
            let asks = std::mem::take(&mut shared.has_more);
            if asks || shared.access.tell {
                let undisclosed = peer.undisclosed.entry(chain.topic).or_default();
                undisclosed.chains.insert(chain.device);
                undisclosed.asks |= asks;
                self.timers.no_later_than(Timer::Disclose(*link), cx.after(COALESCE));
            }
        }
    }

    pub(super) fn disclose(&mut self, cx: &mut Context<'_>, link: LinkId) -> StoreResult<()> {
        self.timers.cancel(Timer::Disclose(link));
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let (mut states, mut entries) = (Vec::new(), 0);
        for (topic, undisclosed) in std::mem::take(&mut peer.undisclosed) {
            let access = peer.topics.get(&topic).map(|shared| shared.access).unwrap_or_default();
            let held = match (access.tell, undisclosed.every_chain) {
                (false, _) => Vec::new(),
                (true, true) => Chain::all_of(&cx.txn, topic)?,
                (true, false) => {
                    let load = |device| Chain::load(&cx.txn, topic.on(device));
                    undisclosed.chains.into_iter().map(load).collect::<StoreResult<_>>()?
                }
            };
            let state = |chain: &Chain| ChainState {
                device: chain.id().device,
                heads: chain.heads().rev().take(MOST_HEADS).collect(),
                ranges: chain.ranges().take(MOST_RANGES).collect(),
                gaps: chain.gaps,
                source: self.sources.get(&chain.id()) == Some(&link),
            };
            let mut part = TopicState {
                topic,
                // Only a disclosure stops a peer pushing, so we must not invite pushes of a topic
                // whose heads we may not disclose to that peer.
                wants: access.receive && access.tell,
                offers: access.send,
                asks: undisclosed.asks,
                chains: Vec::new(),
            };
            entries += 1;
            for chain in held.iter().map(state) {
                if entries >= ENTRIES_PER_FRAME && !part.chains.is_empty() {
                    let rest = TopicState { asks: false, chains: Vec::new(), ..part };
                    states.push(std::mem::replace(&mut part, rest));
                    cx.tell(link, Frame::Disclosure(std::mem::take(&mut states)));
                    entries = 1;
                }
                entries += chain.heads.len() + chain.ranges.len();
                part.chains.push(chain);
            }
            states.push(part);
            if entries >= ENTRIES_PER_FRAME {
                cx.tell(link, Frame::Disclosure(std::mem::take(&mut states)));
                entries = 0;
            }
        }
        if !states.is_empty() {
            cx.tell(link, Frame::Disclosure(states));
        }
        Ok(())
    }

    pub(crate) fn on_disclosure(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        states: Vec<TopicState>,
    ) -> StoreResult<()> {
        for TopicState { topic, wants, offers, asks, chains } in states {
            let Some(peer) = self.peers.get_mut(&link) else { break };
            let Some(shared) = peer.topics.get_mut(&topic) else { continue };
            // What the peer held before it could push to us is a backlog, which we must fetch.
            let may_be_pushed = shared.heard && shared.offers;
            (shared.heard, shared.wants, shared.offers) = (true, wants, offers);
            if shared.chains.len() + chains.len() > limits::CHAINS {
                shared.more_room = Chain::all_of(&cx.txn, topic)?.len();
            }
            if !may_be_pushed {
                peer.fetches.ask_again(topic);
            }
            if asks {
                peer.undisclosed.entry(topic).or_default().every_chain = true;
                self.timers.no_later_than(Timer::Disclose(link), cx.after(COALESCE));
            }
            for state in chains {
                self.update_belief(cx, link, topic.on(state.device), state, may_be_pushed)?;
            }
        }
        Ok(())
    }

    /// Records what the peer has disclosed of `chain`, and adjusts our pushing and fetching to it.
    fn update_belief(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        chain: ChainId,
        mut state: ChainState,
        may_be_pushed: bool,
    ) -> StoreResult<()> {
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let held = Chain::load(&cx.txn, chain)?;
        let disclosed = state.heads.len();
        state.heads = held.worth_keeping(&cx.txn, &state.heads)?;
        state.heads.shrink_to_fit();
        state.ranges.truncate(MOST_RANGES);
        for head in state.heads.iter().filter(|_| peer.may_be_told(chain.topic)) {
            delivery::reached(cx, peer.agent, &held, *head)?;
        }

        let has_more = state.heads.len() < disclosed || peer.belief_mut(chain).is_none();
        peer.topics.entry(chain.topic).and_modify(|shared| shared.has_more |= has_more);
        let Some(belief) = peer.belief_mut(chain) else { return Ok(()) };
        let may_have_older_blocks = belief.gaps.closed != state.gaps.closed
            || state.heads.len() > 1
            || *belief.ranges != *state.ranges
            || held.has_floor() && belief.heads != state.heads;
        let tips = state.heads.iter().chain(state.ranges.iter().map(|range| &range.head));
        belief.length = tips.map(|head| head.index.length()).max().unwrap_or(0);
        belief.ranges = state.ranges.into();
        cx.changes.note_if(held.has_floor(), Subject::Network);
        let is_news_of_ours = chain.topic.author == cx.me && belief.heads != state.heads;
        cx.changes.note_if(is_news_of_ours, Subject::Network);
        let is_new_source = state.source && !belief.we_are_source;
        (belief.heads, belief.gaps, belief.we_are_source) = (state.heads, state.gaps, state.source);
        if may_have_older_blocks {
            peer.fetches.ask_again(chain.topic);
        }
        self.acknowledged(cx, link, chain)?;
        if is_new_source {
            self.stop_holding_back(cx, link, chain)?;
        }
        self.compare(cx, link, &held, may_be_pushed)
    }

    /// Treats a block's pointers as a disclosure: the device that wrote the block held what it
    /// points at. This is not transitive, since that device may never have seen what those blocks
    /// point at.
    pub(super) fn learn_from_pointers(
        &mut self,
        cx: &mut Context<'_>,
        header: &Header,
    ) -> StoreResult<()> {
        let ChainId { topic: Topic { space, author }, device } = header.chain;
        // If the device has already disclosed this block, its pointers add nothing to that
        // disclosure.
        let is_news = |link: &LinkId| {
            self.peers
                .get(link)
                .is_some_and(|peer| peer.length(header.chain) < header.index.length())
        };
        let link = self.devices.get(&(author, device)).copied().filter(is_news);

        for pointer in &header.pointers {
            let chain = pointer.chain(space);
            if pointer.author == cx.me {
                let chain = Chain::load(&cx.txn, chain)?;
                delivery::reached(cx, author, &chain, pointer.position)?;
            }
            if let Some(link) = link
                && let Some(peer) = self.peers.get_mut(&link)
            {
                peer.holds_at_least(chain, pointer.position.index.length());
                self.pointed_at.insert((link, chain));
            }
        }
        Ok(())
    }
}
