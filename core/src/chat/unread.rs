//! Which messages have not been seen. One that arrives late sorts among those that were, so this
//! is a set and no mark. It has an entry for each message, but only until that is read.
//!
//! Other devices learn of it by [marks], and take all before a mark on its chain for read.

use serde::{Deserialize, Serialize};

use crate::block::Block;
use crate::context::Context;
use crate::id::{AgentId, DeviceId, SpaceId};
use crate::lace::{Held, Slot};
use crate::notes::{READ, marks};
use crate::store::{Stored, Table, Tag, Txn};
use crate::view::{Cursor, Place};

/// By chat, the earliest first.
const UNREAD: Table<(SpaceId, Place), Unread> = Table::new(Tag::Unread);

#[derive(Serialize, Deserialize)]
struct Unread {
    slot: Slot,
    author: AgentId,
    device: DeviceId,
    reach: marks::Reach,
}

impl Unread {
    fn is_marked(&self, txn: &Txn<'_>, space: SpaceId) -> Stored<bool> {
        READ.covers(txn, &(space, self.author, self.device), self.reach)
    }
}

pub(super) fn add(
    txn: &mut Txn<'_>,
    space: SpaceId,
    carrier: &Held,
    message: &Block,
) -> Stored<()> {
    let (author, device) = (message.author(), message.header().chain.device);
    let unread = Unread { slot: carrier.slot, author, device, reach: marks::reach(message) };
    if !unread.is_marked(txn, space)? {
        UNREAD.put(txn, &(space, carrier.arrival.cursor().to_place()), &unread);
    }
    Ok(())
}

pub(super) fn contains(txn: &Txn<'_>, space: SpaceId, place: Cursor) -> Stored<bool> {
    UNREAD.contains(txn, &(space, place.to_place()))
}

/// The earliest first.
pub(super) fn slots<'t>(txn: &'t Txn<'t>, space: SpaceId) -> impl Iterator<Item = Stored<Slot>> {
    UNREAD.scan(txn, space).map(|entry| Ok(entry?.1.slot))
}

/// Marks the lines at `places` as read, or without any, all.
pub(crate) fn mark_read(
    cx: &mut Context<'_>,
    space: SpaceId,
    places: Option<Vec<Cursor>>,
) -> Stored<()> {
    let mut read = Vec::new();
    match places {
        None => read = UNREAD.scan(&cx.txn, space).collect::<Stored<_>>()?,
        Some(places) => {
            for key in places.into_iter().map(|place| (space, place.to_place())) {
                read.extend(UNREAD.get(&cx.txn, &key)?.map(|unread| (key, unread)));
            }
        }
    }
    // The latest first, so that each mark is raised once.
    for (key, Unread { author, device, reach, .. }) in read.into_iter().rev() {
        UNREAD.remove(&mut cx.txn, &key);
        READ.raise(cx, &(space, author, device), reach)?;
        cx.changes.messages = true;
    }
    Ok(())
}

/// Another device has read on in this chat.
pub(crate) fn follow_marks(txn: &mut Txn<'_>, space: SpaceId) -> Stored<()> {
    for (key, unread) in UNREAD.scan(txn, space).collect::<Stored<Vec<_>>>()? {
        if unread.is_marked(txn, space)? {
            UNREAD.remove(txn, &key);
        }
    }
    Ok(())
}
