//! The bodies of disappearing messages, which travel beside an envelope so that no carrier keeps them
//! past their time. The envelope has their headers, and so the rest of their chain always arrives.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;

use crate::format::block::{Header, RawBlock};
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId, DeviceId};
use crate::format::time::{self, Timestamp};
use crate::format::wire::{Envelope, Label, Parcel, Perishable};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, LARGE_SKEW, Slot};
use crate::state::private::expiry;
use crate::state::{Context, lock_out};

type Key = (AgentId, AgentId, DeviceId, u64);

/// On a carrier's shelf: for each envelope, when its perishables came, and those that are left.
const SHELVED: Table<Key, (Timestamp, Vec<Perishable>)> = Table::new(Tag::ShelfPerishables);

fn key(Label { to, from, device, serial }: Label) -> Key {
    (to, from, device, serial)
}

/// Seals the bodies at `slots` that are still held, to go with `envelope`. They are sealed each time, so
/// that the sender keeps no second copy.
pub(super) fn seal(
    cx: &mut Context<'_>,
    envelope: &Envelope,
    slots: &[Slot],
) -> StoreResult<Vec<Perishable>> {
    let mut all = Vec::new();
    for &slot in slots {
        let held = lace::load(&cx.txn, slot)?;
        if let Some(deadline) = expiry::deadline(&cx.txn, &held)?
            && let Some(key) = lock_out::working_key(&cx.txn, envelope.label.to)?
            && let Some(sealed) = envelope.seal_body(cx.rng, key, &held.block)
        {
            all.push(Perishable { left: time::millis(deadline.since(cx.now.wall)), sealed });
        }
    }
    Ok(all)
}

/// The bodies that have come with an envelope for us, each with the time that it has left.
pub(super) struct Opened(BTreeMap<BlockId, (Bytes, u64)>);

impl Opened {
    pub(super) fn new(cx: &Context<'_>, envelope: &Envelope, perishables: &[Perishable]) -> Self {
        let open = |it: &Perishable| {
            envelope.open_body(&cx.identity, it).map(|(id, body)| (id, (body, it.left)))
        };
        Self(perishables.iter().filter_map(open).collect())
    }

    /// `block` with its body and its age, if that has come.
    pub(super) fn complete(&self, block: RawBlock) -> Parcel {
        let Some((body, left)) = self.0.get(&block.id()) else {
            return Parcel { block, age: None };
        };
        let lifetime = Header::read(&block.header).and_then(|header| header.lifetime);
        let age = lifetime.map(|seconds| (1000 * u64::from(seconds)).saturating_sub(*left));
        Parcel { block: RawBlock { body: Some(body.clone()), ..block }, age }
    }
}

pub(super) fn shelve(cx: &mut Context<'_>, label: Label, perishables: Vec<Perishable>) {
    match perishables.is_empty() {
        true => SHELVED.remove(&mut cx.txn, &key(label)),
        false => SHELVED.put(&mut cx.txn, &key(label), &(cx.now.wall, perishables)),
    }
}

/// Erases the perishables of the envelope with this label.
pub(super) fn discard(cx: &mut Context<'_>, label: Label) -> StoreResult<()> {
    if SHELVED.contains(&cx.txn, &key(label))? {
        SHELVED.remove(&mut cx.txn, &key(label));
        cx.changes.note(Subject::Erased);
    }
    Ok(())
}

/// The perishables of the envelope with this label, each with the time that it has left `now`.
pub(super) fn shelved(txn: &Txn<'_>, label: Label, now: Timestamp) -> StoreResult<Vec<Perishable>> {
    Ok(SHELVED.get(txn, &key(label))?.map_or(Vec::new(), |shelved| left_at(now, shelved)))
}

fn left_at(now: Timestamp, (since, mut all): (Timestamp, Vec<Perishable>)) -> Vec<Perishable> {
    // If our clock has been put back, we cannot tell how long we have had them.
    let passed = if since > now + LARGE_SKEW { u64::MAX } else { time::millis(now.since(since)) };
    all.iter_mut().for_each(|it| it.left = it.left.saturating_sub(passed));
    all.retain(|it| it.left > 0);
    all
}

/// Erases the perishables whose time is up, and returns how long it is until the next one's is.
pub(super) fn sweep(cx: &mut Context<'_>) -> StoreResult<Option<Duration>> {
    let mut next = Vec::new();
    for ((to, from, device, serial), shelved) in
        SHELVED.scan(&cx.txn, ()).collect::<StoreResult<Vec<_>>>()?
    {
        let (before, left) = (shelved.1.len(), left_at(cx.now.wall, shelved));
        next.extend(time_until_first(&left));
        if left.len() < before {
            shelve(cx, Label { to, from, device, serial }, left);
            cx.changes.note(Subject::Erased);
        }
    }
    Ok(next.into_iter().min())
}

pub(super) fn time_until_first(perishables: &[Perishable]) -> Option<Duration> {
    perishables.iter().map(|it| Duration::from_millis(it.left)).min()
}
