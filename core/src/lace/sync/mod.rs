//! Cordial dissemination: tell each peer what you hold, and give them what they lack.
//!
//! - [`disclose`] tells each peer what we hold, and records what each peer holds.
//! - [`push`] sends new blocks unasked, again and again until they are disclosed.
//! - [`fetch`] asks one peer at a time for whatever a disclosure shows that we [`lack`], as far back as
//!   the [`horizon`], and [`serve`] answers. [`checks`] then sees to the signatures.
//!
//! Pushing makes delivery quick, and fetching makes it certain. This module learns who may have
//! what from an [`Audience`], and never looks inside a body. Apart from [`delivery`], its state is
//! in memory and ends with the link.

mod checks;
mod delivery;
mod disclose;
mod fetch;
mod fetches;
mod horizon;
mod lack;
mod peer;
mod progress;
mod push;
mod round_trip;
mod serve;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use self::delivery::{
    carried, delivered_heads, delivery, forget_carried, is_delivered, queued, reached,
};
pub(crate) use self::fetch::PageSummary;
use self::horizon::Horizon;
use self::peer::Peer;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, ChainId, DeviceId, Index, Position, Topic};
use crate::format::io::LinkId;
use crate::format::time::{Timers, Uptime};
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{Chain, Held, Slot};

/// What may pass between this node and one peer, on one topic.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Access {
    /// The peer may be sent the topic's blocks.
    pub(crate) send: bool,
    /// We take the topic's blocks from the peer.
    pub(crate) receive: bool,
    /// The peer may be told how much of the topic we hold.
    pub(crate) tell: bool,
}

impl Access {
    pub(crate) fn all_if(allowed: bool) -> Self {
        Self { send: allowed, receive: allowed, tell: allowed }
    }
}

/// Decides who may have which chains.
pub(crate) trait Audience {
    /// Every topic on which `peer` might have any access.
    fn topics(&self, txn: &Txn<'_>, peer: AgentId) -> StoreResult<Vec<Topic>>;

    fn access(&self, txn: &Txn<'_>, peer: AgentId, topic: Topic) -> StoreResult<Access>;
}

/// Which of an [`Audience`]'s answers may have changed. `None` stands for every peer, or every
/// topic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Review {
    pub(crate) peer: Option<AgentId>,
    pub(crate) topic: Option<Topic>,
}

/// How a block came to be held.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    Written,
    /// It came in an envelope or a bundle.
    Carried,
    Pushed(LinkId),
    Fetched(LinkId),
}

impl Origin {
    pub(crate) fn link(self) -> Option<LinkId> {
        match self {
            Self::Written | Self::Carried => None,
            Self::Pushed(link) | Self::Fetched(link) => Some(link),
        }
    }
}

/// The blocks that one chain gained in this step.
#[derive(Clone, Copy)]
struct Growth {
    first: Index,
    tip: Slot,
    origin: Origin,
    stripped: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    Disclose(LinkId),
    Push(LinkId, ChainId),
    /// The wait for a disclosed block to be pushed is over.
    PushWait(ChainId),
    /// A peer has taken too long to answer a fetch.
    Stall(LinkId),
    /// A peer who failed us may be asked again.
    Rested(LinkId),
    /// There is time to check signatures.
    Check,
}

#[derive(Default)]
pub(crate) struct Sync {
    peers: BTreeMap<LinkId, Peer>,
    devices: BTreeMap<(AgentId, DeviceId), LinkId>,
    /// The relay that pushes each chain to us: the peer that most recently was the first to bring
    /// or disclose one of its blocks. Links chosen that way form a tree from the author, so each
    /// block comes once, and a long way round gives way to a shorter one.
    sources: BTreeMap<ChainId, LinkId>,
    /// Whom each chain is being fetched from.
    fetching: BTreeMap<ChainId, LinkId>,
    horizon: Horizon,
    /// The last slot of each check that the driver has.
    checking: BTreeSet<u64>,
    /// How many blocks pages have brought in the current catch-up.
    fetched: u64,
    /// Disclosed heads that we expect to be pushed, and who disclosed each.
    awaited: BTreeMap<ChainId, (Position, LinkId)>,
    grown: BTreeMap<ChainId, Growth>,
    /// The chains that peers have acknowledged by their blocks' pointers in this step. Pushing more
    /// has to wait until the step ends, since the same blocks may take away the peer's access.
    pointed_at: BTreeSet<(LinkId, ChainId)>,
    timers: Timers<Timer>,
}

impl Sync {
    /// Starts dissemination on a new link, assuming nothing about what the peer holds.
    pub(crate) fn join(
        &mut self,
        cx: &mut Context<'_>,
        audience: &dyn Audience,
        link: LinkId,
        agent: AgentId,
        device: DeviceId,
    ) -> StoreResult<()> {
        self.peers.insert(link, Peer::new(agent, device));
        self.devices.insert((agent, device), link);
        for topic in audience.topics(&cx.txn, agent)? {
            // Both sides are about to disclose everything, so neither needs to ask.
            self.share(cx, audience, link, topic, false)?;
        }
        self.disclose(cx, link)
    }

    pub(crate) fn change_device(&mut self, link: LinkId, device: DeviceId) {
        let Some(peer) = self.peers.get_mut(&link) else { return };
        self.devices.retain(|_, known| *known != link);
        peer.device = device;
        self.devices.insert((peer.agent, device), link);
    }

    pub(crate) fn leave(&mut self, cx: &mut Context<'_>, link: LinkId) -> StoreResult<()> {
        let Some(mut peer) = self.peers.remove(&link) else { return Ok(()) };
        self.devices.retain(|_, known| *known != link);
        self.sources.retain(|_, source| *source != link);
        let pushes = peer.outgoing.keys().map(|chain| Timer::Push(link, *chain));
        for timer in pushes.chain([Timer::Disclose(link), Timer::Stall(link), Timer::Rested(link)])
        {
            self.timers.cancel(timer);
        }
        let unfinished = peer.fetches.abandon();
        self.fetch_elsewhere(cx, link, unfinished)
    }

    /// Asks the audience again, and tells the peers whose access has changed.
    pub(crate) fn review(
        &mut self,
        cx: &mut Context<'_>,
        audience: &dyn Audience,
        review: Review,
    ) -> StoreResult<()> {
        let concerned =
            |(_, peer): &(_, &Peer)| review.peer.is_none_or(|agent| agent == peer.agent);
        let links: Vec<_> = self.peers.iter().filter(concerned).map(|(link, _)| *link).collect();
        for link in links {
            let peer = &self.peers[&link];
            let topics = match review.topic {
                Some(topic) => vec![topic],
                None => {
                    [audience.topics(&cx.txn, peer.agent)?, peer.topics.keys().copied().collect()]
                        .concat()
                }
            };
            for topic in topics {
                self.share(cx, audience, link, topic, true)?;
            }
        }
        Ok(())
    }

    /// Whether blocks of `topic` are taken from `link`.
    pub(crate) fn accepts(&self, link: LinkId, topic: Topic) -> bool {
        let shared = self.peers.get(&link).and_then(|peer| peer.topics.get(&topic));
        shared.is_some_and(|shared| shared.access.receive)
    }

    pub(crate) fn agent_on(&self, link: LinkId) -> Option<AgentId> {
        self.peers.get(&link).map(|peer| peer.agent)
    }

    /// Notes a block that the lace has gained. [`Self::spread`] then handles all the blocks of a
    /// step together.
    pub(crate) fn gained(
        &mut self,
        cx: &mut Context<'_>,
        held: &Held,
        origin: Origin,
    ) -> StoreResult<()> {
        let header = held.block.header();
        // A block of ours may be from a new device, and friends are not up to date until they have
        // it.
        cx.changes.note_if(held.block.author() == cx.me, Subject::Network);
        let fresh = Growth { first: header.index, tip: held.slot, origin, stripped: false };
        let growth = self.grown.entry(header.chain).or_insert(fresh);
        self.fetched += u64::from(matches!(origin, Origin::Fetched(_)));
        growth.tip = held.slot;
        growth.stripped |= held.block.body().is_none();
        if let Some(sender) = origin.link().and_then(|link| self.peers.get_mut(&link)) {
            sender.holds_at_least(header.chain, header.index.length());
            // The peer has handed back a block of our own. Its disclosure came while we lacked the
            // block, and so did not mark it as delivered.
            if held.block.author() == cx.me {
                let chain = Chain::load(&cx.txn, header.chain)?;
                reached(cx, sender.agent, &chain, held.block.position())?;
            }
        }
        self.learn_from_pointers(cx, header)
    }

    /// Notes that a page from `link` has brought `blocks` from under a floor. They are no news to push.
    pub(crate) fn lowered(
        &mut self,
        cx: &mut Context<'_>,
        blocks: &[Held],
        link: LinkId,
    ) -> StoreResult<()> {
        let Some(chain) = blocks.first().map(|held| held.block.header().chain) else {
            return Ok(());
        };
        self.fetched += blocks.len() as u64;
        self.announce(cx, chain);
        if blocks.iter().any(|held| held.block.body().is_none()) {
            // Peers have been asked for bodies in order, and these come before.
            for (id, peer) in &mut self.peers {
                peer.fetches.bodies_asked.remove(&chain);
                if *id == link {
                    peer.fetches.note_failure(chain, cx.now.uptime);
                }
            }
        }
        blocks.iter().try_for_each(|held| self.learn_from_pointers(cx, held.block.header()))
    }

    /// Notes that a block's body or signature has come after its header.
    pub(crate) fn completed(&mut self, cx: &mut Context<'_>, chain: ChainId) {
        self.announce(cx, chain);
    }

    /// Discloses and pushes what was gained in this step.
    pub(crate) fn spread(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        for (link, chain) in std::mem::take(&mut self.pointed_at) {
            self.acknowledged(cx, link, chain)?;
        }
        for (chain, mut growth) in std::mem::take(&mut self.grown) {
            if growth.stripped {
                // A body that came with its delete is not missing.
                let gaps = Chain::load(&cx.txn, chain)?.gaps;
                growth.stripped = gaps.opened != gaps.closed;
            }
            match growth.origin.link() {
                Some(link) if !growth.stripped && !self.author_is_linked(chain) => self
                    .sources
                    .insert(chain, self.first_to_disclose(chain, growth).unwrap_or(link)),
                _ => self.sources.remove(&chain),
            };
            self.announce(cx, chain);
            self.offer(cx, chain, growth)?;
            if growth.stripped {
                let chain = Chain::load(&cx.txn, chain)?;
                self.seek_bodies(cx, &chain, growth.origin.link())?;
            }
        }
        Ok(())
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.timers.next()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        while let Some(timer) = self.timers.pop_due(cx.now.uptime) {
            match timer {
                Timer::Disclose(link) => self.disclose(cx, link)?,
                Timer::Push(link, chain) => self.push_again(cx, link, chain)?,
                Timer::PushWait(chain) => self.end_push_wait(cx, chain)?,
                Timer::Stall(link) => self.on_stall(cx, link)?,
                Timer::Rested(link) => self.fetch_queued(cx, link)?,
                Timer::Check => self.order_checks(cx)?,
            }
        }
        self.note_if_caught_up(cx);
        Ok(())
    }

    /// Whether `link` has disclosed a head that is the block at `position`, or comes after it.
    pub(crate) fn has_disclosed(
        &self,
        txn: &Txn<'_>,
        link: LinkId,
        chain: ChainId,
        position: Position,
    ) -> StoreResult<bool> {
        let Some(belief) = self.peers.get(&link).and_then(|peer| peer.belief(chain)) else {
            return Ok(false);
        };
        let held = Chain::load(txn, chain)?;
        let tips = held.locate_all(txn, &belief.heads)?;
        Ok(held.locate(txn, position)?.is_some_and(|slot| held.is_ancestor_of_any(slot, &tips)))
    }

    /// The length of each chain that `link` is believed to hold.
    pub(crate) fn beliefs(&self, link: LinkId) -> impl Iterator<Item = (ChainId, u64)> {
        let topics = self.peers.get(&link).into_iter().flat_map(|peer| &peer.topics);
        topics.flat_map(|(topic, shared)| {
            shared.chains.iter().map(|belief| (topic.on(belief.device), belief.length))
        })
    }

    /// The peer who disclosed the last block of `growth` before that block came, if any did.
    fn first_to_disclose(&self, chain: ChainId, growth: Growth) -> Option<LinkId> {
        let (head, link) = *self.awaited.get(&chain)?;
        (head.index == growth.tip.index && self.peers.contains_key(&link)).then_some(link)
    }

    /// Whether the device that writes `chain` is linked, and so pushes it to us itself.
    fn author_is_linked(&self, chain: ChainId) -> bool {
        let author = self.devices.get(&(chain.topic.author, chain.device));
        author.and_then(|link| self.peers.get(link)).is_some_and(|peer| peer.gives(chain.topic))
    }
}
