//! A random run of one private group. People change it and write in it without waiting to hear from
//! each other, while the network splits, computers crash and folders are put back from copies. Then
//! the faults stop. [`checks`] has what must hold meanwhile and afterwards, and [`intruders`] tries
//! the ways back in.

mod checks;
mod events;
mod intruders;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cordial_core::store::MemoryStore;
use cordial_core::view::ChatState;
use cordial_core::{
    BlockId, ChainId, Code, Command, ContactSetting, Error, FileId, GroupChange, Outcome, Position,
    SpaceId,
};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::{Graph, Links, Summary, Who, World};

const EVENTS: usize = 150;
/// Long enough for a command to reach the disk, so that no crash undoes one that is on record.
const FLUSHED: Duration = Duration::from_millis(5);

struct GroupRun {
    world: World,
    rng: StdRng,
    people: Vec<Who>,
    friendships: BTreeSet<[Who; 2]>,
    links: Links,
    group: SpaceId,
    codes: Vec<Code>,
    messages: Vec<Written>,
    histories: BTreeMap<Who, History>,
    /// Who has blocked whom, and how many frames had been recorded by then.
    blocks: BTreeMap<[Who; 2], usize>,
    summary: Summary,
}

/// A message, and what its author has done with it.
struct Written {
    id: BlockId,
    author: Who,
    place: (ChainId, Position),
    file: Option<FileId>,
    /// Its first text, and then its edits.
    versions: Vec<Version>,
    is_deleted_by_author: bool,
    is_deleted_by_admin: bool,
    /// Whether its author's folder has since been put back, which may have lost any of this.
    is_in_doubt: bool,
}

struct Version {
    text: String,
    /// Those whom its writer took for members.
    members: BTreeSet<Who>,
    /// Whether its writer took the history to be shared.
    is_shared: bool,
    /// Those whom its writer had seen come and go.
    former: BTreeSet<Who>,
}

/// What has happened to one person.
#[derive(Default)]
struct History {
    /// How often they were added, were promoted or tried to join.
    entries: usize,
    /// Whether they have ever done anything that joins the group.
    has_joined: bool,
    /// Those whom they have at some time seen as members.
    met: BTreeSet<Who>,
    /// The messages that they have been shown, since their computer last lost anything.
    shown: BTreeSet<BlockId>,
    copy: Option<MemoryStore>,
    was_rolled_back: bool,
}

pub(crate) fn run(seed: u64, links: Links) -> Summary {
    let mut run = GroupRun::begin(seed, links);
    for _ in 0..EVENTS {
        run.event();
        let longest = [0.001, 0.1, 3.0, 20.0][run.rng.random_range(0..4)];
        run.world.pass(Duration::from_secs_f64(run.rng.random_range(0.0..longest)));
        let who = run.anyone();
        if run.world.is_running(who) {
            run.check_nothing_is_taken_back(who);
            run.check_ticks_are_true(who);
        }
    }
    run.check_invitees_are_hidden();
    run.check_the_blocked_hear_nothing();
    run.stop_faults();
    run.check_agreement();
    run.check_ticks_are_final();
    run.world.check_silence();
    run.world.check_some_store();
    run.check_texts_are_erased();
    run.check_secrecy();
    run.try_the_ways_back_in();
    let frames = run.people.iter().map(|&who| run.world.sent(who).frames).sum();
    Summary { frames, ..run.summary }
}

impl GroupRun {
    fn begin(seed: u64, links: Links) -> Self {
        let (mut world, mut rng) = (World::new(seed), StdRng::seed_from_u64(!seed));
        let graph = Graph::made_up(rng.random_range(4..=9), rng.random_range(1..=3), seed);
        let people: Vec<_> =
            (0..graph.people()).map(|n| world.person(&format!("Agent {n}"))).collect();
        let friendships: BTreeSet<_> = graph.edges().map(|edge| edge.map(|n| people[n])).collect();
        world.tap();
        friendships.iter().for_each(|pair| world.befriend(pair));
        world.settle();
        world.set_weather(links.weather(&mut rng));

        let group = world.group(people[0], "Group", &[]);
        world.pass(FLUSHED);
        let founder = History { entries: 1, has_joined: true, ..History::default() };
        let histories = BTreeMap::from([(people[0], founder)]);
        let (codes, messages, blocks, summary) = Default::default();
        Self {
            world,
            rng,
            people,
            friendships,
            links,
            group,
            codes,
            messages,
            histories,
            blocks,
            summary,
        }
    }

    fn anyone(&mut self) -> Who {
        self.people[self.rng.random_range(0..self.people.len())]
    }

    fn history(&mut self, who: Who) -> &mut History {
        self.histories.entry(who).or_default()
    }

    /// Those whom `who` takes for members.
    fn members_for(&self, who: Who) -> BTreeSet<Who> {
        let members = self.world.expect_ok(self.world.query(who).members(self.group));
        let is_member = |whom: &Who| members.iter().any(|it| it.id == self.world.id(*whom));
        self.people.iter().copied().filter(is_member).collect()
    }

    /// Those who count themselves in.
    fn members(&self) -> Vec<Who> {
        let state = |who| self.world.listed(who, self.group).map(|chat| chat.state);
        let open = self.people.iter().copied().filter(|&who| state(who) == Some(ChatState::Open));
        let open = BTreeSet::from_iter(open);
        // A folder that is put back may know of no member who could tell it what it has missed.
        let is_stranded = |who: &Who| {
            self.histories[who].was_rolled_back
                && open.len() > 1
                && self.members_for(*who).intersection(&open).count() == 1
        };
        open.iter().copied().filter(|who| !is_stranded(who)).collect()
    }

    /// Runs a command. Commands are chosen at random and the group's rules refuse many, so a
    /// refusal gives `None`. Only a store error fails the run.
    fn attempt(&mut self, who: Who, command: Command) -> Option<Outcome> {
        match self.world.execute(who, command) {
            Err(error @ Error::Store(_)) => self.world.fail(error),
            outcome => outcome.ok(),
        }
    }

    /// Tries a change, which joins the group unless it is a leaving. Returns whether it was allowed.
    fn change(&mut self, who: Who, change: GroupChange) -> bool {
        let joins = change != GroupChange::Leave;
        let is_done = self.attempt(who, Command::ChangeGroup(self.group, change)).is_some();
        self.history(who).has_joined |= is_done && joins;
        is_done
    }

    fn set_blocked(&mut self, [who, whom]: [Who; 2], is_blocked: bool) {
        let setting = ContactSetting::Blocked(is_blocked);
        self.world.act(who, Command::ContactSetting(self.world.id(whom), setting));
    }

    /// Ends all partitions and blocks, starts every computer and gives everyone each other's
    /// addresses. Without those, someone who was added by a friend who then left might be unable to
    /// reach the other members.
    fn stop_faults(&mut self) {
        for &who in &self.people {
            self.world.move_to_side(who, 0);
            self.world.start(who);
        }
        std::mem::take(&mut self.blocks).into_keys().for_each(|pair| self.set_blocked(pair, false));
        for &who in &self.people {
            for &whom in self.people.iter().filter(|&&whom| whom != who) {
                self.world.follow_at_address(who, whom);
            }
        }
        self.world.settle();
        self.world.settle();
    }
}
