//! A random run of one private group. People add, remove, promote and write without waiting to
//! hear from each other, while the network splits and computers crash. Then it stops.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cordial_core::view::{ChatState, Line};
use cordial_core::{Code, Command, Error, GroupChange, Outcome, SpaceId};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{Graph, Links, Summary, Who, World, overhear};

const EVENTS: usize = 150;

struct GroupLife {
    world: World,
    rng: StdRng,
    people: Vec<Who>,
    links: Links,
    group: SpaceId,
    codes: Vec<Code>,
    /// How often each person has been put in, or has tried to come in, and how often put out.
    moves: BTreeMap<Who, [usize; 2]>,
    /// Whom each person has seen to be a member.
    seen: BTreeSet<(Who, Who)>,
    /// Each text, with someone whom its writer knew to be out.
    behind_backs: Vec<(String, Who)>,
    written: usize,
    summary: Summary,
}

pub(crate) fn live(seed: u64, links: Links) -> Summary {
    let (mut world, mut rng) = (World::new(seed), StdRng::seed_from_u64(!seed));
    let graph = Graph::made_up(rng.random_range(4..=11), rng.random_range(1..=3), seed);
    let people: Vec<_> = (0..graph.people()).map(|n| world.person(&format!("Agent {n}"))).collect();
    graph.edges().for_each(|edge| world.befriend(&edge.map(|n| people[n])));
    world.settle();
    world.tap();
    world.set_weather(links.weather(&mut rng));

    let group = world.group(people[0], "Group", &[]);
    let mut life = GroupLife {
        world,
        rng,
        people,
        links,
        group,
        codes: Vec::new(),
        moves: BTreeMap::new(),
        seen: BTreeSet::new(),
        behind_backs: Vec::new(),
        written: 0,
        summary: Summary::default(),
    };
    life.moves.insert(life.people[0], [1, 0]);
    for _ in 0..EVENTS {
        life.event();
        let longest = [0.001, 0.1, 3.0, 20.0][life.rng.random_range(0..4)];
        life.world.pass(Duration::from_secs_f64(life.rng.random_range(0.0..longest)));
    }
    life.calm_down();
    life.check_agreement();
    life.check_secrecy();
    life.world.check_silence();
    life.world.check_some_store();
    Summary {
        frames: life.people.iter().map(|&who| life.world.sent(who).frames).sum(),
        ..life.summary
    }
}

impl GroupLife {
    fn anyone(&mut self) -> Who {
        self.people[self.rng.random_range(0..self.people.len())]
    }

    fn event(&mut self) {
        // The founder and those nearest to them do most, so that most of it is allowed.
        let (who, whom) = (self.anyone().min(self.anyone()), self.anyone());
        if !self.world.is_running(who) {
            return self.world.start(who);
        }
        let (group, other) = (self.group, self.world.id(whom));
        let members =
            self.people.iter().filter(|&&member| self.world.counts_in(who, group, member));
        let members: BTreeSet<_> = members.copied().collect();
        self.seen.extend(members.iter().map(|&member| (who, member)));
        let is_in = members.contains(&whom);

        match self.rng.random_range(0..100) {
            0..18 if !is_in => self.shift(who, whom, 0, GroupChange::Add(other)),
            18..26 if is_in => self.shift(who, whom, 1, GroupChange::Remove(other)),
            26..38 => self.shift(self.people[0], whom, 0, GroupChange::Promote(other)),
            38..43 => {
                _ = self.attempt(
                    self.people[0],
                    Command::ChangeGroup(group, GroupChange::Demote(other)),
                )
            }
            43..46
                if members.contains(&who)
                    && (who != self.people[0] || self.rng.random_bool(0.2)) =>
            {
                self.shift(who, who, 1, GroupChange::Leave);
            }
            46..49 => {
                let name = GroupChange::Rename(format!("Group {}", self.rng.random::<u16>()));
                self.attempt(who, Command::ChangeGroup(group, name));
            }
            49..53 => {
                if let Some(Outcome::Invited { code, .. }) =
                    self.attempt(who, self.world.invitation(who, group, None, false))
                {
                    self.codes.push(code);
                }
            }
            53..61 if self.world.is_running(whom) && !self.world.counts_in(whom, group, whom) => {
                if let Some(code) =
                    self.codes.choose(&mut self.rng).filter(|code| code.agent != other).cloned()
                {
                    self.world.accept(whom, &code);
                    self.moves.entry(whom).or_default()[0] += 1;
                }
            }
            61..73 if self.links != Links::Reliable => self.fault(whom),
            _ => self.write(who, &members),
        }
    }

    /// Tries a change that would put `whom` in (0) or out (1).
    fn shift(&mut self, who: Who, whom: Who, way: usize, change: GroupChange) {
        if self.attempt(who, Command::ChangeGroup(self.group, change)).is_some() {
            self.moves.entry(whom).or_default()[way] += 1;
        }
    }

    fn write(&mut self, who: Who, members: &BTreeSet<Who>) {
        let text = format!("secret {}", self.written);
        if self
            .attempt(
                who,
                Command::Send { chat: self.group, parent: None, message: text.as_str().into() },
            )
            .is_some()
        {
            self.written += 1;
            let gone = self
                .people
                .iter()
                .filter(|&&p| self.seen.contains(&(who, p)) && !members.contains(&p));
            self.behind_backs.extend(gone.map(|&gone| (text.clone(), gone)));
        }
    }

    fn fault(&mut self, who: Who) {
        match self.rng.random_range(0..4) {
            0 if self.world.is_running(who) => self.summary.lost_batches += self.world.crash(who),
            1 => self.world.set_clock_error(who, self.rng.random_range(-600..600)),
            _ => self.world.move_to_side(who, self.rng.random_range(0..3)),
        }
    }

    /// People try whatever occurs to them, and the group's rules refuse much of it.
    fn attempt(&mut self, who: Who, command: Command) -> Option<Outcome> {
        self.world.start(who);
        match self.world.execute(who, command) {
            Err(error @ Error::Store(_)) => self.world.fail(error),
            outcome => outcome.ok(),
        }
    }

    /// Someone who was added by a friend who then left may have no way to the others, so in the
    /// end everyone is given one.
    fn calm_down(&mut self) {
        for &who in &self.people {
            self.world.move_to_side(who, 0);
            self.world.start(who);
        }
        for (&who, &whom) in
            self.people.iter().flat_map(|a| self.people.iter().map(move |b| (a, b)))
        {
            if who != whom {
                self.world.follow_at_address(who, whom);
            }
        }
        self.world.settle();
        self.world.settle();
    }

    fn is_in(&self, who: Who) -> bool {
        self.world.listed(who, self.group).is_some_and(|chat| chat.state == ChatState::Open)
    }

    fn check_agreement(&mut self) {
        let (world, group) = (&self.world, self.group);
        let members: Vec<_> = self.people.iter().copied().filter(|&who| self.is_in(who)).collect();
        let view = |who| {
            let chat = world.listed(who, group).map(|chat| (chat.name, chat.members));
            (world.members(who, group), chat)
        };
        for &who in &members {
            let counted: Vec<_> =
                self.people.iter().copied().filter(|&p| world.counts_in(who, group, p)).collect();
            if counted != members {
                world.fail(format_args!(
                    "{who:?} counts {counted:?} in, and {members:?} count themselves"
                ));
            }
            let (theirs, firsts) = (view(who), view(members[0]));
            if theirs != firsts {
                world.fail(format_args!(
                    "{who:?} sees {theirs:?}\nbut {:?} sees {firsts:?}",
                    members[0]
                ));
            }
            let [lines, firsts] = [who, members[0]].map(|who| world.lines(who, group));
            let is_among = |lines: &[Line], line: &Line| lines.iter().any(|l| l.id() == line.id());
            let mut either = lines.iter().chain(&firsts);
            if let Some(line) = either.find(|l| !is_among(&lines, l) || !is_among(&firsts, l)) {
                world.fail(format_args!("only one of {who:?} and {:?} sees {line:?}", members[0]));
            }
            self.summary.owed += lines.len();
        }
        let shown = members.first().map_or(self.written, |&who| world.chat(who, group).len());
        self.summary.voided += self.written - shown;
    }

    /// Of someone who came and went more than once, no writer's knowledge is that simple.
    fn check_secrecy(&mut self) {
        for &who in &self.people {
            let [came, went] = self.moves.get(&who).copied().unwrap_or_default();
            let heard = overhear(self.world.identity(who), self.world.tapped());
            if came == 0 && !heard.is_empty() {
                self.world.fail(format_args!("{who:?} was never a member, and can read {heard:?}"));
            }
            if self.is_in(who) || came != 1 || went > 1 {
                continue;
            }
            for (text, _) in self.behind_backs.iter().filter(|(_, gone)| *gone == who) {
                if heard.contains(text) {
                    self.world
                        .fail(format_args!("{who:?} was known to be out, and can read {text:?}"));
                }
                self.summary.kept_secret += 1;
            }
        }
    }
}
