//! Links: which device is at the other end of each connection, and which connections to keep.
//!
//! The transport authenticates the agent, and the peer's hello names the device. One established
//! link is kept with each running copy of a device, and both ends choose the same one.

use std::collections::{BTreeMap, VecDeque};
use std::net::SocketAddr;
use std::time::Duration;

use rand::{CryptoRng, RngExt};

use crate::format::address::Address;
use crate::format::id::{AgentId, DeviceId, PublicKey};
use crate::format::io::{Action, LinkId};
use crate::format::limits;
use crate::format::succession::Succession;
use crate::format::time::{self, Now, Timers, Uptime};
use crate::format::wire::{Capabilities, Frame, Hello, PathFrame};
use crate::lace::LARGE_SKEW;
use crate::state::Context;

/// How long a probed link may stay silent before a second link is dialled beside it.
const PROBE_TIME: Duration = Duration::from_secs(1);

pub(crate) struct Link {
    pub(crate) agent: AgentId,
    /// What has brought in the key that the peer has proved, unless that is their first.
    pub(crate) succession: Option<Box<Succession>>,
    pub(crate) address: SocketAddr,
    /// Whether we were dialling the peer when the link was made.
    pub(crate) is_ours: bool,
    /// Our address, as the peer reports seeing it.
    pub(crate) view: Option<SocketAddr>,
    /// Whether we are running a reachability test of the peer's addresses, at their request.
    pub(crate) is_testing: bool,
    /// Whether the peer is blocked. Such a link is never established, since we say no hello on it.
    pub(crate) is_shunned: bool,
    /// Whether it has one of the places that are kept for readers.
    pub(crate) is_reader: bool,
    health: Health,
    pub(crate) opened: Uptime,
    our_rank: u64,
    /// The peer's hello, and when it arrived. Until it does, their other frames are ignored.
    hello: Option<(Hello, Uptime)>,
    /// The peer's run id on the link that this one replaced.
    replaced_run: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Health {
    Sound,
    /// Either end may have changed network, so the peer has been sent a probe.
    Probed,
    /// The probe was not answered in time. The link may only be slow, so it stays open for a while
    /// as a replacement is dialled.
    Suspect,
}

impl Link {
    /// Whether the link is established and has no unanswered probe.
    pub(crate) fn is_sound(&self) -> bool {
        self.is_established() && self.health == Health::Sound
    }

    /// Whether the link works or may be about to: it has not let a probe time out.
    pub(crate) fn is_usable(&self) -> bool {
        self.health != Health::Suspect
    }

    pub(crate) fn device(&self) -> Option<DeviceId> {
        self.hello.map(|(hello, _)| hello.device)
    }

    /// The root key that the peer's hello named.
    pub(crate) fn root(&self) -> Option<PublicKey> {
        self.hello?.0.root
    }

    /// Whether the peer's hello announced the `wanted` capabilities.
    pub(crate) fn can(&self, wanted: Capabilities) -> bool {
        self.hello.is_some_and(|(hello, _)| hello.capabilities.include(wanted))
    }

    pub(crate) fn is_established(&self) -> bool {
        self.hello.is_some()
    }

    /// How many seconds our clock is ahead of the peer's, if they differ by more than `LARGE_SKEW`.
    pub(crate) fn skew(&self, now: Now) -> Option<i64> {
        let (hello, heard) = self.hello?;
        let theirs = hello.time + now.uptime.since(heard);
        let (ahead, behind) = (now.wall.since(theirs), theirs.since(now.wall));
        let seconds = |duration: Duration| i64::try_from(duration.as_secs()).unwrap_or(i64::MAX);
        (ahead.max(behind) > LARGE_SKEW).then(|| seconds(ahead) - seconds(behind))
    }
}

/// The result of receiving a peer's hello.
pub(crate) enum Greeting {
    /// The link is established. If it `replaces` an earlier link, the caller must close that one.
    Established { replaces: Option<LinkId> },
    /// An established peer has moved to another device id.
    NewDevice,
    /// The link should be closed: it loses to another with the same device, or it is a link with
    /// this very node.
    Redundant,
}

/// What to do about a link that has been silent for too long.
pub(crate) enum Overdue {
    Close(LinkId),
    Redial(AgentId),
}

pub(crate) struct Links {
    run: u64,
    /// A random offset for our ranks, so that they do not reveal how long we have been running.
    first_rank: u64,
    links: BTreeMap<LinkId, Link>,
    /// When each link's hello, or its answer to a probe, is due.
    silent: Timers<LinkId>,
    /// Links that have ended, queued until the engine has told the other features.
    ended: VecDeque<Ended>,
}

/// Where a frame has come from.
#[derive(Clone, Copy)]
pub(crate) struct Sender {
    pub(crate) link: LinkId,
    pub(crate) agent: AgentId,
    pub(crate) address: SocketAddr,
}

pub(crate) struct Ended {
    pub(crate) id: LinkId,
    pub(crate) link: Link,
    pub(crate) lasted: Duration,
}

impl Links {
    pub(crate) fn new(rng: &mut dyn CryptoRng) -> Self {
        let (run, first_rank) = (rng.random(), rng.random::<u64>() / 2);
        Self {
            run,
            first_rank,
            links: BTreeMap::new(),
            silent: Timers::default(),
            ended: VecDeque::new(),
        }
    }

    pub(crate) fn open(
        &mut self,
        cx: &mut Context<'_>,
        id: LinkId,
        (agent, succession): (AgentId, Option<Box<Succession>>),
        address: SocketAddr,
        (is_ours, is_shunned): (bool, bool),
    ) {
        let rank = time::millis(cx.now.uptime.0) << u16::BITS | u64::from(cx.rng.random::<u16>());
        let link = Link {
            agent,
            succession,
            address,
            is_ours,
            view: None,
            is_testing: false,
            is_shunned,
            is_reader: false,
            health: Health::Sound,
            opened: cx.now.uptime,
            our_rank: self.first_rank.saturating_add(rank),
            hello: None,
            replaced_run: None,
        };
        self.links.insert(id, link);
        self.silent.set(id, cx.after(limits::DIAL_TIME));
        self.say_hello(cx, id);
    }

    /// Tells every peer our device id, which has changed.
    pub(crate) fn say_hello_again(&self, cx: &mut Context<'_>) {
        self.links.keys().for_each(|id| self.say_hello(cx, *id));
    }

    fn say_hello(&self, cx: &mut Context<'_>, id: LinkId) {
        let Some(link) = self.links.get(&id).filter(|link| !link.is_shunned) else { return };
        let hello = Hello {
            device: cx.device,
            run: self.run,
            rank: link.our_rank,
            time: cx.now.wall,
            capabilities: Capabilities::OURS,
            root: Some(cx.identity.root()),
        };
        cx.tell(id, Frame::Hello(hello));
    }

    /// Records a peer's hello, and decides between this link and any other with the same device.
    pub(crate) fn greet(&mut self, now: Uptime, id: LinkId, hello: Hello) -> Greeting {
        let Some(link) = self.links.get_mut(&id).filter(|_| hello.run != self.run) else {
            return Greeting::Redundant;
        };
        if link.hello.replace((hello, now)).is_some() {
            return Greeting::NewDevice;
        }
        self.silent.cancel(id);

        let sum = |ours: u64, theirs: u64| u128::from(ours) + u128::from(theirs);
        let (agent, rank) = (link.agent, sum(link.our_rank, hello.rank));
        // If a run whose link was replaced says hello again, it is still running: a copied profile
        // folder is running beside its original. Both links are kept, or the two copies would
        // replace each other for ever.
        let rival = self.with(agent).find_map(|(other, rival)| {
            let (theirs, _) = rival.hello?;
            let is_twin = theirs.run != hello.run && rival.replaced_run == Some(hello.run);
            (other != id && theirs.device == hello.device && !is_twin)
                .then_some((other, rival, theirs))
        });
        let Some((other, rival, theirs)) = rival else {
            return Greeting::Established { replaces: None };
        };

        // The higher sum of ranks wins. If the peer has given up on a link and dialled again, the
        // new link has the higher rank on both sides. Of two links dialled at once either may win,
        // but both sides choose the same one.
        if theirs.run == hello.run && sum(rival.our_rank, theirs.rank) > rank {
            return Greeting::Redundant;
        }
        self.links.entry(id).and_modify(|link| link.replaced_run = Some(theirs.run));
        Greeting::Established { replaces: Some(other) }
    }

    /// Probes a sound link, by asking the peer at which address it sees us.
    pub(crate) fn probe(&mut self, cx: &mut Context<'_>, id: LinkId) {
        if let Some(link) = self.links.get_mut(&id).filter(|link| link.is_sound()) {
            link.health = Health::Probed;
            self.silent.set(id, cx.after(PROBE_TIME));
            cx.tell(id, Frame::Path(PathFrame::Where));
        }
    }

    /// Records that the peer on an established link sees us at `view`. Returns whether that answers
    /// a probe.
    pub(crate) fn record_view(&mut self, id: LinkId, view: SocketAddr) -> bool {
        let Some(link) = self.links.get_mut(&id) else { return false };
        link.view = Some(view);
        self.silent.cancel(id);
        std::mem::replace(&mut link.health, Health::Sound) != Health::Sound
    }

    /// Probes each link with `agent` whose remote address is not among `addresses`.
    pub(crate) fn probe_all_with(
        &mut self,
        cx: &mut Context<'_>,
        agent: AgentId,
        addresses: &[Address],
    ) {
        let elsewhere =
            self.with(agent).filter(|(_, link)| !addresses.contains(&Address::Ip(link.address)));
        for id in elsewhere.map(|(id, _)| id).collect::<Vec<_>>() {
            self.probe(cx, id);
        }
    }

    pub(crate) fn close(&mut self, cx: &mut Context<'_>, id: LinkId) {
        cx.actions.push(Action::Close { link: id });
        self.remove(cx.now.uptime, id);
    }

    /// Forgets a link, and queues it to be returned once by [`Self::next_ended`].
    pub(crate) fn remove(&mut self, now: Uptime, id: LinkId) {
        self.silent.cancel(id);
        if let Some(link) = self.links.remove(&id) {
            self.ended.push_back(Ended { id, lasted: now.since(link.opened), link });
        }
    }

    pub(crate) fn next_ended(&mut self) -> Option<Ended> {
        self.ended.pop_front()
    }

    pub(crate) fn get_mut(&mut self, id: LinkId) -> Option<&mut Link> {
        self.links.get_mut(&id)
    }

    pub(crate) fn get(&self, id: LinkId) -> Option<&Link> {
        self.links.get(&id)
    }

    /// Every link, the oldest first.
    pub(crate) fn all(&self) -> impl Iterator<Item = (LinkId, &Link)> {
        self.links.iter().map(|(id, link)| (*id, link))
    }

    pub(crate) fn with(&self, agent: AgentId) -> impl Iterator<Item = (LinkId, &Link)> {
        self.all().filter(move |(_, link)| link.agent == agent)
    }

    /// Every established link, and whom it is with.
    pub(crate) fn established(&self) -> impl Iterator<Item = (LinkId, AgentId)> {
        self.all().filter(|(_, link)| link.is_established()).map(|(id, link)| (id, link.agent))
    }

    /// Every established link that has no unanswered probe, and whom it is with.
    pub(crate) fn sound(&self) -> impl Iterator<Item = (LinkId, AgentId)> {
        self.all().filter(|(_, link)| link.is_sound()).map(|(id, link)| (id, link.agent))
    }

    /// Whether `agent` has a link that works or may be about to, so that a dial is not called for.
    pub(crate) fn has_usable_link(&self, agent: AgentId) -> bool {
        self.with(agent).any(|(_, link)| link.is_usable())
    }

    /// The oldest established link with `agent`.
    pub(crate) fn established_with(&self, agent: AgentId) -> Option<(LinkId, &Link)> {
        self.with(agent).find(|(_, link)| link.is_established())
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.silent.next()
    }

    /// Returns what to do about the next link whose hello, or answer to a probe, is overdue.
    pub(crate) fn overdue(&mut self, now: Uptime) -> Option<Overdue> {
        let id = self.silent.pop_due(now)?;
        let Some(link) = self.links.get_mut(&id).filter(|link| link.health == Health::Probed)
        else {
            return Some(Overdue::Close(id));
        };
        link.health = Health::Suspect;
        self.silent.set(id, now + limits::DIAL_TIME);
        Some(Overdue::Redial(link.agent))
    }
}
