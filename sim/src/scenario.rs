//! A random run: a few people live their lives while everything goes wrong, and then it stops.

use std::fmt;
use std::ops::AddAssign;
use std::panic;
use std::time::Duration;

use cordial_core::store::MemoryStore;
use cordial_core::view::FeedQuery;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{Conduct, Graph, Weather, Who, World, group_life, market};

const EVENTS: usize = 120;
/// Fewer than make an author pass the limit on branches.
const MOST_ROLLBACKS: usize = 3;

/// What the links of a run are like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Links {
    /// The paper's Algorithm 2: every message arrives, once, after any delay. Nothing else fails.
    Reliable,
    /// The paper's Algorithm 3: this percentage of packets is lost, and every other fault occurs.
    Lossy(u8),
}

impl Links {
    /// Some weather with this loss.
    pub(crate) fn weather(self, rng: &mut StdRng) -> Weather {
        let latency = Duration::from_millis(rng.random_range(1..100));
        let (loss, duplication) = match self {
            Self::Reliable => (0.0, 0.0),
            Self::Lossy(percent) => (f64::from(percent) / 100.0, 0.1),
        };
        Weather { loss, duplication, latency, jitter: latency * rng.random_range(0..4) }
    }
}

/// What the people of a run do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Plot {
    /// They post, respond, repost and follow.
    Feeds,
    /// They manage a private group, and write in it.
    Group,
    /// They issue, pay, swap and redeem coins.
    Coins,
}

/// All that determines a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// The source of all chance.
    pub seed: u64,
    /// What the links are like.
    pub links: Links,
    /// What people do.
    pub plot: Plot,
}

/// What happened in some runs, which shows that they were no walk in the park.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// Blocks that a friend had and that had to arrive, lines that a member had to see, or requests
    /// that had to get a verdict.
    pub owed: usize,
    /// Frames sent.
    pub frames: u64,
    /// Unflushed batches that crashes lost.
    pub lost_batches: usize,
    /// Computers that ended up seeing a fork.
    pub forks_seen: usize,
    /// Messages that a removal or a dismissal voided.
    pub voided: usize,
    /// Messages that someone who was known to be out was handed, and could not open.
    pub kept_secret: usize,
    /// Requests that were refused because their coins had been spent from elsewhere.
    pub double_spends: usize,
    /// Accounts that were flagged, because their issuer had kept two ledgers.
    pub disputes: usize,
}

impl Summary {
    /// Checks each run, up to the first that fails.
    pub fn of(runs: impl IntoIterator<Item = Run>) -> Result<Self, String> {
        let mut total = Self::default();
        for run in runs {
            total += run.check()?;
        }
        Ok(total)
    }
}

impl AddAssign for Summary {
    fn add_assign(&mut self, other: Self) {
        self.owed += other.owed;
        self.frames += other.frames;
        self.lost_batches += other.lost_batches;
        self.forks_seen += other.forks_seen;
        self.voided += other.voided;
        self.kept_secret += other.kept_secret;
        self.double_spends += other.double_spends;
        self.disputes += other.disputes;
    }
}

/// The command that replays the run.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cargo run --release -p cordial-sim -- seeds --first {} --count 1 ", self.seed)?;
        match self.plot {
            Plot::Feeds => {}
            Plot::Group => write!(f, "--group ")?,
            Plot::Coins => write!(f, "--coins ")?,
        }
        match self.links {
            Links::Reliable => write!(f, "--links reliable"),
            Links::Lossy(percent) => write!(f, "--links {percent}"),
        }
    }
}

impl Run {
    /// Plays the run. If a check fails or an engine panics, says how to replay it.
    pub fn check(self) -> Result<Summary, String> {
        let play = || match self.plot {
            Plot::Feeds => Life::begin(self).live(),
            Plot::Group => group_life::live(self.seed, self.links),
            Plot::Coins => market::live(self.seed, self.links),
        };
        panic::catch_unwind(play).map_err(|cause| {
            let cause = cause.downcast_ref::<String>().map_or("a panic", String::as_str);
            format!("{cause}\nreplay it with: {self}")
        })
    }
}

struct Life {
    world: World,
    rng: StdRng,
    people: Vec<Who>,
    links: Links,
    /// The one person whose folder is copied and rolled back, so that friends keep their address.
    careless: Who,
    copy: Option<MemoryStore>,
    rollbacks: usize,
    latency: Duration,
    summary: Summary,
}

impl Life {
    fn begin(Run { seed, links, .. }: Run) -> Self {
        let (mut world, mut rng) = (World::new(seed), StdRng::seed_from_u64(!seed));
        let graph = Graph::made_up(rng.random_range(3..=7), rng.random_range(1..=2), seed);
        let people: Vec<_> =
            (0..graph.people()).map(|n| world.person(&format!("Agent {n}"))).collect();
        graph.edges().for_each(|edge| world.befriend(&edge.map(|n| people[n])));

        let weather @ Weather { latency, .. } = links.weather(&mut rng);
        world.set_weather(weather);
        let mut rogues = 0;
        while links != Links::Reliable && rogues < 2 && rng.random_bool(0.3) {
            let conduct = [Conduct::Stalls, Conduct::Lies, Conduct::Strips][rng.random_range(0..3)];
            let rogue = people[rng.random_range(0..people.len())];
            world.set_conduct(rogue, conduct);
            rogues += 1;
        }
        let careless = people[rng.random_range(0..people.len())];
        Self {
            world,
            rng,
            people,
            links,
            careless,
            copy: None,
            rollbacks: 0,
            latency,
            summary: Summary::default(),
        }
    }

    fn live(mut self) -> Summary {
        for _ in 0..EVENTS {
            let who = self.anyone();
            if !self.world.is_running(who) {
                self.world.start(who);
            }
            self.act(who);
            if self.links != Links::Reliable && self.rng.random_bool(0.25) {
                self.go_wrong(who);
            }
            // From within one flush to longer than a connection survives in silence.
            let pause = 10f64.powf(self.rng.random_range(-3.5..1.5));
            self.world.pass(Duration::from_secs_f64(pause));
        }

        // The faults stop, except that the network loses as much as ever.
        for &who in &self.people {
            self.world.move_to_side(who, 0);
            self.world.start(who);
        }
        self.world.settle();
        self.world.settle();
        self.summary.owed = self.world.check_liveness();
        self.check_order();
        self.world.check_silence();
        self.world.check_some_store();
        let sees_fork =
            |who: &&Who| self.people.iter().any(|&whom| self.world.sees(**who, whom).forked);
        Summary {
            forks_seen: self.people.iter().filter(sees_fork).count(),
            frames: self.frames(),
            ..self.summary
        }
    }

    fn act(&mut self, who: Who) {
        let other = self.anyone();
        let recent = self.world.query(who).feed(FeedQuery::newest(5));
        let recent = recent.unwrap_or_else(|error| self.world.fail(error)).messages;
        let (world, message) = (&mut self.world, recent.choose(&mut self.rng));
        match (self.rng.random_range(0..100), message) {
            (0..20, _) if who != other => world.follow_at_address(who, other),
            (20..27, _) if who != other => world.unfollow(who, other),
            (27..30, _) if who != other && world.is_running(other) => world.befriend(&[who, other]),
            (30..45, Some(message)) => _ = world.respond(who, message.id, "A response"),
            (45..52, Some(message)) => _ = world.echo(who, message.id),
            (52..54, _) => world.post_many(who, self.rng.random_range(2..50)),
            // Too large for a datagram, and a few of them make more than one page.
            (54..60, _) => _ = world.post(who, &"long ".repeat(self.rng.random_range(200..6500))),
            _ => _ = world.post(who, "A post"),
        }
    }

    fn go_wrong(&mut self, who: Who) {
        match self.rng.random_range(0..100) {
            0..12 => self.summary.lost_batches += self.world.crash(who),
            12..25 => {
                // Whoever is first to receive something is struck while writing it.
                let unflushed = |world: &World| {
                    self.people
                        .iter()
                        .copied()
                        .find(|&other| other != who && world.is_writing(other))
                };
                for _ in 0..100 {
                    self.world.pass(self.latency / 25);
                    if let Some(receiver) = unflushed(&self.world) {
                        self.summary.lost_batches += self.world.crash(receiver);
                        break;
                    }
                }
            }
            25..35 => self.world.stop(who),
            35..50 => self.world.move_to_side(who, 1),
            50..65 => self.people.iter().for_each(|&who| self.world.move_to_side(who, 0)),
            65..80 => self.world.set_clock_error(who, self.rng.random_range(-600..600)),
            _ => match &self.copy {
                Some(copy) if self.rollbacks < MOST_ROLLBACKS => {
                    self.rollbacks += 1;
                    self.world.roll_back(self.careless, copy);
                    self.act(self.careless);
                }
                _ => self.copy = Some(self.world.copy_store(self.careless)),
            },
        }
    }

    /// Whatever the clocks did, no feed has a response below the message that it answers. Reposts
    /// are left out: they are placed by when they were reposted.
    fn check_order(&self) {
        for &who in &self.people {
            let mut newer = Vec::new();
            for message in
                self.world.messages(who).iter().filter(|message| message.echoed_by.is_empty())
            {
                if message.parent.is_some_and(|parent| newer.contains(&parent)) {
                    self.world.fail(format_args!(
                        "order: {who:?} has {:?} before its parent",
                        message.id
                    ));
                }
                newer.push(message.id);
            }
        }
    }

    fn frames(&self) -> u64 {
        self.people.iter().map(|&who| self.world.sent(who).frames).sum()
    }

    fn anyone(&mut self) -> Who {
        self.people[self.rng.random_range(0..self.people.len())]
    }
}
