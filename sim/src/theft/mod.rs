//! A random run in which Ann's computer is stolen, up to three times over. Each time she locks it out,
//! from another computer or from one that is freshly restored. The thieves go on using what they have,
//! while the network splits and computers crash. [`checks`] has what must hold.

mod checks;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cordial_core::store::MemoryStore;
use cordial_core::{
    Command, Composition, ContactSetting, Error, GroupChange, ProfileChange, SpaceId, Timestamp,
};
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::{Links, Summary, Who, World, forge_lock_out};

const EVENTS: usize = 40;
/// Friends date a lock-out by when the news set out, plus the time that it spent on the wire. What a
/// thief signs within that time may pass for history.
const TRANSIT: Duration = Duration::from_secs(30);
/// Long enough for a command to reach the disk, so that no crash undoes one that is on record.
const FLUSHED: Duration = Duration::from_millis(5);
/// How all begins that a thief writes once locked out.
const FORGED: &str = "forged";
/// What each friend holds of Ann's coins, and she of the first friend's.
const COINS: u64 = 10;

/// Where a text is written: in a chat, or with none in the feed.
type Place = Option<SpaceId>;

struct TheftRun {
    world: World,
    rng: StdRng,
    links: Links,
    /// The computer that Ann is using.
    ann: Who,
    friends: Vec<Who>,
    group: SpaceId,
    /// Each friend's direct chat with Ann.
    chats: BTreeMap<Who, SpaceId>,
    thieves: Vec<Who>,
    /// When each thief was locked out.
    lock_outs: Vec<Timestamp>,
    /// The texts of honest people, which must never be lost.
    lasting: BTreeSet<(Place, String)>,
    /// For each thief, the private texts whose writers had heard of their lock-out.
    secrets: BTreeMap<Who, BTreeSet<String>>,
    backups: Vec<MemoryStore>,
    /// The forged texts that someone who had not heard was shown.
    shown: BTreeSet<String>,
    written: usize,
    summary: Summary,
}

pub(crate) fn run(seed: u64, links: Links) -> Summary {
    let mut run = TheftRun::begin(seed, links);
    for _ in 0..run.rng.random_range(1..=3) {
        run.lose_a_computer();
        for _ in 0..EVENTS {
            run.event();
            let longest = [0.001, 0.1, 3.0, 20.0][run.rng.random_range(0..4)];
            run.world.pass(FLUSHED + Duration::from_secs_f64(run.rng.random_range(0.0..longest)));
            run.friends.clone().into_iter().for_each(|who| run.check_no_forgery_shows(who));
        }
        run.stop_faults();
        run.check_agreement(run.ann);
    }
    run.check_secrecy();
    run.check_restores();
    let frames = run.world.everyone().into_iter().map(|who| run.world.sent(who).frames).sum();
    Summary { frames, taken_back: run.shown.len(), ..run.summary }
}

impl TheftRun {
    fn begin(seed: u64, links: Links) -> Self {
        // The paper's oracle knows of no block that is held and does not count.
        let (mut world, mut rng) = (World::unchecked(seed), StdRng::seed_from_u64(!seed));
        world.tap();
        let ann = world.person("Ann");
        let friends: Vec<_> =
            (0..rng.random_range(2..=4)).map(|n| world.person(&format!("Friend {n}"))).collect();
        friends.iter().for_each(|&friend| world.befriend(&[ann, friend]));
        friends.windows(2).filter(|_| rng.random()).for_each(|pair| world.befriend(pair));
        world.settle();
        let group = world.group(ann, "Family", &friends);
        world.settle();
        world.join(&friends, group);
        friends.iter().for_each(|&friend| _ = world.issue(ann, friend, COINS));
        world.issue(friends[0], ann, COINS);
        world.type_phrase(ann);
        world.set_weather(links.weather(&mut rng));

        let chats = friends.iter().map(|&who| (who, world.direct(who, ann))).collect();
        let (thieves, lock_outs, lasting, secrets, backups, shown, written, summary) =
            Default::default();
        Self {
            world,
            rng,
            links,
            ann,
            friends,
            group,
            chats,
            thieves,
            lock_outs,
            lasting,
            secrets,
            backups,
            shown,
            written,
            summary,
        }
    }

    fn any_friend(&mut self) -> Who {
        self.friends[self.rng.random_range(0..self.friends.len())]
    }

    /// Lets some history pass, and then has a thief take or copy Ann's computer, and Ann lock them out.
    fn lose_a_computer(&mut self) {
        self.backups.push(self.world.copy_store(self.ann));
        for _ in 0..self.rng.random_range(2..8) {
            let friend = self.any_friend();
            [self.ann, friend].into_iter().for_each(|who| self.write_honestly(who));
        }
        self.world.settle();
        self.thieves.push(self.world.steal(self.ann));
        let is_gone = self.rng.random();
        if is_gone {
            self.world.crash(self.ann);
        }
        // Until the lock-out a thief is Ann, and with a mere copy they fork her chains.
        for _ in 0..self.rng.random_range(0..6) {
            let text = self.text("stolen");
            self.write(self.thieves[self.thieves.len() - 1], &text);
            self.world.pass(Duration::from_secs(self.rng.random_range(0..3)));
        }
        for who in self.world.everyone().into_iter().filter(|_| self.links != Links::Reliable) {
            self.world.move_to_side(who, self.rng.random_range(0..2));
        }
        if is_gone {
            self.ann = self.world.restore(self.ann);
        }
        self.world.pass(Duration::from_secs(1));
        self.world.lock_out(self.ann);
        self.lock_outs.push(self.world.wall_time(self.ann));
        self.summary.lock_outs += 1;
        if is_gone {
            let friend = self.any_friend();
            self.world.befriend(&[friend, self.ann]);
        }
        self.world.pass(TRANSIT);
    }

    fn event(&mut self) {
        let (friend, thief) =
            (self.any_friend(), *self.thieves.choose(&mut self.rng).expect("there is one"));
        let anyone = [self.ann, friend, thief][self.rng.random_range(0..3)];
        let has_faults = self.links != Links::Reliable;
        match self.rng.random_range(0..100) {
            0..5 if has_faults && self.world.is_running(anyone) => {
                self.summary.lost_batches += self.world.crash(anyone)
            }
            5..12 => self.world.start(anyone),
            12..22 if has_faults => self.world.move_to_side(anyone, self.rng.random_range(0..2)),
            22..45 => self.write_honestly(friend),
            45..55 => self.write_honestly(self.ann),
            _ => self.forge(thief, friend),
        }
    }

    fn text(&mut self, kind: &str) -> String {
        self.written += 1;
        format!("{kind} {}", self.written)
    }

    /// Tries a command, and returns whether it was allowed.
    fn attempt(&mut self, who: Who, command: Command) -> bool {
        self.world.start(who);
        match self.world.execute(who, command) {
            Err(error @ Error::Store(_)) => self.world.fail(error),
            outcome => outcome.is_ok(),
        }
    }

    /// Writes `text` somewhere, and returns where if that was allowed.
    fn write(&mut self, who: Who, text: &str) -> Option<Place> {
        let partner = if self.friends.contains(&who) { who } else { self.any_friend() };
        let places = [Some(self.group), Some(self.chats[&partner]), None];
        let place = places[self.rng.random_range(0..2 + usize::from(partner != who))];
        let message = Composition::from(text);
        let command = match place {
            Some(chat) => Command::Send { chat, parent: None, message },
            None => Command::Post(vec![message]),
        };
        self.attempt(who, command).then_some(place)
    }

    fn write_honestly(&mut self, who: Who) {
        let text = self.text("true");
        let Some(place) = self.write(who, &text) else { return };
        for &thief in
            self.thieves[..self.lock_outs_heard_by(who)].iter().filter(|_| place.is_some())
        {
            self.secrets.entry(thief).or_default().insert(text.clone());
        }
        self.lasting.insert((place, text));
    }

    /// Has a locked-out computer try one of the things that it must not be able to do.
    fn forge(&mut self, thief: Who, friend: Who) {
        let (text, issuer, id) = (self.text(FORGED), self.friends[0], self.world.id(friend));
        self.world.start(issuer);
        let command = match self.rng.random_range(0..14) {
            0 => Command::ChangeGroup(self.group, GroupChange::Remove(id)),
            1 => Command::ChangeGroup(self.group, GroupChange::Rename(text)),
            2 => Command::SetProfile(ProfileChange::name(text)),
            3 => Command::ContactSetting(id, ContactSetting::Nickname(Some(text))),
            4 => self.world.payment(friend, 1, self.ann),
            // An issuer who has not heard grants it, and a verdict is never taken back.
            5 if self.lock_outs_heard_by(issuer) == self.lock_outs.len() => {
                self.world.payment(friend, 1, issuer)
            }
            6 => Command::Unfollow(id),
            7 if self.rng.random_bool(0.3) => {
                self.world.start(thief);
                let forged =
                    forge_lock_out(self.world.identity(thief), self.world.wall_time(thief));
                self.summary.turned_away += 1;
                // The secrets that were stolen stay with the first thief, to be tried on every frame.
                let forger = self.world.steal(thief);
                return self.world.change_identity(forger, forged);
            }
            _ => {
                return self.summary.turned_away += usize::from(self.write(thief, &text).is_some());
            }
        };
        self.summary.turned_away += usize::from(self.attempt(thief, command));
    }

    /// How many of the lock-outs so far a running computer has heard of.
    fn lock_outs_heard_by(&self, who: Who) -> usize {
        let latest = self.world.sees(who, self.ann).locked_out_at;
        self.lock_outs.iter().filter(|&&at| Some(at) <= latest).count()
    }

    fn stop_faults(&mut self) {
        for who in self.friends.iter().chain(&self.thieves).chain([&self.ann]) {
            self.world.move_to_side(*who, 0);
            self.world.start(*who);
        }
        self.world.settle();
        self.world.settle();
    }
}
