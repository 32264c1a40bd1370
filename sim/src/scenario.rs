//! Random runs: how one is chosen and replayed, and the run of feeds. In that run, a few people
//! post and follow while faults are injected. Then the faults stop, and the run checks liveness,
//! order, silence and one store.

use std::fmt;

use std::panic;
use std::time::Duration;

use cordial_core::store::MemoryStore;
use cordial_core::view::FeedQuery;
use cordial_core::{Command, Error, Invalid, limits};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{
    Conditions, Conduct, Graph, Links, Summary, Who, World, correspondence, group_life, market,
    theft,
};

const EVENTS: usize = 120;
/// How often one run may put a store back from a copy.
const MAX_ROLLBACKS: usize = 12;

/// What the people of a run do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Workload {
    /// They post, respond, repost and follow.
    Feeds,
    /// They manage a private group, and write in it.
    Group,
    /// Two of them write to each other, mostly by way of carriers.
    Chat,
    /// They issue, pay, swap and redeem coins.
    Coins,
    /// One of them has computers stolen, and locks them out.
    Theft,
}

/// All that determines a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// The seed of every random choice.
    pub seed: u64,
    /// What the links are like.
    pub links: Links,
    /// What people do.
    pub plot: Workload,
}

impl Summary {
    /// Checks each run and adds up their summaries. It stops at the first run that fails.
    pub fn of(runs: impl IntoIterator<Item = Run>) -> Result<Self, String> {
        let mut total = Self::default();
        for run in runs {
            total += run.check()?;
        }
        Ok(total)
    }
}

/// The command that replays the run.
impl fmt::Display for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cargo run --release -p cordial-sim -- seeds --first {} --count 1 ", self.seed)?;
        match self.plot {
            Workload::Feeds => {}
            Workload::Group => write!(f, "--group ")?,
            Workload::Chat => write!(f, "--chat ")?,
            Workload::Coins => write!(f, "--coins ")?,
            Workload::Theft => write!(f, "--theft ")?,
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
            Workload::Feeds => FeedRun::begin(self).run(),
            Workload::Group => group_life::run(self.seed, self.links),
            Workload::Chat => correspondence::run(self.seed, self.links),
            Workload::Coins => market::run(self.seed, self.links),
            Workload::Theft => theft::run(self.seed, self.links),
        };
        panic::catch_unwind(play).map_err(|cause| {
            let cause = cause.downcast_ref::<String>().map_or("a panic", String::as_str);
            format!("{cause}\nreplay it with: {self}")
        })
    }
}

struct FeedRun {
    world: World,
    rng: StdRng,
    people: Vec<Who>,
    links: Links,
    /// The one person whose store is copied and rolled back. Only one is, so that their friends
    /// still know their address.
    careless: Who,
    copy: Option<MemoryStore>,
    rollbacks: usize,
    latency: Duration,
    summary: Summary,
}

impl FeedRun {
    fn begin(Run { seed, links, .. }: Run) -> Self {
        let (mut world, mut rng) = (World::new(seed), StdRng::seed_from_u64(!seed));
        let graph = Graph::made_up(rng.random_range(3..=7), rng.random_range(1..=2), seed);
        let people: Vec<_> =
            (0..graph.people()).map(|n| world.person(&format!("Agent {n}"))).collect();
        graph.edges().for_each(|edge| world.befriend(&edge.map(|n| people[n])));

        let weather @ Conditions { latency, .. } = links.weather(&mut rng);
        world.set_weather(weather);
        let mut rogues = 0;
        while links != Links::Reliable && rogues < 2 && rng.random_bool(0.3) {
            let conduct = [Conduct::Stalls, Conduct::Lies, Conduct::Strips, Conduct::Spoils]
                [rng.random_range(0..4)];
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

    fn run(mut self) -> Summary {
        for _ in 0..EVENTS {
            let who = self.anyone();
            if !self.world.is_running(who) {
                self.world.start(who);
            }
            self.random_action(who);
            self.summary.floors +=
                self.people.iter().filter(|&&it| self.world.has_floor(it)).count();
            if self.links != Links::Reliable && self.rng.random_bool(0.25) {
                self.random_fault(who);
            }
            // Pauses range from shorter than a flush to longer than a connection's idle timeout.
            let pause = 10f64.powf(self.rng.random_range(-3.5..1.5));
            self.world.pass(Duration::from_secs_f64(pause));
        }

        // The faults stop here, but packet loss goes on at the same rate.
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

    fn random_action(&mut self, who: Who) {
        let other = self.anyone();
        let recent = self.world.query(who).feed(FeedQuery::newest(5));
        let recent = recent.unwrap_or_else(|error| self.world.fail(error)).messages;
        let (world, message) = (&mut self.world, recent.choose(&mut self.rng));
        match (self.rng.random_range(0..100), message) {
            (0..20, _) if who != other => world.follow_at_address(who, other),
            (20..27, _) if who != other => world.unfollow(who, other),
            (27..30, _) if who != other && world.is_running(other) => world.befriend(&[who, other]),
            (30..45, Some(message)) => _ = world.respond(who, message.id, "A response"),
            (45..52, Some(message)) => match world.execute(who, Command::Echo(message.id)) {
                Ok(_) | Err(Error::Invalid(Invalid::SpoiltSignature)) => {}
                Err(error) => world.fail(error),
            },
            (52..54, _) => {
                world.post_many(who, self.rng.random_range(2..2 * limits::NEWEST_BLOCKS))
            }
            (60..62, _) => {
                let value = ["all", "20s", "2min"][self.rng.random_range(0..3)].into();
                world.act(who, Command::Configure { key: "history".into(), value });
            }
            (62..63, _) => _ = world.act(who, Command::FetchOlder { author: None, until: None }),
            // Too large for a datagram, and a few of them make more than one page.
            (54..60, _) => _ = world.post(who, &"long ".repeat(self.rng.random_range(200..6500))),
            _ => _ = world.post(who, "A post"),
        }
    }

    fn random_fault(&mut self, who: Who) {
        match self.rng.random_range(0..100) {
            0..12 => self.summary.lost_batches += self.world.crash(who),
            12..25 => {
                // Crash the first other computer that has unflushed writes, so that the crash hits
                // a receiver in the middle of storing something.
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
                Some(copy) if self.rollbacks < MAX_ROLLBACKS => {
                    self.rollbacks += 1;
                    self.world.roll_back(self.careless, copy);
                    self.random_action(self.careless);
                }
                _ => self.copy = Some(self.world.copy_store(self.careless)),
            },
        }
    }

    /// Panics if any feed sorts a response as older than the message that it answers, however wrong
    /// the clocks were. Reposts are left out, because they are placed by when they were reposted.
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
