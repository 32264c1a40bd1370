//! What we know of the device at the other end of one link.

use std::collections::BTreeMap;

use super::Access;
use super::disclose::Undisclosed;
use super::fetches::Fetches;
use super::push::Outgoing;
use super::round_trip::RoundTrip;
use super::serve::Descent;
use crate::format::id::{AgentId, ChainId, DeviceId, Position, Topic};
use crate::format::limits;
use crate::format::wire::{Gaps, Range};

pub(super) struct Peer {
    pub(super) agent: AgentId,
    pub(super) device: DeviceId,
    /// The topics on which the peer has any access. What it discloses of other topics is not kept.
    pub(super) topics: BTreeMap<Topic, SharedTopic>,
    /// What we have yet to disclose to them.
    pub(super) undisclosed: BTreeMap<Topic, Undisclosed>,
    pub(super) outgoing: BTreeMap<ChainId, Outgoing>,
    pub(super) round_trip: RoundTrip,
    pub(super) fetches: Fetches,
    /// Where to go on with each chain that they are fetching newest first.
    pub(super) descents: BTreeMap<ChainId, Descent>,
}

/// The state of one topic that we share with the peer.
#[derive(Default)]
pub(super) struct SharedTopic {
    pub(super) access: Access,
    /// Whether they have said anything of this topic yet.
    pub(super) heard: bool,
    pub(super) wants: bool,
    pub(super) offers: bool,
    pub(super) chains: Vec<Belief>,
    /// How many beliefs there may be beyond [`limits::CHAINS`]: one for each chain that we hold.
    pub(super) more_room: usize,
    /// Whether they have disclosed more that we lack than we have kept in mind.
    pub(super) has_more: bool,
    /// Whether they have been sent the foreword of this topic.
    pub(super) has_foreword: bool,
}

/// What the peer is believed to hold of one chain.
pub(super) struct Belief {
    pub(super) device: DeviceId,
    /// The heads that the peer last disclosed.
    pub(super) heads: Vec<Position>,
    /// What they hold only from a floor.
    pub(super) ranges: Box<[Range]>,
    /// The length of the peer's longest branch. Its pointers may have shown this to be past
    /// `heads`.
    pub(super) length: u64,
    pub(super) gaps: Gaps,
    pub(super) we_are_source: bool,
}

impl Peer {
    pub(super) fn new(agent: AgentId, device: DeviceId) -> Self {
        Self {
            agent,
            device,
            topics: BTreeMap::new(),
            undisclosed: BTreeMap::new(),
            outgoing: BTreeMap::new(),
            round_trip: RoundTrip::default(),
            fetches: Fetches::default(),
            descents: BTreeMap::new(),
        }
    }

    /// Whether both sides agree that `topic` flows from us to them.
    pub(super) fn takes(&self, topic: Topic) -> bool {
        self.topics.get(&topic).is_some_and(|shared| shared.access.send && shared.wants)
    }

    /// Whether both sides agree that `topic` flows from them to us.
    pub(super) fn gives(&self, topic: Topic) -> bool {
        self.topics.get(&topic).is_some_and(|shared| shared.access.receive && shared.offers)
    }

    /// Whether they may know how much of `topic` we hold.
    pub(super) fn may_be_told(&self, topic: Topic) -> bool {
        self.topics.get(&topic).is_some_and(|shared| shared.access.tell)
    }

    pub(super) fn belief(&self, chain: ChainId) -> Option<&Belief> {
        self.topics.get(&chain.topic)?.chains.iter().find(|belief| belief.device == chain.device)
    }

    /// The belief about `chain`, which is created if need be. Returns `None` if the topic is not
    /// shared, or has too many chains.
    pub(super) fn belief_mut(&mut self, chain: ChainId) -> Option<&mut Belief> {
        let SharedTopic { chains, more_room, .. } = self.topics.get_mut(&chain.topic)?;
        let known = chains.iter().position(|belief| belief.device == chain.device);
        let at = known.unwrap_or(chains.len());
        if known.is_none() && at < limits::CHAINS + *more_room {
            // Reserve no spare room: most authors have one device, and there is such a list for
            // every author on every link.
            chains.reserve_exact(1);
            let (device, gaps) = (chain.device, Gaps::default());
            chains.push(Belief {
                device,
                heads: Vec::new(),
                ranges: Box::default(),
                length: 0,
                gaps,
                we_are_source: false,
            });
        }
        chains.get_mut(at)
    }

    /// How much of `chain` they are believed to hold.
    pub(super) fn length(&self, chain: ChainId) -> u64 {
        self.belief(chain).map_or(0, |belief| belief.length)
    }

    /// Notes that they have shown, other than by disclosure, that they hold this much of `chain`.
    pub(super) fn holds_at_least(&mut self, chain: ChainId, length: u64) {
        if let Some(belief) = self.belief_mut(chain) {
            belief.length = belief.length.max(length);
        }
    }
}
