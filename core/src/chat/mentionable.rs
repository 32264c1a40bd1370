//! Who can be mentioned: in a chat its members, and elsewhere those whom one follows or answers.

use std::collections::BTreeSet;

use super::{Reader, Venue};
use crate::id::{AgentId, SpaceId};
use crate::search::Terms;
use crate::social::{self, follow, profile, regard};
use crate::store::Stored;
use crate::text::{self, mentions::Directory};
use crate::view::Completion;

impl Reader<'_> {
    pub(crate) fn directory(
        &self,
        chat: Option<SpaceId>,
        answered: Option<AgentId>,
    ) -> Stored<Directory> {
        let mut directory = Directory::default();
        for agent in self.mentionable(chat, answered)? {
            // Not their nickname: a mention would bring it to their notice.
            let name = profile::get(self.txn, agent)?.name;
            directory.add(agent, &name);
            directory.add(agent, &social::told_apart(agent, &name));
        }
        Ok(directory)
    }

    /// Up to `limit` people whose names have what was `typed` after an `@`, those that begin with it first.
    pub(crate) fn completions(
        &self,
        (chat, answered): (Option<SpaceId>, Option<AgentId>),
        typed: &str,
        limit: usize,
    ) -> Stored<Vec<Completion>> {
        let (terms, start, mut found) = (Terms::words(typed), text::fold(typed), Vec::new());
        for id in
            self.mentionable(chat, answered)?.into_iter().filter(|id| *id != self.identity.id())
        {
            let profile = profile::get(self.txn, id)?;
            if profile.names().any(|name| terms.are_in(name)) {
                let begins = profile.names().any(|name| text::fold(name).starts_with(&start));
                found.push((!begins, text::fold(profile.shown_name()), id, profile));
            }
        }
        found.sort_by(|a, b| (a.0, &a.1).cmp(&(b.0, &b.1)));
        let directory = self.directory(chat, answered)?;
        let complete = |(_, _, id, profile): (_, _, AgentId, profile::Profile)| {
            // A nickname is private, so it is never what is written.
            let spellings = [profile.name.clone(), social::told_apart(id, &profile.name)];
            let spelling = spellings.into_iter().find(|it| directory.find(it) == Some(id));
            Ok(Completion {
                id,
                name: profile.shown_name().into(),
                label: profile::label(self.txn, id)?,
                picture: profile.shown_picture(self.txn)?,
                text: format!("@{}", spelling.unwrap_or(id.to_string())),
            })
        };
        found.into_iter().take(limit).map(complete).collect()
    }

    fn mentionable(
        &self,
        chat: Option<SpaceId>,
        answered: Option<AgentId>,
    ) -> Stored<BTreeSet<AgentId>> {
        let (txn, me) = (self.txn, self.identity.id());
        let people = match chat.map(|chat| Venue::load(txn, chat)).transpose()?.flatten() {
            Some(venue) => venue.members(txn, me)?.into_iter().map(|(member, _)| member).collect(),
            None => follow::followed_by(txn, me)?,
        };
        Ok(regard::unblocked(txn, people.into_iter().chain(answered))?.into_iter().collect())
    }
}
