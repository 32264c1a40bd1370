//! What must hold in a random run of a group. Each check panics if it does not.

use std::collections::{BTreeMap, BTreeSet};

use cordial_core::BlockId;
use cordial_core::view::{Delivery, Happening, Item, Line, Role};
use cordial_core::wire::{Frame, GroupFrame};

use super::{GroupRun, Written};
use crate::{Who, overhear};

impl Written {
    /// Whether `who` was a member for its author whenever they wrote or edited it.
    fn is_for(&self, who: Who) -> bool {
        self.versions.iter().all(|version| version.members.contains(&who))
    }

    fn is_deleted(&self) -> bool {
        self.is_deleted_by_author || self.is_deleted_by_admin
    }
}

impl GroupRun {
    /// The lines of the chat for `who`, by id.
    fn lines(&self, who: Who) -> BTreeMap<BlockId, Line> {
        self.world.lines(who, self.group).into_iter().map(|line| (line.id(), line)).collect()
    }

    /// A message that has been shown stays, unless it is deleted or its author is blocked.
    pub(super) fn check_nothing_is_taken_back(&mut self, who: Who) {
        let lines = self.lines(who);
        let before = std::mem::take(&mut self.history(who).shown);
        for message in self.messages.iter().filter(|it| before.contains(&it.id)) {
            let is_hidden = self.blocks.contains_key(&[who, message.author]);
            if !lines.contains_key(&message.id) && !message.is_deleted() && !is_hidden {
                self.world
                    .fail(format_args!("{who:?} no longer sees {:?}", message.versions[0].text));
            }
        }
        self.history(who).shown = lines.into_keys().collect();
    }

    /// A message is delivered only if everyone whom it was written to, and who has been in the group
    /// ever since, has its block and its file.
    pub(super) fn check_ticks_are_true(&mut self, who: Who) {
        let (lines, members) = (self.lines(who), self.members_for(who));
        let is_delivered = |message: &&Written| {
            let shown = lines.get(&message.id).and_then(Line::message);
            shown.is_some_and(|it| it.delivery == Some(Delivery::Delivered))
                && !message.is_deleted()
        };
        for message in self.messages.iter().filter(is_delivered) {
            for &reader in message.versions[0].members.intersection(&members) {
                let history = &self.histories[&reader];
                if history.entries > 1 || history.was_rolled_back || !self.world.is_running(reader)
                {
                    continue;
                }
                let (chain, position) = message.place;
                let block = self.world.expect_ok(self.world.query(reader).block(chain, position));
                if block.is_none()
                    || message.file.is_some_and(|it| !self.world.has_file(reader, it))
                {
                    let text = &message.versions[0].text;
                    self.world.fail(format_args!("{text:?} is delivered, and {reader:?} lacks it"));
                }
            }
        }
    }

    /// Once the faults have stopped, a message that every other member shows is delivered.
    pub(super) fn check_ticks_are_final(&mut self) {
        let members = self.members();
        let lines: BTreeMap<_, _> = members.iter().map(|&who| (who, self.lines(who))).collect();
        for message in self.messages.iter().filter(|_| members.len() > 1) {
            let shown = |who: &Who| lines.get(who)?.get(&message.id)?.message();
            let has_it = |who: &Who| {
                shown(who).is_some()
                    && message.is_for(*who)
                    && self.histories[who].entries == 1
                    && message.file.is_none_or(|file| self.world.has_file(*who, file))
            };
            if let Some(own) = shown(&message.author).filter(|_| members.iter().all(has_it)) {
                if own.delivery != Some(Delivery::Delivered) {
                    self.world.fail(format_args!("everyone has {own:?}"));
                }
                self.summary.delivered += 1;
            }
        }
    }

    /// Someone who has never joined has said nothing to anyone but their friends, and nobody else has
    /// been given their address.
    pub(super) fn check_invitees_are_hidden(&mut self) {
        let invitees = self.histories.iter().filter(|(_, it)| it.entries > 0 && !it.has_joined);
        for (&who, _) in invitees {
            let is_friend =
                |it| [[who, it], [it, who]].iter().any(|pair| self.friendships.contains(pair));
            for &stranger in self.people.iter().filter(|&&it| it != who && !is_friend(it)) {
                let is_located =
                    self.world.tapped_for(stranger).any(|it| self.locates(it, who).is_some());
                if is_located || self.world.has_told(who, stranger) {
                    self.world
                        .fail(format_args!("{who:?} has not joined, and {stranger:?} sees them"));
                }
                self.summary.kept_apart += 1;
            }
        }
    }

    /// Someone who is blocked gets no frame from whoever blocked them but a delete, and from nobody
    /// an address block that is newer than the block.
    pub(super) fn check_the_blocked_hear_nothing(&mut self) {
        for (&[who, whom], &since) in &self.blocks {
            let before =
                self.world.tapped().take(since).filter_map(|it| self.locates(it, who)).max();
            let is_leak = |([from, to], frame): (&[Who; 2], &Frame)| {
                let is_delete = matches!(
                    frame,
                    Frame::Group(_, GroupFrame::Deletes(_) | GroupFrame::DeletesTaken(_))
                );
                *to == whom && (*from == who && !is_delete || self.locates(frame, who) > before)
            };
            if let Some(leak) = self.world.tapped_with_ends().skip(since).find(|it| is_leak(*it)) {
                self.world.fail(format_args!("{who:?} has blocked {whom:?}, but: {leak:?}"));
            }
            self.summary.kept_apart += 1;
        }
    }

    /// The counter of the newest address block of `who` in `frame`.
    fn locates(&self, frame: &Frame, who: Who) -> Option<u64> {
        let Frame::Addresses(blocks) = frame else { return None };
        let theirs = blocks.iter().filter(|block| block.edition.agent == self.world.id(who));
        theirs.map(|block| block.edition.counter).max()
    }

    /// Everyone who counts themselves a member sees the same members, settings and roster changes,
    /// and the same of each message that was written to them. A message that its author has deleted
    /// is shown to none.
    pub(super) fn check_agreement(&mut self) {
        self.people.clone().into_iter().for_each(|who| self.check_nothing_is_taken_back(who));
        let (members, world) = (self.members(), &self.world);
        let is_roster_change = |line: &Line| {
            use Happening::{Deleted, Described, EditedAway, Named};
            matches!(&line.item, Item::Notice(it) if !matches!(it.what, Named { .. } | Described | Deleted | EditedAway))
        };
        let outline = |who| {
            let chat = world.listed(who, self.group);
            let changes = self.lines(who).into_values().filter(is_roster_change);
            let changes =
                changes.map(|it| (it.id(), matches!(it.item, Item::Notice(it) if it.undone)));
            let members = world.members(who, self.group);
            // It takes an admin to repeat the details for someone who lacks their key.
            let has_admin = members.iter().any(|(_, role)| role.manages());
            let chat = chat.map(|it| {
                (has_admin.then_some((it.name, it.about)), it.only_admins, it.history, it.members)
            });
            (members, chat, BTreeSet::from_iter(changes))
        };
        let Some(firsts) = members.first().map(|&first| outline(first)) else { return };
        if firsts.0.iter().filter(|(_, role)| *role == Role::Founder).count() > 1 {
            world.fail(format_args!("there are two founders: {firsts:?}"));
        }
        for &who in &members {
            let (counted, theirs) = (self.members_for(who), outline(who));
            if !counted.iter().eq(&members) {
                world.fail(format_args!(
                    "{who:?} counts {counted:?} in, and {members:?} count themselves"
                ));
            } else if theirs != firsts {
                world.fail(format_args!(
                    "{who:?} sees {theirs:?}\nbut {:?} sees {firsts:?}",
                    members[0]
                ));
            }
        }

        let lines: Vec<_> = members.iter().map(|&who| (who, self.lines(who))).collect();
        for message in &self.messages {
            // Only its author has shown a message that nobody got before they were removed.
            let readers =
                lines.iter().filter(|(who, _)| message.is_for(*who) && *who != message.author);
            let shown = |lines: &BTreeMap<_, Line>| {
                let message = lines.get(&message.id)?.message();
                Some(message.map(|it| (it.text.clone(), it.after_removal || it.after_restriction)))
            };
            let views: Vec<_> = readers.map(|(who, lines)| (*who, shown(lines))).collect();
            let text = &message.versions[0].text;
            if views.iter().any(|(_, view)| *view != views[0].1) {
                world.fail(format_args!("{text:?} is shown as {views:?}"));
            }
            if let Some((_, Some(Some((_, is_vouched))))) = views.first() {
                // Someone who is out hands a delete to one member, whose folder may be put back.
                let may_be_lost = self.summary.rollbacks > 0 && !members.contains(&message.author);
                if message.is_deleted_by_author && !message.is_in_doubt && !may_be_lost {
                    world.fail(format_args!("{text:?} was deleted, and is shown as {views:?}"));
                }
                self.summary.owed += views.len();
                self.summary.vouched += usize::from(*is_vouched);
            }
        }
    }

    /// A new computer of a member's is sent no text that has been edited away or deleted.
    pub(super) fn check_texts_are_erased(&mut self) {
        let members = self.members();
        let Some(&member) = members.first() else { return };
        let (lines, laptop) = (self.lines(member), self.world.restore(member));
        let others = self.people.iter().filter(|&&who| who != member);
        others.take(1).for_each(|&friend| self.world.follow_at_address(laptop, friend));
        self.world.settle();
        let sent = overhear(self.world.identity(laptop), self.world.tapped_for(laptop));
        for message in self.messages.iter().filter(|it| !it.is_in_doubt) {
            // Someone who has left hears of no admin's delete, and still offers their own chain.
            let is_unheard = message.is_deleted_by_admin && !members.contains(&message.author);
            let Some(line) = lines.get(&message.id).filter(|_| !is_unheard) else { continue };
            let current = line.message().map(|shown| &shown.text);
            // An admin may not have heard of an edit, which its author's later ones then erase.
            let erasable = if message.is_deleted_by_admin { 1 } else { message.versions.len() };
            for version in
                message.versions[..erasable].iter().take_while(|it| Some(&it.text) != current)
            {
                if sent.contains(&version.text) {
                    self.world.fail(format_args!("{:?} is still passed on", version.text));
                }
                self.summary.erased += 1;
            }
        }
        self.world.stop(laptop);
    }

    /// Someone who is handed every frame opens only what was written to them, or under a history
    /// that was shared before they came. An edit has to be so twice: itself, and its message.
    pub(super) fn check_secrecy(&mut self) {
        let members = self.members();
        for &who in &self.people {
            let heard = overhear(self.world.identity(who), self.world.tapped());
            let entries = self.histories.get(&who).map_or(0, |history| history.entries);
            for message in &self.messages {
                let may_read = |at: usize| {
                    let version = &message.versions[at];
                    // A promotion that crosses a removal lets them in again too.
                    let has_come_since = entries > usize::from(version.former.contains(&who))
                        || members.contains(&who);
                    version.members.contains(&who) || version.is_shared && has_come_since
                };
                for at in (0..message.versions.len()).filter(|&at| !may_read(0) || !may_read(at)) {
                    let text = &message.versions[at].text;
                    if heard.contains(text) {
                        self.world.fail(format_args!("{who:?} can read {text:?}"));
                    }
                    self.summary.kept_secret += 1;
                }
            }
        }
    }
}
