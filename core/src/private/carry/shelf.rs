//! The carrier's side: envelopes between two friends of ours, until they are collected.

use std::collections::BTreeSet;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::context::Context;
use crate::id::{AgentId, DeviceId};
use crate::limits;
use crate::link::{LinkId, Links};
use crate::social::follow;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::{Timestamp, Uptime};
use crate::wire::{Channel, Envelope, Frame, Label, Mail};

/// The recipient, the sender and the sender's device.
type Place = (AgentId, AgentId, DeviceId);

const SHELF: Table<Place, Ticket> = Table::new(Tag::Shelf);
const ENVELOPES: Table<Place, Envelope> = Table::new(Tag::ShelfEnvelopes);
/// What an envelope counts for at least, so that the quotas also bound their number.
const LEAST_BYTES: usize = 16 * 1024;
const DEFERRAL: Duration = Duration::from_secs(60);
const BETWEEN_SWEEPS: Duration = Duration::from_secs(60 * 60);

#[derive(Serialize, Deserialize)]
struct Ticket {
    serial: u64,
    received: Timestamp,
    bytes: usize,
}

#[derive(Default)]
pub(crate) struct Shelf {
    /// The links on which an envelope has yet to be collected. They go one at a time.
    delivering: BTreeSet<LinkId>,
    /// Envelopes that their recipient would not take yet. They are offered again after a sweep.
    deferred: BTreeSet<Place>,
    next_sweep: Option<Uptime>,
}

fn place(label: Label) -> Place {
    (label.to, label.from, label.device)
}

/// How many envelopes are held for others.
pub(crate) fn count(txn: &Txn<'_>) -> Stored<usize> {
    SHELF.scan(txn, ()).try_fold(0, |count, entry| entry.map(|_| count + 1))
}

impl Shelf {
    /// Keeps an envelope in place of any earlier one, if we are the right carrier and have room.
    pub(crate) fn accept(&mut self, cx: &mut Context<'_>, envelope: &Envelope) -> Stored<bool> {
        let (label @ Label { to, from, serial, .. }, bytes) =
            (envelope.label, envelope.sealed.len().max(LEAST_BYTES));
        if !follow::are_friends(&cx.txn, cx.me, from)? || !follow::are_friends(&cx.txn, cx.me, to)?
        {
            return Ok(false);
        }
        let (mut theirs, mut in_all) = (bytes, bytes);
        for entry in SHELF.scan(&cx.txn, ()) {
            let (other @ (_, sender, _), ticket) = entry?;
            if other != place(label) {
                in_all += ticket.bytes;
                theirs += if sender == from { ticket.bytes } else { 0 };
            } else if ticket.serial > serial {
                return Ok(false);
            }
        }
        if theirs > limits::CARRIED_BYTES_PER_SENDER || in_all > limits::CARRIED_BYTES {
            return Ok(false);
        }
        SHELF.put(&mut cx.txn, &place(label), &Ticket { serial, received: cx.now.wall, bytes });
        ENVELOPES.put(&mut cx.txn, &place(label), envelope);
        self.next_sweep.get_or_insert(cx.after(BETWEEN_SWEEPS));
        Ok(true)
    }

    /// Sends `agent` the next envelope that is theirs, unless one is on its way.
    pub(crate) fn deliver(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        agent: AgentId,
    ) -> Stored<()> {
        if self.delivering.contains(&link) {
            return Ok(());
        }
        let is_deferred = |entry: &Stored<(Place, _)>| matches!(entry, Ok((place, _)) if self.deferred.contains(place));
        let next = SHELF.scan(&cx.txn, agent).find(|entry| !is_deferred(entry)).transpose()?;
        if let Some(envelope) =
            next.map(|(place, _)| ENVELOPES.get(&cx.txn, &place)).transpose()?.flatten()
        {
            self.delivering.insert(link);
            cx.send(link, Channel::Control, Frame::Mail(Mail::Envelope(envelope)));
        }
        Ok(())
    }

    /// The recipient, who is on `link`, has the envelope with this label.
    pub(crate) fn collected(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        label: Label,
    ) -> Stored<()> {
        if SHELF.get(&cx.txn, &place(label))?.is_some_and(|ticket| ticket.serial <= label.serial) {
            remove(&mut cx.txn, place(label));
        }
        if self.delivering.remove(&link) { self.deliver(cx, link, label.to) } else { Ok(()) }
    }

    /// The recipient, who is on `link`, does not know the sender. If they are friends, they soon will.
    pub(crate) fn deferred(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        label: Label,
    ) -> Stored<()> {
        if !follow::are_friends(&cx.txn, label.to, label.from)?
            || !SHELF.contains(&cx.txn, &place(label))?
        {
            return self.collected(cx, link, label);
        }
        self.deferred.insert(place(label));
        self.next_sweep = self.next_sweep.into_iter().chain([cx.after(DEFERRAL)]).min();
        if self.delivering.remove(&link) { self.deliver(cx, link, label.to) } else { Ok(()) }
    }

    pub(crate) fn forget(&mut self, link: LinkId) {
        self.delivering.remove(&link);
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.next_sweep
    }

    /// Drops what has waited too long, and offers again what was deferred.
    pub(crate) fn sweep(&mut self, cx: &mut Context<'_>, links: &Links) -> Stored<()> {
        self.next_sweep = None;
        for (place, ticket) in SHELF.scan(&cx.txn, ()).collect::<Stored<Vec<_>>>()? {
            match cx.now.wall.since(ticket.received) >= limits::CARRYING_TIME {
                true => remove(&mut cx.txn, place),
                false => self.next_sweep = Some(cx.after(BETWEEN_SWEEPS)),
            }
        }
        for (to, ..) in std::mem::take(&mut self.deferred) {
            if let Some((link, _)) = links.established_with(to) {
                self.deliver(cx, link, to)?;
            }
        }
        Ok(())
    }
}

fn remove(txn: &mut Txn<'_>, place: Place) {
    SHELF.remove(txn, &place);
    ENVELOPES.remove(txn, &place);
}
