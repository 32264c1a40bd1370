//! What a person can do with chats: make groups of either kind, manage them, and write.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::step::Step;
use crate::chat::{self, Reader, Venue};
use crate::id::{AgentId, BlockId, SpaceId};
use crate::invite::request::Application;
use crate::invite::{joining, ledger, request};
use crate::private::{Content, Deed, Roster, Standing, carry, content, roster};
use crate::social::group::{self, Duty, PublicGroup};
use crate::social::{self, Body, Charter, RosterChange, follow, profile};
use crate::store::Stored;
use crate::view::{ChatState, Role};
use crate::{Error, error, limits};

/// A change to a group. A person is an [`AgentId`] here, and may be a name on the way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GroupChange<P = AgentId> {
    /// Add a friend, who is a member at once.
    Add(P),
    /// Remove a member.
    Remove(P),
    /// Make a member an admin.
    Promote(P),
    /// Make an admin an ordinary member.
    Demote(P),
    /// Leave, or stop asking to join.
    Leave,
    /// Give the group this name.
    Rename(String),
}

impl<P> GroupChange<P> {
    /// The same change, to the person whom `resolve` makes of the one that it names.
    pub fn resolve<E>(
        self,
        resolve: impl FnOnce(P) -> Result<AgentId, E>,
    ) -> Result<GroupChange, E> {
        Ok(match self {
            Self::Add(who) => GroupChange::Add(resolve(who)?),
            Self::Remove(who) => GroupChange::Remove(resolve(who)?),
            Self::Promote(who) => GroupChange::Promote(resolve(who)?),
            Self::Demote(who) => GroupChange::Demote(resolve(who)?),
            Self::Leave => GroupChange::Leave,
            Self::Rename(name) => GroupChange::Rename(name),
        })
    }
}

impl Step<'_> {
    pub(super) fn reader(&self) -> Reader<'_> {
        Reader { txn: &self.cx.txn, identity: &self.cx.identity }
    }

    pub(super) fn create_group(&mut self, name: &str, public: bool) -> Result<SpaceId, Error> {
        let (name, nonce) = (social::check_name(name)?, self.cx.rng.random());
        if public {
            let group = Charter { founder: self.cx.me, nonce };
            self.write_roster(group, RosterChange::Found { name })?;
            return Ok(group.id());
        }
        let space = roster::group_id(self.cx.me, nonce);
        self.act(space, Deed::Found { nonce })?;
        self.say(space, &Content::Title(name))?;
        Ok(space)
    }

    pub(super) fn send(
        &mut self,
        space: SpaceId,
        parent: Option<BlockId>,
        text: String,
    ) -> Result<BlockId, Error> {
        social::check_text(&text)?;
        if let Some(parent) = parent {
            let here = self.reader().chat_of(parent)?.filter(|chat| *chat == space);
            error::only(here, "message", &parent.to_string())?;
        }
        let Venue::Public(PublicGroup { charter: group, .. }) = self.open_venue(space)? else {
            self.present(space, true)?;
            return Ok(self.say(space, &Content::Message { parent, text })?);
        };
        let pass = group::pass(&self.cx.txn, group, self.cx.me)?;
        let body = Body::Say { salt: self.cx.rng.random(), group, pass, parent, text };
        Ok(self.write(&body, chat::next_time(&self.cx.txn, space, self.cx.now.wall)?)?)
    }

    pub(super) fn change_group(
        &mut self,
        space: SpaceId,
        change: GroupChange,
    ) -> Result<(), Error> {
        match change {
            GroupChange::Add(who) => self.add_friend(space, who),
            GroupChange::Remove(who) => self.remove(space, who),
            GroupChange::Promote(who) => self.appoint(space, who, Role::Admin),
            GroupChange::Demote(who) => self.appoint(space, who, Role::Member),
            GroupChange::Leave => self.leave(space),
            GroupChange::Rename(name) => self.rename(space, social::check_name(&name)?),
        }
    }

    /// A chat that we may write in, or why we may not.
    fn open_venue(&self, space: SpaceId) -> Result<Venue<'_>, Error> {
        let chat = error::only(self.reader().outline(space)?, "chat", &space.to_string())?;
        match (chat.state, chat.with, Venue::load(&self.cx.txn, space)?) {
            (ChatState::Open, _, Some(venue)) => Ok(venue),
            (ChatState::NotFriends, Some(who), _) => Err(Error::NotFriends(self.label(who)?)),
            (state, ..) => Err(Error::NotMember { group: chat.name, state }),
        }
    }

    /// A group that we may manage, in order `to` do something.
    pub(super) fn managed_venue(&self, space: SpaceId, to: &str) -> Result<Venue<'_>, Error> {
        let venue = self.open_venue(space)?;
        if venue.standing(&self.cx.txn, self.cx.me)?.role().is_some_and(Role::manages) {
            return Ok(venue);
        }
        Err(Error::NotAllowed(match venue {
            Venue::Direct(_) => "that is a direct chat, not a group".into(),
            Venue::Private(_) => format!("only an admin of this group can {to}"),
            Venue::Public(_) => format!("only the founder of a public group can {to}"),
        }))
    }

    fn add_friend(&mut self, space: SpaceId, who: AgentId) -> Result<(), Error> {
        match self.managed_venue(space, "add people")?.standing(&self.cx.txn, who)? {
            Standing::In(_) => Ok(()),
            Standing::Left => Err(Error::NotAllowed(format!(
                "{} has left this group; to come back they have to accept an invite to it",
                self.label(who)?
            ))),
            _ if follow::are_friends(&self.cx.txn, self.cx.me, who)? => {
                self.admit_to(space, who, None)
            }
            _ => Err(Error::NotFriends(self.label(who)?)),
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
            profile::apply(
                &mut self.cx.txn,
                &crate::block::Block::from_store(application.profile)?,
            )?;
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

    fn remove(&mut self, space: SpaceId, who: AgentId) -> Result<(), Error> {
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

    fn appoint(&mut self, space: SpaceId, who: AgentId, role: Role) -> Result<(), Error> {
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

    fn leave(&mut self, space: SpaceId) -> Result<(), Error> {
        let me = self.cx.me;
        match Venue::load(&self.cx.txn, space)? {
            Some(Venue::Direct(_)) => {
                return Err(Error::NotAllowed("that is a direct chat, not a group".into()));
            }
            Some(Venue::Public(group)) if group.founder() == me => {
                let why = "a public group lives by its founder's echoes, so you cannot leave it";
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

    fn rename(&mut self, space: SpaceId, name: String) -> Result<(), Error> {
        match self.managed_venue(space, "rename it")? {
            Venue::Public(group) if group.name == name => {}
            Venue::Public(group) => {
                self.write_roster(group.charter, RosterChange::Rename { name })?
            }
            _ => {
                let (old, time) =
                    content::title(&self.cx.txn, &self.cx.identity, space)?.unwrap_or_default();
                if old != name {
                    self.say_at(space, &Content::Title(name), time.just_after())?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn fulfil(&mut self, duty: Duty) -> Stored<()> {
        match duty {
            Duty::Echo(echo) => self.write(&echo, self.cx.now.wall).map(drop),
            Duty::NoteLeaving(group, who) => self.write_roster(group, RosterChange::Left { who }),
            Duty::Seated(group) => {
                if group::pass(&self.cx.txn, group, self.cx.me)?.is_some() {
                    joining::end(&mut self.cx.txn, group.id());
                }
                Ok(())
            }
        }
    }

    /// The change has to win, even if the clock has stepped back since the one that it replaces.
    fn write_roster(&mut self, group: Charter, change: RosterChange) -> Stored<()> {
        let txn = &self.cx.txn;
        let mut time = chat::next_time(txn, group.id(), self.cx.now.wall)?;
        if let Some(known) = PublicGroup::load(txn, group.id())? {
            time = time.max(known.last_changed(txn, change.subject())?.just_after());
        }
        self.write(&Body::Roster { nonce: group.nonce, change }, time).map(drop)
    }

    fn label(&self, agent: AgentId) -> Stored<String> {
        profile::label(&self.cx.txn, agent)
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
