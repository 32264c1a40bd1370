//! A random run of one direct chat, between two friends who are seldom online together. Carriers
//! lose what they hold, folders are put back from copies, and clocks jump years ahead. Then the
//! faults stop, and the two must catch up without ever meeting.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cordial_core::store::MemoryStore;
use cordial_core::view::{Delivery, Line, Progress};
use cordial_core::{Command, Composition, FileId, SpaceId};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{Conditions, Links, Summary, Who, World};

const EVENTS: usize = 100;
const MINUTE: Duration = Duration::from_secs(60);
const TEN_YEARS_IN_MINUTES: i64 = 10 * 365 * 24 * 60;
/// What each of the two fetches from the other without asking, and the size of each file.
const QUOTA_MIB: usize = 8;
const FILE_MIB: usize = 2;

struct ChatRun {
    world: World,
    rng: StdRng,
    links: Links,
    pair: [Who; 2],
    carriers: Vec<Who>,
    chat: SpaceId,
    copies: BTreeMap<Who, MemoryStore>,
    /// The texts that each has written since their folder was last put back.
    owed: BTreeMap<Who, BTreeSet<String>>,
    /// The files that each has been sent since either folder was last put back.
    files: BTreeMap<Who, Vec<FileId>>,
    written: usize,
    summary: Summary,
}

pub(crate) fn run(seed: u64, links: Links) -> Summary {
    let (mut world, mut rng) = (World::new(seed), StdRng::seed_from_u64(!seed));
    let pair @ [ann, cat] = world.people(["Ann", "Cat"]);
    let carriers: Vec<_> = (0..rng.random_range(1..=3)).map(|_| world.person("Bob")).collect();
    world.befriend(&pair);
    carriers.iter().for_each(|&carrier| world.befriend(&[ann, carrier, cat]));
    for who in pair {
        world.act(
            who,
            Command::Configure { key: "download-quota".into(), value: QUOTA_MIB.to_string() },
        );
    }
    world.settle();
    world.set_weather(links.weather(&mut rng));

    let chat = world.direct(ann, cat);
    let copies = world.everyone().into_iter().map(|who| (who, world.copy_store(who))).collect();
    let (owed, files, written, summary) = Default::default();
    let mut run =
        ChatRun { world, rng, links, pair, carriers, chat, copies, owed, files, written, summary };
    for _ in 0..EVENTS {
        run.event();
        let longest = [0.001, 0.1, 3.0, 20.0][run.rng.random_range(0..4)];
        run.world.pass(Duration::from_secs_f64(run.rng.random_range(0.0..longest)));
    }
    run.take_turns();
    run.check_arrival();
    run.meet();
    run.check_agreement();
    run.check_quota();
    run.world.check_silence();
    run.world.check_some_store();
    run.check_cost();
    let frames = run.world.everyone().into_iter().map(|who| run.world.sent(who).frames).sum();
    Summary { frames, ..run.summary }
}

impl ChatRun {
    fn event(&mut self) {
        let turn = self.rng.random_range(0..2);
        let (who, other) = (self.pair[turn], self.pair[1 - turn]);
        let anyone = *self.world.everyone().choose(&mut self.rng).unwrap_or(&who);
        let has_faults = self.links != Links::Reliable;
        match self.rng.random_range(0..100) {
            0..8 if self.world.is_running(anyone) => self.world.stop(anyone),
            8..20 => self.world.start(anyone),
            20..38 if has_faults => self.roll_back(if turn == 0 { who } else { anyone }),
            38..41 if has_faults => _ = self.copies.insert(anyone, self.world.copy_store(anyone)),
            41..45 if has_faults => self.world.move_to_side(anyone, self.rng.random_range(0..2)),
            45..48 if has_faults => {
                self.world.set_clock_error(who, TEN_YEARS_IN_MINUTES);
                self.write(who, other);
                self.world.pass(Duration::from_secs(self.rng.random_range(1..30)));
                self.world.set_clock_error(who, 0);
                // Their own clock has given the other's quota time to come back.
                self.files.remove(&who);
            }
            48..60 if self.world.is_running(other) => self.world.stop(other),
            _ => self.write(who, other),
        }
    }

    fn roll_back(&mut self, who: Who) {
        self.world.roll_back(who, &self.copies[&who]);
        self.owed.remove(&who);
        // The other may then fetch any of their files as a relay, which has a limit of its own.
        self.files.retain(|_, _| !self.pair.contains(&who));
        self.summary.rollbacks += 1;
    }

    fn write(&mut self, who: Who, other: Who) {
        self.world.start(who);
        let text = format!("message {}", self.written);
        let size = (FILE_MIB << 20) as u64;
        let file = self.rng.random_bool(0.3).then(|| self.world.file(who, "photo.jpg", size));
        self.files.entry(other).or_default().extend(file.as_ref().map(|it| it.file.id));
        let message = Composition::new(&*text, Vec::from_iter(file));
        self.world.act(who, Command::Send { chat: self.chat, parent: None, message });
        self.owed.entry(who).or_default().insert(text);
        self.written += 1;
    }

    /// Ends the faults, and has the two come online in turn, never together.
    fn take_turns(&mut self) {
        for who in self.world.everyone() {
            self.world.move_to_side(who, 0);
            self.world.start(who);
        }
        self.pair.into_iter().for_each(|who| self.world.stop(who));
        // Without a word from either, nobody could know that a folder has been put back.
        self.write(self.pair[0], self.pair[1]);
        for who in self.pair.into_iter().cycle().take(8) {
            self.world.start(who);
            self.world.pass(3 * MINUTE);
            self.world.stop(who);
        }
    }

    /// Each has been brought all that the other wrote since their folder was last put back.
    fn check_arrival(&mut self) {
        for [who, other] in [self.pair, [self.pair[1], self.pair[0]]] {
            self.world.start(other);
            let shown = BTreeSet::from_iter(self.world.chat(other, self.chat));
            let owed = self.owed.entry(who).or_default();
            if let Some(text) = owed.difference(&shown).next() {
                self.world.fail(format_args!("no carrier has brought {other:?} {text:?}"));
            }
            self.summary.owed += owed.len();
            self.world.stop(other);
        }
    }

    fn meet(&mut self) {
        self.pair.into_iter().for_each(|who| self.world.start(who));
        self.world.settle();
        self.world.settle();
    }

    /// Both see the same messages, none of them dated in the future. Each is delivered exactly if
    /// its reader has its file, if any.
    fn check_agreement(&mut self) {
        let [ours, theirs] =
            self.pair.map(|who| BTreeSet::from_iter(self.world.chat(who, self.chat)));
        if let Some(text) = ours.symmetric_difference(&theirs).next() {
            self.world.fail(format_args!("only one of the two sees {text:?}"));
        }
        for [who, other] in [self.pair, [self.pair[1], self.pair[0]]] {
            let (lines, now) = (self.world.lines(who, self.chat), self.world.wall_time(who));
            for message in lines.iter().filter_map(Line::message) {
                let theirs = self.world.query(other).message(message.id).ok();
                let is_whole = theirs.is_some_and(|it| {
                    it.attachments.iter().all(|it| it.progress == Progress::Here)
                });
                // A folder that is put back forgets the files that it has had.
                let has_had =
                    message.attachments.iter().all(|it| self.world.has_file(other, it.id));
                let is_delivered = message.delivery == Some(Delivery::Delivered);
                let is_tick_true = if is_delivered { has_had } else { !is_whole };
                if message.time > now + 2 * MINUTE || message.mine && !is_tick_true {
                    self.world.fail(format_args!("at {now:?}, {who:?} sees {message:?}"));
                }
                self.summary.delivered += usize::from(is_delivered);
            }
        }
    }

    /// Neither has fetched more of the other's files than the quota.
    fn check_quota(&mut self) {
        for (&who, files) in &self.files {
            let fetched = files.iter().filter(|&&file| self.world.has_file(who, file)).count();
            if fetched * FILE_MIB > QUOTA_MIB {
                self.world.fail(format_args!("{who:?} has fetched {fetched} files unasked"));
            }
            self.summary.turned_away += files.len() - fetched;
        }
    }

    /// A message for someone who is away costs at most three times as much as if they were online,
    /// with any number waiting. The network is made good, since a loss costs a packet either way.
    fn check_cost(&mut self) {
        let [ann, cat] = self.pair;
        self.world.set_weather(Conditions::default());
        let online = [(); 2].map(|()| self.world.message_cost(ann, self.chat))[1];
        self.world.stop(cat);
        for _ in 0..self.rng.random_range(1..20) {
            self.world.say(ann, self.chat, "And another thing");
            self.world.pass(MINUTE / 60);
        }
        let away = self.world.message_cost(ann, self.chat);
        if away > 3 * online {
            let carriers = self.carriers.len();
            self.world.fail(format_args!("{away} B by {carriers} carriers, and {online} B online"));
        }
    }
}
