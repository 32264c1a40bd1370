//! Disappearing messages: erasing each when its time is up.
//!
//! A block's header says how long it lasts, so only blocks that say so are ever erased, whatever a
//! clock shows. Its time runs from when it was written, as reckoned on our own clock. An edit or a
//! reaction is a block of its own, which is given what time its message has left.

use std::time::Duration;

use crate::format::changes::Subject;
use crate::format::id::Space;
use crate::format::time::{Timestamp, Uptime};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Corrections, Held, Slot, erasure};
use crate::state::files::{self, Holder};
use crate::state::{Context, chat, search};

/// The longest wait between looks at the clock, which may jump, or run on while the computer sleeps.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

/// The blocks whose time is not up yet.
const EXPIRING: Table<Slot, ()> = Table::new(Tag::Expiring);
/// The same, under their big-endian deadlines.
const IN_ORDER: Table<([u8; 8], Slot), ()> = Table::new(Tag::ExpiryOrder);

/// When the next message disappears.
#[derive(Default)]
pub(crate) struct Expiry {
    next: Option<Timestamp>,
    wake: Option<Uptime>,
}

impl Expiry {
    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.wake
    }

    /// Erases the messages whose time is up.
    pub(crate) fn run(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        let now = cx.now.wall;
        if std::mem::take(&mut cx.effects.has_new_deadline) || self.next.is_some_and(|at| at <= now)
        {
            self.next = None;
            while let Some(key @ (at, slot)) = first(&cx.txn)? {
                let at = Timestamp::from_millis(u64::from_be_bytes(at));
                if at > now {
                    self.next = Some(at);
                    break;
                }
                IN_ORDER.remove(&mut cx.txn, &key);
                let held = lace::load(&cx.txn, slot)?;
                expire(cx, &held)?;
            }
        }
        self.wake = self.next.map(|at| cx.after(at.since(now).min(LONGEST_WAIT)));
        Ok(())
    }
}

fn first(txn: &Txn<'_>) -> StoreResult<Option<([u8; 8], Slot)>> {
    Ok(IN_ORDER.scan(txn, ()).next().transpose()?.map(|(key, ())| key))
}

/// When `held` disappears, if it does.
pub(crate) fn deadline(txn: &Txn<'_>, held: &Held) -> StoreResult<Option<Timestamp>> {
    let Some(lifetime) = held.block.lifetime() else { return Ok(None) };
    Ok(Some(Corrections::load(txn)?.date(&held.arrival) + lifetime))
}

/// Whether `held` has disappeared.
pub(crate) fn is_over(txn: &Txn<'_>, held: &Held) -> StoreResult<bool> {
    Ok(held.block.lifetime().is_some() && !EXPIRING.contains(txn, &held.slot)?)
}

/// Sets the time for a block that has arrived. If that is up already, it erases the body and returns
/// the block as it then is.
pub(crate) fn note(cx: &mut Context<'_>, held: &Held) -> StoreResult<Option<Held>> {
    match deadline(&cx.txn, held)? {
        // A rebuild erases nothing, so that it can be compared with the store that it was made from.
        Some(at) if at <= cx.now.wall && !cx.effects.is_replay => {
            expire(cx, held)?;
            return lace::load(&cx.txn, held.slot).map(Some);
        }
        Some(at) => {
            EXPIRING.put(&mut cx.txn, &held.slot, &());
            IN_ORDER.put(&mut cx.txn, &(at.as_millis().to_be_bytes(), held.slot), &());
            cx.effects.has_new_deadline = true;
        }
        None => {}
    }
    Ok(None)
}

/// Works every deadline out again, since our clock has turned out to have been wrong.
pub(crate) fn reckon_again(cx: &mut Context<'_>) -> StoreResult<()> {
    IN_ORDER.remove_all(&mut cx.txn, ())?;
    for (slot, ()) in EXPIRING.scan(&cx.txn, ()).collect::<StoreResult<Vec<_>>>()? {
        let held = lace::load(&cx.txn, slot)?;
        note(cx, &held)?;
    }
    Ok(())
}

fn expire(cx: &mut Context<'_>, held: &Held) -> StoreResult<()> {
    let chain = held.block.header().chain;
    let Space::Private(space) = chain.topic.space else { return Ok(()) };
    EXPIRING.remove(&mut cx.txn, &held.slot);
    if let Some(whole) = erasure::stop_wanting(&mut cx.txn, chain, held.block.position())? {
        erasure::erase(&mut cx.txn, &whole)?;
        search::outdate(&mut cx.txn, held.arrival.seq)?;
        cx.changes.note(Subject::Erased);
    }
    chat::forget_unread(&mut cx.txn, space, held);
    cx.changes.extend([Subject::Chat(space), Subject::Notifications]);
    files::claim(cx, Holder::Block(held.slot), chain.topic, &[])
}
