//! Who can be mentioned: in a chat its members, and elsewhere the people whom the user follows or
//! is answering.

use std::collections::BTreeSet;

use super::{ChatKind, Reader};
use crate::format::id::{AgentId, SpaceId};
use crate::format::text;
use crate::format::text::mentions::Directory;
use crate::format::view::Completion;
use crate::lace::store::StoreResult;
use crate::state::search::Terms;
use crate::state::social::{self, contact_settings, follow, profile};

impl Reader<'_> {
    pub(crate) fn directory(
        &self,
        chat: Option<SpaceId>,
        answered: Option<AgentId>,
    ) -> StoreResult<Directory> {
        let mut directory = Directory::default();
        for agent in self.mentionable(chat, answered)? {
            // Nicknames are left out, since a mention would reveal the nickname to its subject.
            let name = profile::get(self.txn, agent)?.name;
            directory.add(agent, &name);
            directory.add(agent, &social::told_apart(agent, &name));
        }
        Ok(directory)
    }

    /// Up to `limit` people whose names contain what was `typed` after an `@`. Names that begin
    /// with it come first.
    pub(crate) fn completions(
        &self,
        (chat, answered): (Option<SpaceId>, Option<AgentId>),
        typed: &str,
        limit: usize,
    ) -> StoreResult<Vec<Completion>> {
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
            // A nickname is private, so the inserted text never uses it.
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
    ) -> StoreResult<BTreeSet<AgentId>> {
        let (txn, me) = (self.txn, self.identity.id());
        let people = match chat.map(|chat| ChatKind::load(txn, chat)).transpose()?.flatten() {
            Some(chat_kind) => {
                chat_kind.members(txn, me)?.into_iter().map(|(member, _)| member).collect()
            }
            None => follow::followed_by(txn, me)?,
        };
        Ok(contact_settings::unblocked(txn, people.into_iter().chain(answered))?
            .into_iter()
            .collect())
    }
}
