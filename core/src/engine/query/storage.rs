//! Reading what takes the room.

use std::cmp::Reverse;

use super::Query;
use crate::format::error::StoreError;
use crate::format::id::Space;
use crate::format::view::{Portion, Storage};
use crate::state::room::Tally;
use crate::state::social::profile;

impl Query<'_> {
    /// The room that each chat and each person takes.
    pub fn storage(&self) -> Result<Storage, StoreError> {
        let Tally { total, spaces, authors } = Tally::of(&self.txn, self.me)?;
        let mut storage = Storage { total, ..Storage::default() };
        for (space, room) in spaces {
            match space {
                Space::Public | Space::Inbox => storage.posts = room,
                Space::Private(id) => {
                    storage.chats.extend(self.reader().outline(id)?.map(|it| Portion {
                        id,
                        name: it.name,
                        room,
                    }))
                }
            }
        }
        for (id, room) in authors {
            storage.people.push(Portion { id, name: profile::label(&self.txn, id)?, room });
        }
        storage.chats.sort_by_key(|it| Reverse(it.room.bytes()));
        storage.people.sort_by_key(|it| Reverse(it.room.bytes()));
        Ok(storage)
    }

    /// How many of the files that are [to be dropped](crate::Command::DropFiles) friends have yet to offer.
    pub fn dropping(&self) -> usize {
        self.engine.files.dropping()
    }
}
