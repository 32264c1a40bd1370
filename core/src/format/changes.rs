//! What a step of the engine has changed, and so which queries may have new answers.
//!
//! After each step, the simulator checks that every answer that changed was reported here.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::format::id::{Space, SpaceId};

/// Something that can change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Subject {
    /// Posts, replies and reposts outside any group.
    Posts,
    /// One chat: its lines, their delivery ticks, its unread messages, or its draft.
    Chat(SpaceId),
    /// Messages in any space, for example when a file arrives that several messages attach.
    Messages,
    /// The body of a message has been erased, so a saved [search segment](crate::Query::segments)
    /// may have to be deleted.
    Erased,
    /// The notifications, or which of them have been seen.
    Notifications,
    /// Coins and deals.
    Coins,
    /// Who is linked, and who cannot be reached.
    Presence,
    /// Addresses, the router, one's computers, and how far each friend has caught up.
    Network,
    /// Names, follows, members, requests, invites and settings. Any answer may depend on them.
    People,
}

impl Subject {
    /// The subject that covers messages in `space`. A message in the public space may be in the
    /// feed or in any public group.
    pub(crate) fn messages_in(space: Space) -> Self {
        match space {
            Space::Public | Space::Inbox => Self::Messages,
            Space::Private(chat) => Self::Chat(chat),
        }
    }
}

/// The subjects that have changed. Each `touches_…` says whether some queries may have new answers.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Changes(BTreeSet<Subject>);

impl Changes {
    /// The changes that make every query stale.
    pub fn everything() -> Self {
        Subject::People.into()
    }

    /// Adds a subject.
    pub fn note(&mut self, subject: Subject) {
        self.0.insert(subject);
    }

    pub(crate) fn note_if(&mut self, has_changed: bool, subject: Subject) {
        self.0.extend(has_changed.then_some(subject));
    }

    /// Whether nothing has changed.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether exactly this subject has changed. Unlike the `touches_…` methods, this ignores
    /// broader subjects that imply it.
    pub fn has(&self, subject: Subject) -> bool {
        self.0.contains(&subject)
    }

    /// The subjects that have changed.
    pub fn subjects(&self) -> impl Iterator<Item = Subject> {
        self.0.iter().copied()
    }

    /// Whether any message may have changed, in the feed or in a chat, and so any thread or search.
    pub fn touches_messages(&self) -> bool {
        self.touches_feed() || self.has_chat()
    }

    /// Whether the feed, a person's posts or a hashtag's posts may have changed.
    pub fn touches_feed(&self) -> bool {
        self.has(Subject::Posts) || self.touches_every_message()
    }

    /// Whether `chat` or its lines may have changed.
    pub fn touches_chat(&self, chat: SpaceId) -> bool {
        self.has(Subject::Chat(chat)) || self.touches_every_chat()
    }

    /// Whether the list of chats may have changed.
    pub fn touches_chats(&self) -> bool {
        self.has_chat() || self.touches_every_chat()
    }

    /// Whether the notifications, or the messages that they quote, may have changed.
    pub fn touches_notifications(&self) -> bool {
        self.has(Subject::Notifications) || self.touches_every_message()
    }

    /// Whether the wallet or the history of deals may have changed.
    pub fn touches_coins(&self) -> bool {
        self.has(Subject::Coins) || self.has(Subject::People)
    }

    /// Whether people, members, devices, the network or who is online may have changed.
    pub fn touches_people(&self) -> bool {
        self.has(Subject::Presence) || self.has(Subject::Network) || self.has(Subject::People)
    }

    /// Whether the settings, or the person's decisions about other people, may have changed.
    pub fn touches_settings(&self) -> bool {
        self.has(Subject::People)
    }

    fn has_chat(&self) -> bool {
        self.subjects().any(|subject| matches!(subject, Subject::Chat(_)))
    }

    fn touches_every_message(&self) -> bool {
        self.has(Subject::Messages) || self.has(Subject::People)
    }

    /// Presence and coins count, because a chat shows whether the other person is online and the
    /// state of its deals.
    fn touches_every_chat(&self) -> bool {
        self.touches_every_message() || self.has(Subject::Presence) || self.has(Subject::Coins)
    }
}

impl From<Subject> for Changes {
    fn from(subject: Subject) -> Self {
        Self([subject].into())
    }
}

impl FromIterator<Subject> for Changes {
    fn from_iter<I: IntoIterator<Item = Subject>>(subjects: I) -> Self {
        Self(subjects.into_iter().collect())
    }
}

impl Extend<Subject> for Changes {
    fn extend<I: IntoIterator<Item = Subject>>(&mut self, subjects: I) {
        self.0.extend(subjects);
    }
}
