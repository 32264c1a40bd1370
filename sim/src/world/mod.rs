//! The simulated world: computers, the network between them, and one queue of what happens next.

mod chats;
mod coins;
mod computer;
mod faults;
mod files;
mod mapping;
mod network;
mod observe;
mod people;
mod sites;

use std::collections::BTreeMap;
use std::time::Duration;

use cordial_core::store::StoreError;
use cordial_core::wire::Frame;
use cordial_core::{Command, Engine, Env, Error, Event, Identity, Outcome, Output, Query};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use self::computer::Computer;
use self::mapping::Mapping;
use self::network::{Network, Packet};
pub use self::network::{Traffic, Weather};
pub use self::sites::{Router, Site};

/// The longest that a flush takes. A crash within it loses writes that nobody has heard of.
const FLUSH: Duration = Duration::from_millis(4);

/// One computer, with one profile on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Who(pub(crate) usize);

enum Happening {
    Deadline(Who),
    Flush(Who),
    Network(Packet),
}

/// Real engines in a made-up world. The same seed and the same calls give the same run.
pub struct World {
    seed: u64,
    rng: StdRng,
    time: Duration,
    computers: Vec<Computer>,
    network: Network,
    sites: u8,
    /// By time, and then in the order of scheduling.
    queue: BTreeMap<(Duration, u64), Happening>,
    scheduled: u64,
    mapping: Option<Mapping>,
}

impl World {
    /// An empty world with a good network, in which every step is checked against the oracle.
    pub fn new(seed: u64) -> Self {
        Self { mapping: Some(Mapping::default()), ..Self::unchecked(seed) }
    }

    /// A world without the oracle, whose cost grows with the square of the population.
    pub fn unchecked(seed: u64) -> Self {
        Self {
            seed,
            rng: StdRng::seed_from_u64(seed),
            time: Duration::ZERO,
            computers: Vec::new(),
            network: Network::default(),
            sites: 0,
            queue: BTreeMap::new(),
            scheduled: 0,
            mapping: None,
        }
    }

    /// Adds a computer with an empty store, and starts it.
    pub fn install(&mut self, identity: Identity) -> Who {
        let who = Who(self.computers.len());
        self.mapping.iter_mut().for_each(|mapping| mapping.oracle.join(identity.id()));
        self.computers.push(Computer::new(identity));
        self.start(who);
        who
    }

    /// Starts a computer's engine, if it is stopped.
    pub fn start(&mut self, who: Who) {
        let computer = &mut self.computers[who.0];
        if computer.engine.is_some() {
            return;
        }
        computer.started = self.time;
        let env =
            Env { store: &computer.disk.store, now: computer.now(self.time), rng: &mut self.rng };
        let started = Engine::start(computer.identity.clone(), env);
        let (engine, output) = self.sound(started);
        self.computers[who.0].engine = Some(engine);
        self.map_restart(who);
        self.stage(who, output);
        self.handle(who, Event::Listening(self.interfaces(who)));
    }

    /// Gives a command to a running computer. What it writes is durable a moment later.
    pub fn execute(&mut self, who: Who, command: Command) -> Result<Outcome, Error> {
        let (engine, env) =
            self.computers[who.0].parts(self.time, &mut self.rng).expect("it is running");
        let (outcome, output) = engine.execute(env, command)?;
        self.stage(who, output);
        Ok(outcome)
    }

    /// Reads a running computer.
    pub fn query(&self, who: Who) -> Query<'_> {
        let computer = &self.computers[who.0];
        computer.engine().query(&computer.disk.store, computer.now(self.time))
    }

    /// A running computer's engine.
    pub fn engine(&self, who: Who) -> &Engine {
        self.computers[who.0].engine()
    }

    /// Whether a computer is running.
    pub fn is_running(&self, who: Who) -> bool {
        self.computers[who.0].engine.is_some()
    }

    /// Every computer.
    pub fn everyone(&self) -> Vec<Who> {
        (0..self.computers.len()).map(Who).collect()
    }

    /// Lets time pass.
    pub fn pass(&mut self, duration: Duration) {
        let end = self.time + duration;
        while let Some(next) = self.queue.first_entry().filter(|next| next.key().0 <= end) {
            let ((time, _), happening) = next.remove_entry();
            self.time = time;
            match happening {
                Happening::Network(packet) => self.carry(packet),
                Happening::Flush(who) => self.flush(who),
                Happening::Deadline(who) => {
                    if self.computers[who.0].alarm.take_if(|alarm| *alarm == time).is_some() {
                        self.handle(who, Event::Deadline);
                    }
                }
            }
        }
        self.time = end;
    }

    /// Hands a computer a frame as if `from` had sent it. No correct engine would have, so the
    /// oracle is off from here on.
    pub fn inject(&mut self, from: Who, to: Who, frame: Frame) {
        self.mapping = None;
        self.smuggle(from, to, frame);
    }

    fn handle(&mut self, who: Who, event: Event) {
        if let Some((engine, env)) = self.computers[who.0].parts(self.time, &mut self.rng) {
            let handled = engine.handle(env, event);
            let output = self.sound(handled);
            self.stage(who, output);
        }
    }

    /// Does what a node does with an output: applies the batch, and holds the actions for a flush.
    fn stage(&mut self, who: Who, Output { batch, actions, .. }: Output) {
        let has_written = !batch.is_empty();
        let computer = &mut self.computers[who.0];
        let was_flushed = computer.disk.is_flushed();
        computer.disk.write(batch);
        self.map_step(who, has_written, &actions);

        let computer = &mut self.computers[who.0];
        computer.held_actions.extend(actions);
        let deadline = computer
            .engine()
            .deadline()
            .map(|deadline| self.time.max(computer.started + deadline.0));
        if let Some(deadline) =
            deadline.filter(|&deadline| computer.alarm.is_none_or(|alarm| deadline < alarm))
        {
            computer.alarm = Some(deadline);
            self.schedule(deadline, Happening::Deadline(who));
        }
        match (was_flushed, has_written) {
            (true, false) => self.flush(who),
            (true, true) => {
                let done = self.time + FLUSH.mul_f64(self.rng.random());
                self.schedule(done, Happening::Flush(who));
            }
            (false, _) => {}
        }
    }

    fn flush(&mut self, who: Who) {
        let computer = &mut self.computers[who.0];
        computer.disk.flush();
        for action in std::mem::take(&mut computer.held_actions) {
            self.perform(who, action);
        }
    }

    fn schedule(&mut self, time: Duration, happening: Happening) {
        self.scheduled += 1;
        self.queue.insert((time, self.scheduled), happening);
    }

    /// A store in memory does not fail, so an error is the engine's own.
    fn sound<T>(&self, result: Result<T, StoreError>) -> T {
        result.unwrap_or_else(|error| self.fail(error))
    }

    pub(crate) fn fail(&self, why: impl std::fmt::Display) -> ! {
        panic!("seed {}, at {:.3?}: {why}", self.seed, self.time)
    }
}
