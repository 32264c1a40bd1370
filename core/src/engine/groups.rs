//! What a person can do with chats: make groups of either kind, and change them.

use rand::RngExt;
use serde::{Deserialize, Serialize};

use super::step::Step;
use crate::chat::{self, Reader, Venue};
use crate::id::{AgentId, SpaceId};
use crate::invite::joining;
use crate::private::{Content, Deed, content, roster};
use crate::social::group::{self, Duty, PublicGroup};
use crate::social::{self, Body, Charter, Purpose, RosterChange, echo, profile, regard};
use crate::store::Stored;
use crate::view::{ChatState, Role};
use crate::{Error, error, notes};

/// A change to a group. A person is an [`AgentId`] here, and may be a name on the way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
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
    /// Take a group that one is out of off the list of chats.
    Hide,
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
            Self::Hide => GroupChange::Hide,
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
            GroupChange::Hide => self.hide(space),
            GroupChange::Rename(name) => self.rename(space, social::check_name(&name)?),
        }
    }

    /// A chat that we may write in, or why we may not.
    pub(super) fn open_venue(&self, space: SpaceId) -> Result<Venue<'_>, Error> {
        let chat = error::only(self.reader().outline(space)?, "chat", &space.to_string())?;
        match (chat.state, chat.with, Venue::load(&self.cx.txn, space)?) {
            (ChatState::Open, _, Some(venue)) => Ok(venue),
            (ChatState::NotFriends, Some(founder), _) if chat.public => {
                Err(Error::NotAllowed(format!(
                    "messages reach this group through its founder, and you and {} are not friends",
                    self.label(founder)?
                )))
            }
            (ChatState::NotFriends, Some(who), _) => {
                Err(regard::not_friends(&self.cx.txn, self.cx.me, who)?)
            }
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

    fn hide(&mut self, space: SpaceId) -> Result<(), Error> {
        let state = self.reader().outline(space)?.map(|chat| chat.state);
        if !matches!(state, Some(ChatState::Left | ChatState::Removed)) {
            return Err(Error::NotAllowed(
                "only a group that you are no longer in can be hidden".into(),
            ));
        }
        notes::CHAT_HIDDEN.set(&mut self.cx, &space, &true)?;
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
            Duty::Echo(chain, position) => {
                let Some(message) = group::unechoed(&self.cx.txn, chain, position)? else {
                    return Ok(());
                };
                let echo = echo::body(&self.cx.txn, self.cx.rng, &message, Purpose::Group)?;
                self.echo(&echo, position.id).map(drop)
            }
            Duty::NoteLeaving(group, who, pass) => {
                match group::stands(&self.cx.txn, group, who, pass)? {
                    true => self.write_roster(group, RosterChange::Left { who }),
                    false => Ok(()),
                }
            }
            Duty::Seated(group) => {
                if group::pass(&self.cx.txn, group, self.cx.me)?.is_some() {
                    joining::end(&mut self.cx.txn, group.id());
                }
                Ok(())
            }
        }
    }

    /// The change has to win, even if the clock has stepped back since the one that it replaces.
    pub(super) fn write_roster(&mut self, group: Charter, change: RosterChange) -> Stored<()> {
        let txn = &self.cx.txn;
        let mut time = chat::next_time(txn, group.id(), self.cx.now.wall)?;
        if let Some(known) = PublicGroup::load(txn, group.id())? {
            time = time.max(known.last_changed(txn, change.subject())?.just_after());
        }
        self.write(&Body::Roster { nonce: group.nonce, change }, time).map(drop)
    }

    pub(super) fn label(&self, agent: AgentId) -> Stored<String> {
        profile::label(&self.cx.txn, agent)
    }
}
