//! The simulated world: computers, the network between them, and one queue of what happens next.

mod chats;
mod coins;
mod computer;
mod faults;
mod files;
mod keys;
mod mapping;
mod network;
mod observe;
mod people;
mod screens;
mod sites;

use std::collections::BTreeMap;
use std::time::Duration;

use cordial_core::store::StoreError;
use cordial_core::wire::Frame;
use cordial_core::{AgentId, Command, Engine, Env, Error, Event, Identity, Outcome, Output, Query};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use self::computer::Computer;
use self::mapping::Mapping;
pub use self::network::{Conditions, Traffic};
use self::network::{Network, Packet};
use self::screens::Screens;
pub use self::sites::{Router, Site};

/// The longest that a flush takes. A crash in that time loses only writes that no peer has been
/// told of, because actions wait for the flush.
const MAX_FLUSH_TIME: Duration = Duration::from_millis(4);

/// One computer, with one profile on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Who(pub(crate) usize);

/// An entry in the world's queue.
enum Scheduled {
    Deadline(Who),
    Flush(Who),
    Reread(Who),
    Network(Packet),
}

/// Real engines in a simulated world. The same seed and the same calls give the same run.
pub struct World {
    seed: u64,
    rng: StdRng,
    time: Duration,
    computers: Vec<Computer>,
    /// What each person has written down.
    phrases: BTreeMap<AgentId, Identity>,
    network: Network,
    site_count: u8,
    /// What happens next, ordered by time and then by when it was scheduled.
    queue: BTreeMap<(Duration, u64), Scheduled>,
    scheduled_count: u64,
    /// The oracle and the mapping onto it, or `None` if steps are not checked.
    mapping: Option<Mapping>,
    watches_screens: bool,
}

impl World {
    /// An empty world with a good network, in which every step is checked against the oracle.
    pub fn new(seed: u64) -> Self {
        Self { mapping: Some(Mapping::default()), ..Self::unchecked(seed) }
    }

    /// An empty world whose steps are not checked. It suits large populations, because the oracle's
    /// cost grows with the square of the population.
    pub fn unchecked(seed: u64) -> Self {
        Self {
            seed,
            rng: StdRng::seed_from_u64(seed),
            time: Duration::ZERO,
            computers: Vec::new(),
            phrases: BTreeMap::new(),
            network: Network::default(),
            site_count: 0,
            queue: BTreeMap::new(),
            scheduled_count: 0,
            mapping: None,
            watches_screens: false,
        }
    }

    /// Adds a computer with an empty store, and starts it.
    pub fn install(&mut self, identity: Identity) -> Who {
        let who = Who(self.computers.len());
        self.mapping.iter_mut().for_each(|mapping| mapping.oracle.join(identity.id()));
        self.phrases.entry(identity.id()).or_insert_with(|| identity.clone());
        self.computers.push(Computer::new(identity));
        self.start(who);
        who
    }

    /// Starts a computer's engine, if it is stopped.
    pub fn start(&mut self, who: Who) {
        if self.is_running(who) {
            return;
        }
        self.reread_if_called_for(who);
        let computer = &mut self.computers[who.0];
        computer.started = self.time;
        let env =
            Env { store: &computer.disk.store, now: computer.now(self.time), rng: &mut self.rng };
        let started = Engine::start(computer.identity.clone(), env);
        let (engine, output) = self.expect_ok(started);
        self.computers[who.0].engine = Some(engine);
        self.map_restart(who);
        self.stage(who, output, Screens::default());
        self.handle(who, Event::Listening(self.interfaces(who)));
    }

    /// Gives a command to a running computer. What the command writes becomes durable at the next
    /// flush, a few milliseconds later.
    pub fn execute(&mut self, who: Who, command: Command) -> Result<Outcome, Error> {
        let screens = self.screens(who);
        let (engine, env) =
            self.computers[who.0].parts(self.time, &mut self.rng).expect("it is running");
        let (outcome, output) = engine.execute(env, command)?;
        self.stage(who, output, screens);
        if self.engine(who).must_reread() {
            self.pass(Duration::ZERO);
        }
        Ok(outcome)
    }

    /// Returns a query on a running computer's state.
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

    /// Advances the clock by `duration`, and handles everything that falls due on the way.
    pub fn pass(&mut self, duration: Duration) {
        let end = self.time + duration;
        while let Some(next) = self.queue.first_entry().filter(|next| next.key().0 <= end) {
            let ((time, _), scheduled) = next.remove_entry();
            self.time = time;
            match scheduled {
                Scheduled::Network(packet) => self.deliver(packet),
                Scheduled::Flush(who) => self.flush(who),
                Scheduled::Reread(who)
                    if self.is_running(who) && self.engine(who).must_reread() =>
                {
                    self.stop(who);
                    self.start(who);
                }
                Scheduled::Reread(_) => {}
                Scheduled::Deadline(who) => {
                    if self.computers[who.0].alarm.take_if(|alarm| *alarm == time).is_some() {
                        self.handle(who, Event::Deadline);
                    }
                }
            }
        }
        self.time = end;
    }

    /// Sends `frame` to `to` over its link with `from`, as if `from`'s engine had sent it. The
    /// frame may break the protocol, so this turns the oracle off for the rest of the run.
    pub fn inject(&mut self, from: Who, to: Who, frame: Frame) {
        self.mapping = None;
        self.send_injected(from, to, frame);
    }

    fn handle(&mut self, who: Who, event: Event) {
        let screens = self.screens(who);
        if let Some((engine, env)) = self.computers[who.0].parts(self.time, &mut self.rng) {
            let handled = engine.handle(env, event);
            let output = self.expect_ok(handled);
            self.stage(who, output, screens);
        }
    }

    /// Treats an engine's output as a node would: applies the batch, and holds the actions back
    /// until the batch is flushed. `before` is what the screens showed before the step.
    fn stage(&mut self, who: Who, Output { batch, actions, changes, .. }: Output, before: Screens) {
        let has_written = !batch.is_empty();
        let computer = &mut self.computers[who.0];
        let was_flushed = computer.disk.is_flushed();
        computer.disk.write(batch);
        self.map_step(who, has_written, &actions);
        if self.engine(who).must_reread() {
            self.schedule(self.time, Scheduled::Reread(who));
        } else {
            self.check_screens(who, before, &changes);
        }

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
            self.schedule(deadline, Scheduled::Deadline(who));
        }
        match (was_flushed, has_written) {
            (true, false) => self.flush(who),
            (true, true) => {
                let done = self.time + MAX_FLUSH_TIME.mul_f64(self.rng.random());
                self.schedule(done, Scheduled::Flush(who));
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

    fn schedule(&mut self, time: Duration, scheduled: Scheduled) {
        self.scheduled_count += 1;
        self.queue.insert((time, self.scheduled_count), scheduled);
    }

    /// Unwraps `result`, or fails the run. An in-memory store cannot fail, so an error is a bug in
    /// the engine.
    pub(crate) fn expect_ok<T>(&self, result: Result<T, StoreError>) -> T {
        result.unwrap_or_else(|error| self.fail(error))
    }

    /// Panics with `why`, the seed and the simulated time.
    pub(crate) fn fail(&self, why: impl std::fmt::Display) -> ! {
        panic!("seed {}, at {:.3?}: {why}", self.seed, self.time)
    }
}
