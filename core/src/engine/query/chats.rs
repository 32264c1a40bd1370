//! Reading chats, and finding them and their members by name.

use super::Query;
use crate::chat::{Reader, Venue};
use crate::error::{self, Error};
use crate::id::{AgentId, SpaceId};
use crate::private::carry::shelf;
use crate::social::{self, profile, regard};
use crate::store::StoreError;
use crate::view::{Chat, Conversation, Member, Part};

impl Query<'_> {
    /// Every group and direct chat that has anything in it, by their last activity.
    pub fn chats(&self) -> Result<Vec<Chat>, StoreError> {
        Ok(self.reader().chats()?.into_iter().map(|chat| self.with_presence(chat)).collect())
    }

    /// One chat, which may still be empty.
    pub fn chat(&self, id: SpaceId) -> Result<Chat, Error> {
        Ok(self.with_presence(error::only(self.reader().chat(id)?, "chat", &id.to_string())?))
    }

    /// Up to `limit` lines of a chat.
    pub fn conversation(
        &self,
        id: SpaceId,
        part: Part,
        limit: usize,
    ) -> Result<Conversation, Error> {
        Ok(self.reader().conversation(self.chat(id)?, part, limit)?)
    }

    /// Who is in a chat: the founder, the admins, and then the others, each by name.
    pub fn members(&self, id: SpaceId) -> Result<Vec<Member>, StoreError> {
        let Some(venue) = Venue::load(&self.txn, id)? else { return Ok(Vec::new()) };
        let mut members = Vec::new();
        for (id, role) in venue.members(&self.txn, self.me)? {
            let profile = profile::get(&self.txn, id)?;
            let name = profile.shown_name().to_owned();
            let connected = self.engine.links.established_with(id).is_some();
            members.push(Member {
                id,
                label: social::label(&self.txn, id, &name)?,
                name,
                role,
                picture: profile.shown_picture(&self.txn)?,
                blocked: regard::is_blocked(&self.txn, id)?,
                connected,
            });
        }
        members.sort_by_cached_key(|member| (member.role, member.label.to_lowercase()));
        Ok(members)
    }

    /// How many envelopes this node carries for others.
    pub fn carried_count(&self) -> Result<usize, StoreError> {
        shelf::count(&self.txn)
    }

    /// The chat that a group's name, a friend's name or the start of either's id stands for.
    pub fn resolve_chat(&self, given: &str) -> Result<SpaceId, Error> {
        self.reader().resolve(given.trim(), false)
    }

    /// Like [`Self::resolve_chat`], but among groups only.
    pub fn resolve_group(&self, given: &str) -> Result<SpaceId, Error> {
        self.reader().resolve(given.trim(), true)
    }

    /// Like [`Self::resolve_person`], but first among the members of `group`.
    pub fn resolve_member(&self, group: SpaceId, given: &str) -> Result<AgentId, Error> {
        let members = self.members(group)?;
        self.resolve_among(members.iter().map(|member| (member.id, member.name.as_str())), given)
    }

    /// Like [`Self::resolve_person`], but first among those whom one follows.
    pub fn resolve_friend(&self, given: &str) -> Result<AgentId, Error> {
        if let Ok(id) = given.parse() {
            return Ok(id);
        }
        let people = self.people()?;
        let followed = people.iter().filter(|person| person.following);
        self.resolve_among(followed.map(|person| (person.id, person.name.as_str())), given)
    }

    fn resolve_among<'n>(
        &self,
        people: impl Iterator<Item = (AgentId, &'n str)> + Clone,
        given: &str,
    ) -> Result<AgentId, Error> {
        match social::matching(people, given.trim()) {
            matches if matches.is_empty() => self.resolve_person(given),
            matches => error::only(matches, "person", given),
        }
    }

    pub(super) fn reader(&self) -> Reader<'_> {
        Reader { txn: &self.txn, identity: &self.engine.identity }
    }

    fn with_presence(&self, chat: Chat) -> Chat {
        let link = chat.with.and_then(|agent| self.engine.links.established_with(agent));
        Chat { connected: link.is_some(), ..chat }
    }
}
