//! Links: which device is at the other end of each connection, and which connections to keep.
//!
//! The transport proves the agent; a hello adds the device. There is one established link with
//! each running copy of a device, and both ends choose the same one.

mod beacon;
mod checks;
mod dial;
pub(crate) mod last_seen;
mod meetings;
mod ring;
mod situation;
pub(crate) mod whereabouts;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use rand::{CryptoRng, RngExt};

pub use self::beacon::Beacon;
pub(crate) use self::beacon::BeaconKey;
use self::checks::Checks;
pub(crate) use self::dial::{Dialer, addresses, forget_addresses, remember, remember_too};
pub(crate) use self::meetings::Meetings;
pub(crate) use self::ring::{Reach, Rings};
pub(crate) use self::situation::{Situation, is_direct};
use crate::context::Context;
use crate::id::{AgentId, DeviceId};
use crate::lace::LARGE_SKEW;
use crate::limits;
use crate::time::{self, Now, Timers, Uptime};
use crate::wire::{self, Channel, Frame, Hello, PathFrame};

/// How long a link that is in doubt may be silent before another is dialled beside it.
const PROBE_TIME: Duration = Duration::from_secs(1);

/// A connection, as the driver numbers them. Numbers rise, and none is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u64);

pub(crate) struct Link {
    pub(crate) agent: AgentId,
    pub(crate) address: SocketAddr,
    /// Whether we were dialling them when it was made.
    pub(crate) is_ours: bool,
    /// Where the peer says that it sees us.
    pub(crate) view: Option<SocketAddr>,
    /// Whether we are trying the peer's addresses for it.
    pub(crate) is_testing: bool,
    health: Health,
    opened: Uptime,
    our_lot: u64,
    /// Their hello and when it came. Until then, nothing else of theirs counts.
    hello: Option<(Hello, Uptime)>,
    /// The run whose link this one took the place of.
    ousted: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Health {
    Sound,
    /// One of us may have moved, and the peer has been asked for a sign of life.
    Doubted,
    /// None has come in time. The link stays until it is replaced, since it may only be slow.
    Suspect,
}

impl Link {
    /// Whether it is established, and nothing speaks against it.
    pub(crate) fn is_sound(&self) -> bool {
        self.is_established() && self.health == Health::Sound
    }

    /// Whether it works or may be about to.
    pub(crate) fn is_in_order(&self) -> bool {
        self.health != Health::Suspect
    }

    pub(crate) fn device(&self) -> Option<DeviceId> {
        self.hello.map(|(hello, _)| hello.device)
    }

    pub(crate) fn is_established(&self) -> bool {
        self.hello.is_some()
    }

    /// How many seconds our clock is ahead of theirs, if that is many.
    pub(crate) fn skew(&self, now: Now) -> Option<i64> {
        let (hello, heard) = self.hello?;
        let theirs = hello.time + now.uptime.since(heard);
        let (ahead, behind) = (now.wall.since(theirs), theirs.since(now.wall));
        let seconds = |duration: Duration| i64::try_from(duration.as_secs()).unwrap_or(i64::MAX);
        (ahead.max(behind) > LARGE_SKEW).then(|| seconds(ahead) - seconds(behind))
    }
}

/// What a hello amounts to.
pub(crate) enum Greeting {
    /// The link is established, in place of any other that is named.
    Established { replaces: Option<LinkId> },
    /// An established peer has moved to another device id.
    NewDevice,
    /// The link is not worth keeping.
    Redundant,
}

/// What a link's silence calls for.
pub(crate) enum Overdue {
    Close(LinkId),
    Redial(AgentId),
}

pub(crate) struct Links {
    run: u64,
    /// Keeps lots from showing how long we have been running.
    first_lot: u64,
    links: BTreeMap<LinkId, Link>,
    silent: Timers<LinkId>,
}

impl Links {
    pub(crate) fn new(rng: &mut dyn CryptoRng) -> Self {
        let (run, first_lot) = (rng.random(), rng.random::<u64>() / 2);
        Self { run, first_lot, links: BTreeMap::new(), silent: Timers::default() }
    }

    pub(crate) fn open(
        &mut self,
        cx: &mut Context<'_>,
        id: LinkId,
        agent: AgentId,
        address: SocketAddr,
        is_ours: bool,
    ) {
        let lot = time::millis(cx.now.uptime.0) << u16::BITS | u64::from(cx.rng.random::<u16>());
        let link = Link {
            agent,
            address,
            is_ours,
            view: None,
            is_testing: false,
            health: Health::Sound,
            opened: cx.now.uptime,
            our_lot: self.first_lot.saturating_add(lot),
            hello: None,
            ousted: None,
        };
        self.links.insert(id, link);
        self.silent.set(id, cx.after(limits::DIAL_TIME));
    }

    pub(crate) fn say_hello(&self, cx: &mut Context<'_>, id: LinkId, device: DeviceId) {
        let Some(link) = self.links.get(&id) else { return };
        let hello = Hello {
            version: wire::VERSION,
            device,
            run: self.run,
            lot: link.our_lot,
            time: cx.now.wall,
        };
        cx.send(id, Channel::Control, Frame::Hello(hello));
    }

    pub(crate) fn greet(&mut self, now: Uptime, id: LinkId, hello: Hello) -> Greeting {
        let Some(link) = self.links.get_mut(&id).filter(|_| hello.run != self.run) else {
            return Greeting::Redundant;
        };
        if link.hello.replace((hello, now)).is_some() {
            return Greeting::NewDevice;
        }
        self.silent.cancel(id);

        let sum = |ours: u64, theirs: u64| u128::from(ours) + u128::from(theirs);
        let (agent, lot) = (link.agent, sum(link.our_lot, hello.lot));
        // A run that was ousted and greets again had not ended. It is a copied folder that runs
        // beside its original, and each would go on ousting the other.
        let rival = self.with(agent).find_map(|(other, rival)| {
            let (theirs, _) = rival.hello?;
            let is_twin = theirs.run != hello.run && rival.ousted == Some(hello.run);
            (other != id && theirs.device == hello.device && !is_twin)
                .then_some((other, rival, theirs))
        });
        let Some((other, rival, theirs)) = rival else {
            return Greeting::Established { replaces: None };
        };

        // A link that replaces one which the peer has given up on is the later for both, and wins.
        // Of two that were dialled at once, either may, but it is the same one on both sides.
        if theirs.run == hello.run && sum(rival.our_lot, theirs.lot) > lot {
            return Greeting::Redundant;
        }
        self.links.entry(id).and_modify(|link| link.ousted = Some(theirs.run));
        Greeting::Established { replaces: Some(other) }
    }

    /// Asks for a sign of life on a link.
    pub(crate) fn doubt(&mut self, cx: &mut Context<'_>, id: LinkId) {
        if let Some(link) = self.links.get_mut(&id).filter(|link| link.is_sound()) {
            link.health = Health::Doubted;
            self.silent.set(id, cx.after(PROBE_TIME));
            cx.send(id, Channel::Control, Frame::Path(PathFrame::Where));
        }
    }

    /// The peer on an established link sees us at `view`. Says whether that ends a doubt.
    pub(crate) fn hear(&mut self, id: LinkId, view: SocketAddr) -> bool {
        let Some(link) = self.links.get_mut(&id) else { return false };
        link.view = Some(view);
        self.silent.cancel(id);
        std::mem::replace(&mut link.health, Health::Sound) != Health::Sound
    }

    /// Forgets a link, and says how long it lasted.
    pub(crate) fn remove(&mut self, now: Uptime, id: LinkId) -> Option<(Link, Duration)> {
        self.silent.cancel(id);
        let link = self.links.remove(&id)?;
        let lasted = now.since(link.opened);
        Some((link, lasted))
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

    /// Those of them that are not in doubt.
    pub(crate) fn sound(&self) -> impl Iterator<Item = (LinkId, AgentId)> {
        self.all().filter(|(_, link)| link.is_sound()).map(|(id, link)| (id, link.agent))
    }

    /// Whether `agent` has a link that works or may be about to, so that a dial is not called for.
    pub(crate) fn are_in_order_with(&self, agent: AgentId) -> bool {
        self.with(agent).any(|(_, link)| link.is_in_order())
    }

    /// The oldest established link with `agent`.
    pub(crate) fn established_with(&self, agent: AgentId) -> Option<(LinkId, &Link)> {
        self.with(agent).find(|(_, link)| link.is_established())
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.silent.next()
    }

    /// What to do about a link whose hello, or whose sign of life, is overdue.
    pub(crate) fn overdue(&mut self, now: Uptime) -> Option<Overdue> {
        let id = self.silent.pop_due(now)?;
        let Some(link) = self.links.get_mut(&id).filter(|link| link.health == Health::Doubted)
        else {
            return Some(Overdue::Close(id));
        };
        link.health = Health::Suspect;
        self.silent.set(id, now + limits::DIAL_TIME);
        Some(Overdue::Redial(link.agent))
    }
}
