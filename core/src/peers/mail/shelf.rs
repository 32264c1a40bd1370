//! The carrier's side: storing envelopes from one friend of ours to another, until they are
//! collected.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{letter, perishables};
use crate::format::id::{AgentId, DeviceId};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::{Timestamp, Uptime};
use crate::format::wire::{Envelope, Frame, Label, Mail, Perishable};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::peers::links::Links;
use crate::state::Context;
use crate::state::social::follow;

/// The recipient, the sender and the sender's device.
type ShelfKey = (AgentId, AgentId, DeviceId);

const SHELF: Table<ShelfKey, ShelfEntry> = Table::new(Tag::Shelf);
/// The envelopes of each series that have not been collected, under their big-endian serials.
const ENVELOPES: Table<(ShelfKey, [u8; 8]), Envelope> = Table::new(Tag::ShelfEnvelopes);
/// The last envelope that no series may replace. Its sender's folder has been put back, so it may hold
/// the only copy of a message.
const SPARED: Table<ShelfKey, u64> = Table::new(Tag::ShelfSpared);
/// The least sizes that an envelope and a series count as, so that the byte quotas also bound their
/// numbers.
const LEAST_ENVELOPE_BYTES: usize = 512;
const LEAST_SERIES_BYTES: usize = 16 * 1024;
const DEFERRAL: Duration = Duration::from_secs(60);
const BETWEEN_SWEEPS: Duration = Duration::from_secs(60 * 60);

/// One series of envelopes. It is remembered after they have been collected, so that its sender
/// can add to it, and does not take them for lost.
#[derive(Serialize, Deserialize)]
struct ShelfEntry {
    /// The serial of its last envelope.
    serial: u64,
    /// When its first envelope came.
    received: Timestamp,
    /// The size of the envelopes that are waiting.
    bytes: usize,
}

impl ShelfEntry {
    fn cost(&self) -> usize {
        self.bytes.max(if self.bytes == 0 { LEAST_ENVELOPE_BYTES } else { LEAST_SERIES_BYTES })
    }
}

#[derive(Default)]
pub(crate) struct Shelf {
    /// For each link, the last envelope that was sent on it, until that is acknowledged.
    delivering: BTreeMap<LinkId, Label>,
    /// Envelopes that their recipient would not take yet. They are offered again after a sweep.
    deferred: BTreeSet<ShelfKey>,
    next_sweep: Option<Uptime>,
}

fn shelf_key(label: Label) -> ShelfKey {
    (label.to, label.from, label.device)
}

fn size(envelope: &Envelope, perishables: &[Perishable]) -> usize {
    (envelope.size() + perishables.iter().map(Perishable::size).sum::<usize>())
        .max(LEAST_ENVELOPE_BYTES)
}

/// How many series of envelopes are waiting for others.
pub(crate) fn count(txn: &Txn<'_>) -> StoreResult<usize> {
    SHELF.scan(txn, ()).try_fold(0, |count, entry| Ok(count + usize::from(entry?.1.bytes > 0)))
}

/// The last serial that is held or has been delivered between the two on this label, or 0.
pub(super) fn last_serial(txn: &Txn<'_>, label: Label) -> StoreResult<u64> {
    Ok(SHELF.get(txn, &shelf_key(label))?.map_or(0, |held| held.serial))
}

/// The serials and sizes of the envelopes that are waiting under `key`.
fn waiting(cx: &Context<'_>, key: ShelfKey) -> StoreResult<Vec<(u64, usize)>> {
    let read = |entry: StoreResult<(_, Envelope)>| {
        let envelope = entry?.1;
        let left = perishables::shelved(&cx.txn, envelope.label, cx.now.wall)?;
        Ok((envelope.label.serial, size(&envelope, &left)))
    };
    ENVELOPES.scan(&cx.txn, key).map(read).collect()
}

fn remove(cx: &mut Context<'_>, label: Label) -> StoreResult<()> {
    ENVELOPES.remove(&mut cx.txn, &(shelf_key(label), label.serial.to_be_bytes()));
    perishables::discard(cx, label)
}

/// Whether there is room for `new` in place of what is under `key`.
fn is_within_quotas(txn: &Txn<'_>, key: ShelfKey, new: &ShelfEntry) -> StoreResult<bool> {
    let (mut theirs, mut in_all) = (new.cost(), new.cost());
    for entry in SHELF.scan(txn, ()) {
        let (other, held) = entry?;
        if other != key {
            in_all += held.cost();
            theirs += if other.1 == key.1 { held.cost() } else { 0 };
        }
    }
    Ok(theirs <= limits::CARRIED_BYTES_PER_SENDER && in_all <= limits::CARRIED_BYTES)
}

impl Shelf {
    /// Stores an envelope. The first of a series replaces the earlier ones from the same device
    /// to the same person, if their sender knows of them all. Returns false if either party is not our
    /// friend, the envelope is out of its order, or a quota would be exceeded.
    pub(crate) fn accept(
        &mut self,
        cx: &mut Context<'_>,
        envelope: &Envelope,
        perishables: Vec<Perishable>,
    ) -> StoreResult<bool> {
        let label @ Label { to, from, serial, .. } = envelope.label;
        if !follow::are_friends(&cx.txn, cx.me, from)? || !follow::are_friends(&cx.txn, cx.me, to)?
        {
            return Ok(false);
        }
        let key = shelf_key(label);
        let (mut new, mut replaced, mut spared) =
            (ShelfEntry { serial, received: cx.now.wall, bytes: 0 }, Vec::new(), None);
        match (SHELF.get(&cx.txn, &key)?, envelope.step) {
            (Some(held), Some(step @ 1..)) if held.serial.checked_add(step) == Some(serial) => {
                new = ShelfEntry { serial, ..held };
            }
            (_, Some(_)) => return Ok(false),
            (_, None) => {
                let waiting = waiting(cx, key)?;
                let unknown =
                    waiting.last().map(|it| it.0).filter(|it| Some(*it) > envelope.replaces);
                spared = SPARED.get(&cx.txn, &key)?.max(unknown).filter(|_| !waiting.is_empty());
                for (serial, bytes) in waiting {
                    match Some(serial) <= spared {
                        true => new.bytes += bytes,
                        false => replaced.push(serial),
                    }
                }
            }
        }
        let at = (key, serial.to_be_bytes());
        if replaced.contains(&serial) || !ENVELOPES.contains(&cx.txn, &at)? {
            new.bytes += size(envelope, &perishables);
        }
        if !is_within_quotas(&cx.txn, key, &new)? {
            return Ok(false);
        }
        replaced.into_iter().try_for_each(|serial| remove(cx, Label { serial, ..label }))?;
        match spared {
            Some(serial) => SPARED.put(&mut cx.txn, &key, &serial),
            None if envelope.step.is_none() => SPARED.remove(&mut cx.txn, &key),
            None => {}
        }
        SHELF.put(&mut cx.txn, &key, &new);
        ENVELOPES.put(&mut cx.txn, &at, envelope);
        self.sweep_within(cx, perishables::time_until_first(&perishables));
        perishables::shelve(cx, label, perishables);
        Ok(true)
    }

    fn sweep_within(&mut self, cx: &Context<'_>, time: Option<Duration>) {
        let at = cx.after(time.map_or(BETWEEN_SWEEPS, |time| time.min(BETWEEN_SWEEPS)));
        self.next_sweep = Some(self.next_sweep.map_or(at, |next| next.min(at)));
    }

    /// Sends `agent` the next envelopes addressed to them, unless some are already on their way.
    pub(crate) fn deliver(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        agent: AgentId,
    ) -> StoreResult<()> {
        if self.delivering.contains_key(&link) {
            return Ok(());
        }
        let is_waiting = |entry: &StoreResult<(ShelfKey, ShelfEntry)>| !matches!(entry, Ok((key, held)) if held.bytes == 0 || self.deferred.contains(key));
        let Some((key, _)) = SHELF.scan(&cx.txn, agent).find(is_waiting).transpose()? else {
            return Ok(());
        };
        let whole = |entry: StoreResult<(_, Envelope)>| {
            let envelope = entry?.1;
            perishables::shelved(&cx.txn, envelope.label, cx.now.wall).map(|left| (envelope, left))
        };
        for (envelope, left) in
            letter::window(ENVELOPES.scan(&cx.txn, key).map(whole), |it| size(&it.0, &it.1))?
        {
            self.delivering.insert(link, envelope.label);
            cx.tell(link, Frame::Mail(Mail::Envelope(envelope.into(), left)));
        }
        Ok(())
    }

    /// Drops an envelope that its recipient has acknowledged on `link`, and goes on delivering.
    pub(crate) fn collected(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        label: Label,
    ) -> StoreResult<()> {
        let key = shelf_key(label);
        let at = (key, label.serial.to_be_bytes());
        if let Some((held, envelope)) = SHELF.get(&cx.txn, &key)?.zip(ENVELOPES.get(&cx.txn, &at)?)
        {
            remove(cx, label)?;
            let bytes = match ENVELOPES.scan(&cx.txn, key).next() {
                Some(_) => {
                    held.bytes.saturating_sub(size(&envelope, &[])).max(LEAST_ENVELOPE_BYTES)
                }
                None => 0,
            };
            SHELF.put(&mut cx.txn, &key, &ShelfEntry { bytes, ..held });
        }
        self.answered(cx, link, label)
    }

    /// Sends the next envelopes on `link`, if the one with this label was the last to be answered.
    fn answered(&mut self, cx: &mut Context<'_>, link: LinkId, label: Label) -> StoreResult<()> {
        if self.delivering.get(&link) != Some(&label) {
            return Ok(());
        }
        self.delivering.remove(&link);
        self.deliver(cx, link, label.to)
    }

    /// Handles a recipient's refusal of an envelope whose sender they do not know. If we know the
    /// two to be friends, the recipient will soon learn that too, so the envelope is offered again
    /// later. Otherwise it is dropped.
    pub(crate) fn deferred(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        label: Label,
    ) -> StoreResult<()> {
        if !follow::are_friends(&cx.txn, label.to, label.from)?
            || !SHELF.contains(&cx.txn, &shelf_key(label))?
        {
            return self.collected(cx, link, label);
        }
        self.deferred.insert(shelf_key(label));
        self.sweep_within(cx, Some(DEFERRAL));
        self.answered(cx, link, label)
    }

    pub(crate) fn forget(&mut self, link: LinkId) {
        self.delivering.remove(&link);
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.next_sweep
    }

    /// Drops the envelopes that have expired, and offers the deferred ones again.
    pub(crate) fn sweep(&mut self, cx: &mut Context<'_>, links: &Links) -> StoreResult<()> {
        self.next_sweep = None;
        for (key, held) in SHELF.scan(&cx.txn, ()).collect::<StoreResult<Vec<_>>>()? {
            match cx.now.wall.since(held.received) >= limits::CARRYING_TIME {
                true => {
                    let (to, from, device) = key;
                    for (serial, _) in waiting(cx, key)? {
                        remove(cx, Label { to, from, device, serial })?;
                    }
                    SPARED.remove(&mut cx.txn, &key);
                    SHELF.remove(&mut cx.txn, &key);
                }
                false => self.sweep_within(cx, None),
            }
        }
        if let Some(time) = perishables::sweep(cx)? {
            self.sweep_within(cx, Some(time));
        }
        for (to, ..) in std::mem::take(&mut self.deferred) {
            if let Some((link, _)) = links.established_with(to) {
                self.deliver(cx, link, to)?;
            }
        }
        Ok(())
    }
}
