//! Changing who is in a group of either kind, and in what role.

use super::step::Step;
use crate::block::Block;
use crate::chat::Venue;
use crate::id::{AgentId, Space, SpaceId, Topic};
use crate::invite::request::Application;
use crate::invite::{joining, ledger, request};
use crate::private::{Content, Deed, Roster, Standing, carry};
use crate::social::group::{self, PublicGroup};
use crate::social::{Body, RosterChange, follow, profile, regard};
use crate::store::Stored;
use crate::view::Role;
use crate::{Error, limits};

impl Step<'_> {
    pub(super) fn add_friend(&mut self, space: SpaceId, who: AgentId) -> Result<(), Error> {
        match self.managed_venue(space, "add people")?.standing(&self.cx.txn, who)? {
            Standing::In(_) => Ok(()),
            Standing::Left => Err(Error::NotAllowed(format!(
                "{} has left this group; to come back they have to accept an invite to it",
                self.label(who)?
            ))),
            _ if follow::are_friends(&self.cx.txn, self.cx.me, who)? => {
                self.admit_to(space, who, None)
            }
            _ => Err(regard::not_friends(&self.cx.txn, self.cx.me, who)?),
        }
    }

    /// Makes `who`, who is none, a member of a group that we manage.
    pub(super) fn admit_to(
        &mut self,
        space: SpaceId,
        who: AgentId,
        application: Option<Application>,
    ) -> Result<(), Error> {
        let venue = self.managed_venue(space, "let people in")?;
        if venue.size(&self.cx.txn, self.cx.me)? >= limits::MEMBERS {
            return Err(Error::Limit { what: "a group", limit: limits::MEMBERS, unit: "members" });
        }
        let public = if let Venue::Public(group) = venue { Some(group.charter) } else { None };
        if public.is_some() {
            // It is by following them that the founder gets their messages.
            self.set_following(who, true)?;
        }
        let (invite, consent) = application.as_ref().map(|a| (a.invite, a.consent)).unzip();
        if let Some(application) = application {
            let via = Topic {
                space: public.map_or(Space::Private(space), |_| Space::Public),
                author: who,
            };
            profile::apply(&mut self.cx, &Block::from_store(application.profile)?, via)?;
        }
        let profile = profile::get(&self.cx.txn, who)?.into_block();

        if let Some(group) = public {
            request::forget(&mut self.cx.txn, who, Some(space));
            invite.inspect(|&id| ledger::spend(&mut self.cx.txn, Some(space), id, who));
            let change = RosterChange::Add { who, invited: invite.is_some(), profile };
            return Ok(self.write_roster(group, change)?);
        }
        self.act(space, Deed::Add { who, consent, invite })?;
        self.key(space)?;
        // Someone who is at the door is about to give their profile themselves.
        let is_at_the_door = invite.is_some() && self.engine.links.established_with(who).is_some();
        if let Some(profile) = profile.filter(|_| !is_at_the_door) {
            self.say(space, &Content::Profile(profile.into()))?;
        }
        Ok(())
    }

    pub(super) fn remove(&mut self, space: SpaceId, who: AgentId) -> Result<(), Error> {
        let (venue, me) = (self.managed_venue(space, "remove people")?, self.cx.me);
        let refusal = match venue.standing(&self.cx.txn, who)?.role() {
            // Removing someone who has left ends the handing over, and their use of old invites.
            None if !matches!(&venue, Venue::Private(roster) if roster.parting(who)?.is_some()) => {
                return Ok(());
            }
            Some(_) if who == me => "you cannot remove yourself; leave the group instead",
            Some(Role::Founder) => "nobody can remove a group's founder",
            Some(Role::Admin)
                if venue.standing(&self.cx.txn, me)? != Standing::In(Role::Founder) =>
            {
                "only the group's founder can remove an admin"
            }
            _ => {
                match venue {
                    Venue::Private(roster) => {
                        let deed = Deed::Remove { who, last: roster.cut(who)? };
                        self.act_and_change_key(space, deed)?;
                        self.engine.outbox.parted(
                            &mut self.cx,
                            &self.engine.links,
                            space,
                            &[who],
                        )?;
                    }
                    Venue::Public(group) => {
                        self.write_roster(group.charter, RosterChange::Remove { who })?;
                    }
                    Venue::Direct(_) => {}
                }
                return Ok(());
            }
        };
        Err(Error::NotAllowed(refusal.into()))
    }

    pub(super) fn appoint(
        &mut self,
        space: SpaceId,
        who: AgentId,
        role: Role,
    ) -> Result<(), Error> {
        let refuse = |why: &str| Err(Error::NotAllowed(why.into()));
        let Venue::Private(roster) = self.open_venue(space)? else {
            return refuse("only private groups have admins");
        };
        if roster.standing(self.cx.me)? != Standing::In(Role::Founder) {
            return refuse("only the group's founder can appoint or dismiss admins");
        }
        let deed = match (roster.standing(who)?.role(), role) {
            (None, Role::Admin) => {
                return refuse(&format!("{} is not in this group", self.label(who)?));
            }
            (Some(Role::Founder), Role::Member) => {
                return refuse("a group's founder stays its founder");
            }
            (Some(Role::Member), Role::Admin) => Deed::Promote { who },
            (Some(Role::Admin), Role::Member) => Deed::Dismiss { who, last: roster.cut(who)? },
            _ => return Ok(()),
        };
        Ok(self.act_and_change_key(space, deed)?)
    }

    fn act_and_change_key(&mut self, space: SpaceId, deed: Deed) -> Stored<()> {
        self.act(space, deed)?;
        self.key(space).map(drop)
    }

    pub(super) fn leave(&mut self, space: SpaceId) -> Result<(), Error> {
        let me = self.cx.me;
        match Venue::load(&self.cx.txn, space)? {
            Some(Venue::Direct(_)) => {
                return Err(Error::NotAllowed("that is a direct chat, not a group".into()));
            }
            Some(Venue::Public(group)) if group.founder() == me => {
                let why = "you cannot leave your own public group, since its messages pass through you; to end it, remove its members";
                return Err(Error::NotAllowed(why.into()));
            }
            Some(Venue::Public(PublicGroup { charter: group, .. })) => {
                if let Some(pass) = group::pass(&self.cx.txn, group, me)? {
                    self.write(&Body::Quit { group, pass }, self.cx.now.wall)?;
                }
            }
            Some(Venue::Private(roster)) if roster.is_member(me)? => {
                let after_choice = roster.last_choice(me)?.unwrap_or_default().just_after();
                let friends = carry::correspondents(&self.cx.txn, me, space)?;
                if let Some(who) = heir(&roster, me)? {
                    self.act(space, Deed::Promote { who })?;
                }
                let last = Roster::load(&self.cx.txn, space)?.map(|r| r.own_cut(me)).transpose()?;
                // It is for those who stay to make the next key.
                self.act_at(space, Deed::Leave { last: last.unwrap_or_default() }, after_choice)?;
                self.engine.outbox.parted(&mut self.cx, &self.engine.links, space, &friends)?;
            }
            _ => {}
        }
        joining::end(&mut self.cx.txn, space);
        self.cx.changes.messages = true;
        Ok(())
    }
}

/// The member of longest standing, if `me` is the founder and would leave the group with no admin.
fn heir(roster: &Roster<'_>, me: AgentId) -> Stored<Option<AgentId>> {
    let members = roster.members()?;
    if !members.contains(&(me, Role::Founder))
        || members.iter().any(|(_, role)| *role == Role::Admin)
    {
        return Ok(None);
    }
    let others = members.into_iter().filter(|(member, _)| *member != me);
    let ranked = others.map(|(member, _)| Ok((roster.seniority(member)?, member)));
    Ok(ranked.collect::<Stored<Vec<_>>>()?.into_iter().min().map(|(_, member)| member))
}
