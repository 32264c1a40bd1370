//! Disclosure: "tell your friends which blocks you know and which you need".
//!
//! A disclosure is a link message, never a block and never acknowledged. The first on a link
//! lists everything shared; later ones list what has changed.

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Access, Audience, Sync, Timer, delivery};
use crate::block::Header;
use crate::context::Context;
use crate::id::{ChainId, DeviceId, Topic};
use crate::lace::{self, Chain};
use crate::limits;
use crate::link::LinkId;
use crate::store::Stored;
use crate::wire::{ChainState, Channel, Frame, TopicState};

/// How long a change waits for others to share its disclosure.
pub(super) const COALESCE: Duration = Duration::from_millis(25);
/// Topics and chains after which a disclosure goes on in another frame.
const ENTRIES_PER_FRAME: usize = 256;

/// What a peer has yet to be told about one topic.
#[derive(Default)]
pub(super) struct News {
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
    ) -> Stored<()> {
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let mut access = audience.access(&cx.txn, peer.agent, topic)?;
        access.receive = access.receive && !lace::is_paused(&cx.txn, topic)?;
        let before = peer.topics.get(&topic).map(|shared| shared.access).unwrap_or_default();
        if access == before {
            return Ok(());
        }
        if access == Access::default() {
            peer.topics.remove(&topic);
        } else {
            peer.topics.entry(topic).or_default().access = access;
        }

        peer.fetches.ask_again_for_bodies(topic);

        // Their answer also makes us look again at what they hold, now that we may take it.
        let news = peer.news.entry(topic).or_default();
        news.asks |= ask && (before == Access::default() || access.receive && !before.receive);
        news.every_chain = true;
        self.timers.no_later_than(Timer::Disclose(link), cx.after(COALESCE));
        Ok(())
    }

    /// Arranges for everyone who shares `chain` to hear that it has changed.
    pub(super) fn announce(&mut self, cx: &mut Context<'_>, chain: ChainId) {
        for (link, peer) in &mut self.peers {
            if peer.may_be_told(chain.topic) {
                peer.news.entry(chain.topic).or_default().chains.insert(chain.device);
                self.timers.no_later_than(Timer::Disclose(*link), cx.after(COALESCE));
            }
        }
    }

    pub(super) fn disclose(&mut self, cx: &mut Context<'_>, link: LinkId) -> Stored<()> {
        self.timers.cancel(Timer::Disclose(link));
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let (mut states, mut entries) = (Vec::new(), 0);
        for (topic, news) in std::mem::take(&mut peer.news) {
            let access = peer.topics.get(&topic).map(|shared| shared.access).unwrap_or_default();
            let held = match (access.tell, news.every_chain) {
                (false, _) => Vec::new(),
                (true, true) => Chain::all_of(&cx.txn, topic)?,
                (true, false) => {
                    let load = |device| Chain::load(&cx.txn, topic.on(device));
                    news.chains.into_iter().map(load).collect::<Stored<_>>()?
                }
            };
            let state = |chain: &Chain| ChainState {
                device: chain.id().device,
                heads: chain.heads().collect(),
                gaps: chain.gaps,
                source: self.sources.get(&chain.id()) == Some(&link),
            };
            let chains: Vec<_> = held.iter().take(limits::CHAINS).map(state).collect();
            entries += 1 + chains.len();
            states.push(TopicState {
                topic,
                // Pushing ends with a disclosure, so it must not begin where there will be none.
                wants: access.receive && access.tell,
                offers: access.send,
                asks: news.asks,
                chains,
            });
            if entries >= ENTRIES_PER_FRAME {
                cx.send(link, Channel::Control, Frame::Disclosure(std::mem::take(&mut states)));
                entries = 0;
            }
        }
        if !states.is_empty() {
            cx.send(link, Channel::Control, Frame::Disclosure(states));
        }
        Ok(())
    }

    pub(crate) fn on_disclosure(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        states: Vec<TopicState>,
    ) -> Stored<()> {
        for TopicState { topic, wants, offers, asks, chains } in states {
            let Some(peer) = self.peers.get_mut(&link) else { break };
            let Some(shared) = peer.topics.get_mut(&topic) else { continue };
            // What they held before they could push to us is a backlog, which we must fetch.
            let may_be_pushed = shared.heard && shared.offers;
            (shared.heard, shared.wants, shared.offers) = (true, wants, offers);
            if !may_be_pushed {
                peer.fetches.ask_again_for_bodies(topic);
            }
            if asks {
                peer.news.entry(topic).or_default().every_chain = true;
                self.timers.no_later_than(Timer::Disclose(link), cx.after(COALESCE));
            }
            for state in chains.into_iter().take(limits::CHAINS) {
                self.believe(cx, link, topic.on(state.device), state, may_be_pushed)?;
            }
        }
        Ok(())
    }

    fn believe(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        chain: ChainId,
        mut state: ChainState,
        may_be_pushed: bool,
    ) -> Stored<()> {
        let Some(peer) = self.peers.get_mut(&link) else { return Ok(()) };
        let held = Chain::load(&cx.txn, chain)?;
        state.heads.truncate(limits::BRANCHES);
        state.heads.shrink_to_fit();
        for head in state.heads.iter().filter(|_| peer.may_be_told(chain.topic)) {
            delivery::reached(cx, peer.agent, &held, *head)?;
        }

        let Some(belief) = peer.belief_mut(chain) else { return Ok(()) };
        let may_have_older_bodies =
            belief.gaps.closed != state.gaps.closed || state.heads.len() > 1;
        belief.length = state.heads.iter().map(|head| head.index.length()).max().unwrap_or(0);
        (belief.heads, belief.gaps, belief.we_are_source) = (state.heads, state.gaps, state.source);
        if may_have_older_bodies {
            peer.fetches.ask_again_for_bodies(chain.topic);
        }
        self.acknowledged(cx, link, chain)?;
        self.compare(cx, link, &held, may_be_pushed)
    }

    /// A block discloses too: the device that wrote it held what it points at. That is all that
    /// it shows. What those blocks point at in turn, it may never have seen.
    pub(super) fn learn_from_pointers(
        &mut self,
        cx: &mut Context<'_>,
        header: &Header,
    ) -> Stored<()> {
        let ChainId { topic: Topic { space, author }, device } = header.chain;
        // A block that the device has disclosed says nothing that its disclosure did not.
        let is_news = |link: &LinkId| {
            self.peers
                .get(link)
                .is_some_and(|peer| peer.length(header.chain) < header.index.length())
        };
        let link = self.devices.get(&(author, device)).copied().filter(is_news);

        for pointer in &header.pointers {
            let chain = pointer.chain(space);
            if pointer.author == cx.me {
                delivery::reached(cx, author, &Chain::load(&cx.txn, chain)?, pointer.position)?;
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
