//! What people do in a random run of a group, and the faults that befall them.

use std::collections::BTreeSet;
use std::time::Duration;

use cordial_core::view::History;
use cordial_core::{Command, Composition, GroupChange, Outcome, Space, Topic};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::{FLUSHED, GroupRun, Version, Written};
use crate::{Links, Who};

impl GroupRun {
    pub(super) fn event(&mut self) {
        // The lower of two draws favours the founder and the earliest people, who are nearest to
        // the founder, so that the group's rules allow most commands.
        let (who, whom) = (self.anyone().min(self.anyone()), self.anyone());
        if !self.world.is_running(who) {
            return self.world.start(who);
        }
        let (members, other) = (self.members_for(who), self.world.id(whom));
        self.history(who).met.extend(&members);
        let is_in = members.contains(&whom);

        match self.rng.random_range(0..100) {
            0..18 if !is_in => self.let_in(who, whom, GroupChange::Add(other)),
            18..23 if is_in => _ = self.change(who, GroupChange::Remove(other)),
            23..31 if is_in => _ = self.change(who, GroupChange::Promote(other)),
            31..35 if is_in => _ = self.change(who, GroupChange::Demote(other)),
            35 if is_in => _ = self.change(who, GroupChange::Transfer(other)),
            36..38 if members.len() > 2 => _ = self.change(who, GroupChange::Leave),
            38..42 => self.configure(who),
            42..45 => self.invite(who),
            45..50 if self.world.is_running(whom) => self.come(whom),
            50 if who != whom => self.block(who, whom),
            51..57 => self.edit(who, members),
            57..61 => self.delete(who),
            61..63 => _ = self.attempt(who, Command::MarkRead(self.group, None)),
            63..77 if self.links != Links::Reliable => self.fault(whom),
            _ => self.write(who, members),
        }
    }

    fn let_in(&mut self, who: Who, whom: Who, change: GroupChange) {
        self.history(whom).entries += usize::from(self.change(who, change));
    }

    fn configure(&mut self, who: Who) {
        let change = match self.rng.random_range(0..8) {
            0 => GroupChange::OnlyAdmins(true),
            1..3 => GroupChange::OnlyAdmins(false),
            3 => GroupChange::History(History::Shared),
            4 => GroupChange::History(History::Joined),
            5 => GroupChange::Describe(format!("About {}", self.rng.random::<u16>())),
            _ => GroupChange::Rename(format!("Group {}", self.rng.random::<u16>())),
        };
        self.change(who, change);
    }

    fn invite(&mut self, who: Who) {
        let invitation = self.world.invitation(who, self.group, None, false);
        if let Some(Outcome::Invited { code, .. }) = self.attempt(who, invitation) {
            self.history(who).has_joined = true;
            self.codes.push(code);
        }
    }

    /// Has `who` join the group if they have been added, or else accept an invite to it.
    fn come(&mut self, who: Who) {
        let id = self.world.id(who);
        if !self.change(who, GroupChange::Accept)
            && let Some(code) = self.codes.choose(&mut self.rng).filter(|code| code.agent != id)
        {
            let (text, addresses) = (code.to_string(), self.world.interfaces(who));
            self.attempt(who, Command::Accept { text, addresses });
            let history = self.history(who);
            (history.entries, history.has_joined) = (history.entries + 1, true);
        }
    }

    fn block(&mut self, who: Who, whom: Who) {
        self.set_blocked([who, whom], true);
        // A link lasts a second longer, to bring them the unfollow.
        self.world.pass(Duration::from_secs(1) + FLUSHED);
        self.blocks.entry([who, whom]).or_insert(self.world.tapped().count());
        // A copy from before would not know of the block.
        self.history(who).copy = None;
    }

    fn version(&mut self, who: Who, members: BTreeSet<Who>) -> Version {
        let count: usize = self.messages.iter().map(|it| it.versions.len()).sum();
        let chat = self.world.listed(who, self.group);
        let is_shared = chat.is_some_and(|chat| chat.history == History::Shared);
        let former = &self.history(who).met - &members;
        Version { text: format!("secret {count}"), members, is_shared, former }
    }

    fn write(&mut self, who: Who, members: BTreeSet<Who>) {
        let version = self.version(who, members);
        let file = self.rng.random_bool(0.15).then(|| self.world.file(who, "photo.jpg", 2_000_000));
        let message = Composition::new(&*version.text, Vec::from_iter(file.clone()));
        let send = Command::Send { chat: self.group, parent: None, message };
        let Some(Outcome::Written(ids)) = self.attempt(who, send) else { return };
        let topic = Topic { space: Space::Private(self.group), author: self.world.id(who) };
        let heads = self.world.expect_ok(self.world.query(who).heads(topic));
        let place = heads.into_iter().find(|(_, head)| head.id == ids[0]);
        self.messages.push(Written {
            id: ids[0],
            author: who,
            place: place.unwrap_or_else(|| self.world.fail("a new message is no head")),
            file: file.map(|it| it.file.id),
            versions: vec![version],
            is_deleted_by_author: false,
            is_deleted_by_admin: false,
            is_in_doubt: false,
        });
        self.history(who).has_joined = true;
    }

    /// The index of a random message of `who`'s.
    fn message_of(&mut self, who: Who) -> Option<usize> {
        let theirs = (0..self.messages.len()).filter(|&at| self.messages[at].author == who);
        Vec::from_iter(theirs).choose(&mut self.rng).copied()
    }

    fn edit(&mut self, who: Who, members: BTreeSet<Who>) {
        let (Some(at), version) = (self.message_of(who), self.version(who, members)) else {
            return;
        };
        if self.attempt(who, Command::Edit(self.messages[at].id, version.text.clone())).is_some() {
            self.messages[at].versions.push(version);
        }
    }

    fn delete(&mut self, who: Who) {
        let author = if self.rng.random_bool(0.7) { who } else { self.anyone() };
        let Some(at) = self.message_of(author) else { return };
        let is_shown = self.world.query(who).message(self.messages[at].id).is_ok();
        if is_shown && self.attempt(who, Command::Delete(self.messages[at].id)).is_some() {
            self.messages[at].is_deleted_by_author |= author == who;
            self.messages[at].is_deleted_by_admin |= author != who;
            self.world.pass(FLUSHED);
        }
    }

    fn fault(&mut self, who: Who) {
        let is_running = self.world.is_running(who);
        match self.rng.random_range(0..10) {
            0..2 if is_running => {
                let lost = self.world.crash(who);
                self.summary.lost_batches += lost;
                if lost > 0 {
                    self.history(who).shown.clear();
                }
            }
            2 => self.world.set_clock_error(who, self.rng.random_range(-600..600)),
            3..6 if is_running => match self.history(who).copy.clone() {
                None => self.history(who).copy = Some(self.world.copy_store(who)),
                Some(copy) => {
                    self.world.roll_back(who, &copy);
                    self.world.reconcile_files(who);
                    self.summary.rollbacks += 1;
                    let history = self.history(who);
                    (history.shown, history.met) = Default::default();
                    history.was_rolled_back = true;
                    let theirs = self.messages.iter_mut().filter(|it| it.author == who);
                    theirs.for_each(|message| message.is_in_doubt = true);
                }
            },
            _ => self.world.move_to_side(who, self.rng.random_range(0..3)),
        }
    }
}
