//! Links: which device is at the other end of each connection, and which connections to keep.
//!
//! The transport proves the agent; a hello adds the device. There is one established link with
//! each running copy of a device, and both ends choose the same one.

mod dial;
mod ring;
pub(crate) mod whereabouts;

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::time::Duration;

use rand::RngExt;

pub(crate) use self::dial::{Dialer, addresses, remember};
pub(crate) use self::ring::{Reach, Rings};
use crate::context::Context;
use crate::id::{AgentId, DeviceId};
use crate::lace::LARGE_SKEW;
use crate::limits;
use crate::time::{Now, Timers, Uptime};
use crate::wire::{self, Channel, Frame, Hello};

/// A connection, as the driver numbers them. Numbers rise, and none is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LinkId(pub u64);

pub(crate) struct Link {
    pub(crate) agent: AgentId,
    pub(crate) address: SocketAddr,
    /// Whether we were dialling them when it was made.
    pub(crate) is_ours: bool,
    opened: Uptime,
    our_lot: u64,
    /// Their hello and when it came. Until then, nothing else of theirs counts.
    hello: Option<(Hello, Uptime)>,
    /// The run whose link this one took the place of.
    ousted: Option<u64>,
}

impl Link {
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

pub(crate) struct Links {
    run: u64,
    links: BTreeMap<LinkId, Link>,
    silent: Timers<LinkId>,
}

impl Links {
    pub(crate) fn new(run: u64) -> Self {
        Self { run, links: BTreeMap::new(), silent: Timers::default() }
    }

    pub(crate) fn open(
        &mut self,
        cx: &mut Context<'_>,
        id: LinkId,
        agent: AgentId,
        address: SocketAddr,
        is_ours: bool,
    ) {
        let link = Link {
            agent,
            address,
            is_ours,
            opened: cx.now.uptime,
            our_lot: cx.rng.random(),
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

        let (agent, lot) = (link.agent, link.our_lot ^ hello.lot);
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

        // Otherwise the peer has restarted or given up on the rival, though we have not heard.
        let dialled_at_once =
            theirs.run == hello.run && now.since(rival.opened) < limits::DIAL_TIME;
        if dialled_at_once && rival.our_lot ^ theirs.lot > lot {
            return Greeting::Redundant;
        }
        self.links.entry(id).and_modify(|link| link.ousted = Some(theirs.run));
        Greeting::Established { replaces: Some(other) }
    }

    /// Forgets a link, and says whom it was with and how long it lasted.
    pub(crate) fn remove(&mut self, now: Uptime, id: LinkId) -> Option<(AgentId, Duration)> {
        self.silent.cancel(id);
        self.links.remove(&id).map(|link| (link.agent, now.since(link.opened)))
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

    /// The oldest established link with `agent`.
    pub(crate) fn established_with(&self, agent: AgentId) -> Option<(LinkId, &Link)> {
        self.with(agent).find(|(_, link)| link.is_established())
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.silent.next()
    }

    /// A link whose hello is overdue.
    pub(crate) fn overdue(&mut self, now: Uptime) -> Option<LinkId> {
        self.silent.pop_due(now)
    }
}
