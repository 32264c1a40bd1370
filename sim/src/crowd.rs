//! What a large private group costs.

use std::time::{Duration, Instant};

use cordial_core::view::Part;
use cordial_core::{BlockId, GroupChange, SpaceId};

use crate::{Who, World};

const BETWEEN_JOINS: Duration = Duration::from_millis(100);
const BETWEEN_LOOKS: Duration = Duration::from_millis(10);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// What one thing that was done in the group cost.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// What was done.
    pub what: &'static str,
    /// Simulated time until every member had it.
    pub time: Duration,
    /// The mean of the bytes that each member sent, which is also what each received.
    pub bytes: u64,
    /// The real time that the command took its author's engine.
    pub work: Duration,
}

/// A private group that all but its founder have joined by one link. Nobody has any friends.
pub struct Crowd {
    world: World,
    group: SpaceId,
    members: Vec<Who>,
}

impl Crowd {
    /// Gathers `size` members, ten a second, and says what that cost until the last had the history.
    pub fn gather(size: usize) -> (Self, Spread) {
        let mut world = World::unchecked(0);
        let members: Vec<_> = (0..size).map(|n| world.person(&format!("Member {n}"))).collect();
        let group = world.group(members[0], "Crowd", &[]);
        let (code, welcome) =
            (world.link_to(members[0], group), world.say(members[0], group, "Welcome"));
        let mut crowd = Self { world, group, members };
        for at in 1..size {
            crowd.world.pass(BETWEEN_JOINS);
            crowd.world.accept(crowd.members[at], &code);
        }
        let spread = crowd.follow("everyone joining", welcome, 0, Duration::ZERO);
        crowd.members.iter().for_each(|&who| {
            let known = crowd.world.members(who, group);
            if known.len() != size || known.iter().any(|(name, _)| !name.starts_with("Member")) {
                crowd.world.fail(format_args!("{who:?} does not know everyone"));
            }
        });
        (crowd, spread)
    }

    /// The member at place `by` writes 140 bytes.
    pub fn say(&mut self, what: &'static str, by: usize) -> Spread {
        let (before, began) = (self.bytes(), Instant::now());
        let id = self.world.say(self.members[by], self.group, &".".repeat(140));
        self.follow(what, id, before, began.elapsed())
    }

    /// The founder removes the newest member, which makes a new key, and writes under it.
    pub fn remove(&mut self) -> Spread {
        let (before, founder, last) =
            (self.bytes(), self.members[0], self.members[self.members.len() - 1]);
        let began = Instant::now();
        self.world.change(founder, self.group, GroupChange::Remove, last);
        let work = began.elapsed();
        let id = self.world.say(founder, self.group, &".".repeat(140));
        self.members.pop();
        self.follow("a removal, and a message after it", id, before, work)
    }

    /// Stops all but every `nth` member, the founder included, and lets the rest find each other.
    pub fn thin_out(&mut self, nth: usize) {
        for (at, who) in std::mem::take(&mut self.members).into_iter().enumerate() {
            match at % nth {
                1 => self.members.push(who),
                _ => self.world.stop(who),
            }
        }
        self.world.settle();
    }

    /// The mean and the greatest number of links that a member has.
    pub fn links(&self) -> (f64, usize) {
        let counts = self.members.iter().map(|&who| self.world.link_count(who));
        (
            counts.clone().sum::<usize>() as f64 / self.members.len() as f64,
            counts.max().unwrap_or(0),
        )
    }

    /// Waits until every member can read the message `id`, and then until all is quiet.
    fn follow(
        &mut self,
        what: &'static str,
        id: BlockId,
        bytes_before: u64,
        work: Duration,
    ) -> Spread {
        let (mut waiting, mut time) = (self.members.clone(), Duration::ZERO);
        loop {
            waiting.retain(|&who| {
                let lines = self.world.query(who).conversation(self.group, Part::Around(id), 1);
                !lines.is_ok_and(|around| around.lines.iter().any(|line| line.id() == id))
            });
            if waiting.is_empty() {
                break;
            }
            if time > LONGEST_WAIT {
                self.world.fail(format_args!("{what} never reached {waiting:?}"));
            }
            self.world.pass(BETWEEN_LOOKS);
            time += BETWEEN_LOOKS;
        }
        self.world.settle();
        Spread {
            what,
            time,
            bytes: (self.bytes() - bytes_before) / self.members.len() as u64,
            work,
        }
    }

    fn bytes(&self) -> u64 {
        self.world.everyone().into_iter().map(|who| self.world.sent(who).bytes).sum()
    }
}
