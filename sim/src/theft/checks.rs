//! What must hold when a stolen computer has been locked out.

use std::collections::BTreeSet;

use cordial_core::view::{FeedQuery, Role};

use super::{COINS, FORGED, Place, TheftRun};
use crate::{Who, overhear};

impl TheftRun {
    /// Ann's posts as `who` sees them, or the messages of a chat.
    fn texts(&self, who: Who, place: Place) -> BTreeSet<String> {
        let Some(chat) = place else {
            let mut hers = FeedQuery::newest(usize::MAX);
            hers.author = Some(self.world.id(self.ann));
            let page = self.world.expect_ok(self.world.query(who).feed(hers));
            return page.messages.into_iter().map(|message| message.text).collect();
        };
        self.world.chat(who, chat).into_iter().collect()
    }

    fn places_of(&self, friend: Who) -> [Place; 3] {
        [None, Some(self.group), Some(self.chats[&friend])]
    }

    /// Nothing that a thief has signed since their lock-out is shown to a friend who has heard of it, or
    /// changes the group or the friendship for them.
    pub(super) fn check_no_forgery_shows(&mut self, who: Who) {
        if !self.world.is_running(who) {
            return;
        }
        let (ann, group) = (self.world.sees(who, self.ann), self.world.listed(who, self.group));
        let texts = self.places_of(who).into_iter().flat_map(|place| self.texts(who, place));
        let names = [ann.name, group.map(|it| it.name).unwrap_or_default()];
        let forged: Vec<_> = texts.chain(names).filter(|text| text.starts_with(FORGED)).collect();
        if self.lock_outs_heard_by(who) < self.lock_outs.len() {
            return self.shown.extend(forged);
        }
        let members = self.world.members(who, self.group);
        let is_whole = members.len() == self.friends.len() + 1
            && members.contains(&("Ann".into(), Role::Founder));
        if !forged.is_empty() || !is_whole || !ann.follows_me {
            self.world.fail(format_args!(
                "{who:?} has heard, and sees {forged:?}, {members:?}, follows_me: {}",
                ann.follows_me
            ));
        }
    }

    /// Everyone has heard, and sees what Ann's computer `ann` does: all that honest people wrote, the same
    /// of what thieves wrote in time, and the same coins as at first.
    pub(super) fn check_agreement(&mut self, ann: Who) {
        let custody = self.world.custody(ann);
        if custody.locked_out || !custody.unheard.is_empty() {
            self.world.fail(format_args!("{ann:?} has {custody:?}"));
        }
        for friend in self.friends.clone() {
            self.check_no_forgery_shows(friend);
            let ensure = |holds: bool, what: &str| {
                if !holds {
                    self.world.fail(format_args!("between {ann:?} and {friend:?}, {what}"));
                }
            };
            ensure(self.lock_outs_heard_by(friend) == self.lock_outs.len(), "the news is missing");
            ensure(
                self.world.sees(friend, ann).safety_code
                    == self.world.sees(ann, friend).safety_code,
                "roots differ",
            );
            ensure(self.world.are_linked(friend, ann), "there is no link");
            ensure(
                !self.world.sees(ann, friend).name.starts_with(FORGED),
                "a thief's snapshot has been taken",
            );
            let coins = [
                self.world.holds(friend, ann),
                self.world.owes(ann, friend),
                self.world.holds(ann, self.friends[0]),
            ];
            ensure(coins == [COINS; 3], &format!("coins have moved: {coins:?}"));
            for place in self.places_of(friend) {
                let [hers, theirs] = [ann, friend].map(|who| self.texts(who, place));
                let differences = Vec::from_iter(hers.symmetric_difference(&theirs));
                ensure(
                    differences.is_empty(),
                    &format!("only one sees {differences:?} in {place:?}; Ann sees {hers:?}"),
                );
                for (_, text) in self.lasting.iter().filter(|(at, _)| *at == place) {
                    ensure(hers.contains(text), &format!("{text:?} is lost"));
                }
            }
        }
        self.summary.owed += self.lasting.len();
    }

    /// No thief can open what someone sealed after hearing of that thief's lock-out, though given every
    /// frame. Only those texts are counted that Ann can open by the same means.
    pub(super) fn check_secrecy(&mut self) {
        let hers = overhear(self.world.identity(self.ann), self.world.tapped());
        for (&thief, secrets) in &self.secrets {
            let theirs = overhear(self.world.identity(thief), self.world.tapped());
            if let Some(text) = secrets.intersection(&theirs).next() {
                self.world.fail(format_args!("{text:?} opens for {thief:?}"));
            }
            self.summary.kept_secret += secrets.intersection(&hers).count();
        }
    }

    /// A computer that is restored from the phrase regains everything, and so does one that is restored
    /// from the oldest backup or the newest.
    pub(super) fn check_restores(&mut self) {
        self.world.crash(self.ann);
        for backup in [None, self.backups.first().cloned(), self.backups.last().cloned()] {
            let (new, friend) = (self.world.restore(self.ann), self.any_friend());
            match backup {
                Some(backup) => self.world.restore_backup(new, &backup),
                None => self.world.befriend(&[friend, new]),
            }
            self.world.settle();
            if !self.world.custody(new).locked_out {
                self.world.fail(format_args!("nobody has told {new:?} that its key is an old one"));
            }
            self.world.type_phrase(new);
            self.ann = new;
            self.stop_faults();
            self.check_agreement(new);
            self.world.check_store(new);
            self.world.crash(new);
        }
    }
}
