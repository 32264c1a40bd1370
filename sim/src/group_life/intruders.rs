//! The end of a random run of a group, when all agree: an admin leaves and backdates changes, and
//! someone who is removed comes back under a new key.

use cordial_core::view::Role;
use cordial_core::{GroupChange, Outcome};
use rand::RngExt;
use rand::seq::IndexedRandom;

use super::GroupRun;
use crate::Who;

impl GroupRun {
    pub(super) fn try_the_ways_back_in(&mut self) {
        let [admins, ordinary] = [true, false].map(|manages| {
            let role = |who| self.world.listed(who, self.group).and_then(|chat| chat.role);
            let members = self.members().into_iter();
            Vec::from_iter(members.filter(|&who| role(who).is_some_and(Role::manages) == manages))
        });
        if let (Some(&admin), [helper, others @ ..]) = (admins.choose(&mut self.rng), &ordinary[..])
        {
            match others {
                [removed, ..] if self.rng.random() => self.return_by_invite(admin, *removed),
                _ => self.backdate(admin, *helper),
            }
        }
    }

    /// An admin leaves. They then put back a copy from before, and add someone. A `helper`, who has
    /// not heard of the leaving, takes that change and passes it on.
    fn backdate(&mut self, admin: Who, helper: Who) {
        let puppet = self.world.person("Puppet");
        self.world.befriend(&[admin, puppet]);
        self.world.settle();
        let Some(&witness) = self.members().iter().find(|who| ![admin, helper].contains(who))
        else {
            return;
        };
        let copy = self.world.copy_store(admin);
        [helper, puppet].into_iter().for_each(|who| self.world.move_to_side(who, 1));
        self.world.leave(admin, self.group);
        self.world.settle();

        self.world.move_to_side(admin, 1);
        self.world.roll_back(admin, &copy);
        self.world.change(admin, self.group, GroupChange::Add, puppet);
        self.world.settle();
        let was_taken = self.world.sees_as_member(helper, self.group, puppet);
        [admin, helper, puppet].into_iter().for_each(|who| self.world.move_to_side(who, 0));
        self.world.settle();
        for who in [witness, helper] {
            if [admin, puppet].iter().any(|it| self.world.sees_as_member(who, self.group, *it)) {
                self.world.fail(format_args!("a backdated change counts for {who:?}"));
            }
        }
        self.summary.turned_away += usize::from(was_taken);
    }

    fn return_by_invite(&mut self, admin: Who, removed: Who) {
        let invitation = self.world.invitation(admin, self.group, None, false);
        let Outcome::Invited { code, .. } = self.world.act(admin, invitation) else { return };
        self.world.change(admin, self.group, GroupChange::Remove, removed);
        self.world.settle();
        let disguised = self.world.person("Disguised");
        self.world.accept(disguised, &code);
        self.world.settle();
        if self.world.sees_as_member(admin, self.group, disguised) {
            self.world.fail("an invite from before a removal has let a new key in");
        }
        self.summary.turned_away += 1;
    }
}
