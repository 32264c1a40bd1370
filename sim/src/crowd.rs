//! Measures the time and traffic that a large private group costs.

use std::time::{Duration, Instant};

use cordial_core::view::Part;
use cordial_core::{BlockId, GroupChange, SpaceId};

use crate::{Who, World};

const JOIN_INTERVAL: Duration = Duration::from_millis(100);
const POLL_INTERVAL: Duration = Duration::from_millis(10);
const LONGEST_WAIT: Duration = Duration::from_secs(600);

/// The cost of spreading one event, such as a message or a removal, to the whole group.
#[derive(Clone, Copy, Debug)]
pub struct Spread {
    /// A description of the event.
    pub what: &'static str,
    /// The simulated time until every member had received the event.
    pub time: Duration,
    /// The mean number of bytes that a member sent, which is also the mean that a member received.
    pub bytes: u64,
    /// The real time that the command took its author's engine.
    pub work: Duration,
}

impl Spread {
    /// The mean of several events of one kind, unless there are none.
    pub fn mean(all: &[Self]) -> Option<Self> {
        let count = all.len() as u32;
        Some(Self {
            what: all.first()?.what,
            time: all.iter().map(|it| it.time).sum::<Duration>() / count,
            bytes: all.iter().map(|it| it.bytes).sum::<u64>() / u64::from(count),
            work: all.iter().map(|it| it.work).sum::<Duration>() / count,
        })
    }
}

/// A private group that everyone but its founder has joined with the same invite. Nobody has any
/// friends.
pub struct Crowd {
    world: World,
    group: SpaceId,
    members: Vec<Who>,
}

impl Crowd {
    /// Builds a group of `size` members, who join at ten a second. Also returns the cost of that,
    /// timed from the last join until everyone knows of everyone.
    pub fn gather(size: usize) -> (Self, Spread) {
        let mut world = World::unchecked(0);
        let members: Vec<_> = (0..size).map(|n| world.person(&format!("Member {n}"))).collect();
        let group = world.group(members[0], "Crowd", &[]);
        let code = world.group_invite(members[0], group);
        let mut crowd = Self { world, group, members };
        for at in 1..size {
            crowd.world.pass(JOIN_INTERVAL);
            crowd.world.accept(crowd.members[at], &code);
        }
        let knows_all =
            |world: &World, who| world.listed(who, group).is_some_and(|it| it.members == size);
        let spread = crowd.measure("everyone joining", knows_all, 0, Duration::ZERO);
        crowd.members.iter().for_each(|&who| {
            let known = crowd.world.members(who, group);
            if known.len() != size || known.iter().any(|(name, _)| !name.starts_with("Member")) {
                crowd.world.fail(format_args!("{who:?} does not know everyone"));
            }
        });
        (crowd, spread)
    }

    /// Has the member at index `by` write a message of 140 bytes.
    pub fn say(&mut self, what: &'static str, by: usize) -> Spread {
        let (before, began) = (self.bytes(), Instant::now());
        let id = self.world.say(self.members[by], self.group, &".".repeat(140));
        self.measure_spread(what, id, before, began.elapsed())
    }

    /// Has the founder remove the newest member, which makes a new key, and then write a message
    /// under that key.
    pub fn remove(&mut self) -> Spread {
        let (before, founder, last) =
            (self.bytes(), self.members[0], self.members[self.members.len() - 1]);
        let began = Instant::now();
        self.world.change(founder, self.group, GroupChange::Remove, last);
        let work = began.elapsed();
        let id = self.world.say(founder, self.group, &".".repeat(140));
        self.members.pop();
        self.measure_spread("a removal, and a message after it", id, before, work)
    }

    /// Keeps one member in every `nth` running, and stops all others, including the founder. The
    /// remaining members then get time to find each other.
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

    fn measure_spread(
        &mut self,
        what: &'static str,
        id: BlockId,
        bytes_before: u64,
        work: Duration,
    ) -> Spread {
        let group = self.group;
        let can_read = |world: &World, who| {
            let lines = world.query(who).conversation(group, Part::Around(id), 1);
            lines.is_ok_and(|around| around.lines.iter().any(|line| line.id() == id))
        };
        self.measure(what, can_read, bytes_before, work)
    }

    /// Waits until every member `has_it`, lets the world settle, and returns the cost.
    fn measure(
        &mut self,
        what: &'static str,
        has_it: impl Fn(&World, Who) -> bool,
        bytes_before: u64,
        work: Duration,
    ) -> Spread {
        let (mut waiting, mut time) = (self.members.clone(), Duration::ZERO);
        loop {
            waiting.retain(|&who| !has_it(&self.world, who));
            if waiting.is_empty() {
                break;
            }
            if time > LONGEST_WAIT {
                self.world.fail(format_args!("{what} never reached {waiting:?}"));
            }
            self.world.pass(POLL_INTERVAL);
            time += POLL_INTERVAL;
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
