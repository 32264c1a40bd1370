//! What takes the room on this computer.

use serde::{Deserialize, Serialize};

use crate::format::id::{AgentId, SpaceId};

/// The room that everything takes, first by where it was written and then by who wrote it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Storage {
    /// All of it.
    pub total: Room,
    /// The feed and the public groups.
    pub posts: Room,
    /// Each private group and direct chat, the largest first.
    pub chats: Vec<Portion<SpaceId>>,
    /// Each author, the largest first.
    pub people: Vec<Portion<AgentId>>,
}

/// The room that one chat or one person takes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Portion<Id> {
    /// The chat or the person.
    pub id: Id,
    /// What they are called here.
    pub name: String,
    /// Their room.
    #[serde(flatten)]
    pub room: Room,
}

/// Some bytes on this computer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Room {
    /// The bytes of messages and all other blocks, before compression.
    pub messages: u64,
    /// The bytes of attachments and pictures.
    pub files: u64,
    /// The part of `files` that can be dropped, if someone else turns out to hold them.
    pub droppable: u64,
}

impl Room {
    /// Messages and files together.
    pub fn bytes(self) -> u64 {
        self.messages + self.files
    }
}

/// Whose files to drop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Among {
    /// All that can be.
    All,
    /// Those of the feed and the public groups.
    Posts,
    /// Those of one private chat.
    Chat(SpaceId),
    /// Those that one person has sent.
    Person(AgentId),
}

impl Storage {
    /// The room of what is `among` these.
    pub fn of(&self, among: Among) -> Room {
        match among {
            Among::All => Some(self.total),
            Among::Posts => Some(self.posts),
            Among::Chat(id) => self.chats.iter().find(|it| it.id == id).map(|it| it.room),
            Among::Person(id) => self.people.iter().find(|it| it.id == id).map(|it| it.room),
        }
        .unwrap_or_default()
    }
}
