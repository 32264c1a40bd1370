//! The latest mark from each device for each author: our own, those for us, and those that we pass
//! on.

use serde::{Deserialize, Serialize};

use crate::format::id::{AgentId, SpaceId};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::{Envelope, Label, Mark};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::{Context, lock_out};

/// By space, author and reader, the latest first.
const MARKS: Table<(SpaceId, AgentId, AgentId), Vec<Kept>> = Table::new(Tag::Marks);

#[derive(Serialize, Deserialize)]
pub(super) struct Kept {
    pub(super) envelope: Envelope,
    /// Until when we try to get it further on its way.
    until: Timestamp,
}

impl Kept {
    pub(super) fn is_pending(&self, now: Timestamp) -> bool {
        now < self.until
    }
}

/// Seals a mark of ours for `to`, unless they have no key that we can use.
pub(super) fn seal(
    cx: &mut Context<'_>,
    to: AgentId,
    mark: &Mark,
) -> StoreResult<Option<Envelope>> {
    // Serials follow the clock, so that they rise even after the store is rolled back.
    let next =
        own(cx, mark.space, to)?.map_or(0, |last| last.envelope.label.serial.saturating_add(1));
    let serial = next.max(cx.now.wall.as_millis());
    let label = Label { to, from: cx.me, device: cx.device, serial };
    let key = lock_out::working_key(&cx.txn, to)?;
    Ok(key.and_then(|key| Envelope::seal((&cx.identity, cx.rng), (label, key), mark)))
}

/// Keeps a mark if it is the latest from its device, and returns whether it was.
pub(super) fn keep(cx: &mut Context<'_>, space: SpaceId, envelope: &Envelope) -> StoreResult<bool> {
    let Label { to, from, device, serial } = envelope.label;
    let mut all = MARKS.get_or_default(&cx.txn, &(space, to, from))?;
    let earlier = all.extract_if(.., |kept| kept.envelope.label.device == device).next();
    if earlier.is_some_and(|kept| kept.envelope.label.serial >= serial) {
        return Ok(false);
    }
    let until =
        if to == cx.me { Timestamp::default() } else { cx.now.wall + limits::CARRYING_TIME };
    all.insert(0, Kept { envelope: envelope.clone(), until });
    all.truncate(limits::DEVICES_LOCATED);
    MARKS.put(&mut cx.txn, &(space, to, from), &all);
    Ok(true)
}

/// Notes that the mark with this label needs nothing more from us. Someone else's is erased if we
/// are to `forget` it.
pub(super) fn release(
    cx: &mut Context<'_>,
    space: SpaceId,
    label: Label,
    forget: bool,
) -> StoreResult<()> {
    let key = (space, label.to, label.from);
    let mut all = MARKS.get_or_default(&cx.txn, &key)?;
    let is_it = |kept: &Kept| kept.envelope.label == label && kept.is_pending(cx.now.wall);
    let Some(at) = all.iter().position(is_it) else { return Ok(()) };
    all[at].until = Timestamp::default();
    if forget && label.from != cx.me {
        all.remove(at);
    }
    match all.is_empty() {
        true => MARKS.remove(&mut cx.txn, &key),
        false => MARKS.put(&mut cx.txn, &key, &all),
    }
    Ok(())
}

/// The marks whose keys begin with `prefix`: a space, and perhaps an author.
pub(super) fn all(txn: &Txn<'_>, prefix: impl Serialize) -> StoreResult<Vec<(SpaceId, Kept)>> {
    let mut all = Vec::new();
    for entry in MARKS.scan(txn, prefix) {
        let ((space, ..), kept) = entry?;
        all.extend(kept.into_iter().map(|kept| (space, kept)));
    }
    Ok(all)
}

/// This device's latest mark for `to`.
pub(super) fn own(cx: &Context<'_>, space: SpaceId, to: AgentId) -> StoreResult<Option<Kept>> {
    let all = MARKS.get_or_default(&cx.txn, &(space, to, cx.me))?;
    Ok(all.into_iter().find(|kept| kept.envelope.label.device == cx.device))
}

/// The mark from the same device that is kept, if it is not `mark`.
pub(super) fn rival_of(
    txn: &Txn<'_>,
    space: SpaceId,
    mark: &Envelope,
) -> StoreResult<Option<Envelope>> {
    let Label { to, from, device, .. } = mark.label;
    let mut all = MARKS.get_or_default(txn, &(space, to, from))?.into_iter().map(|it| it.envelope);
    Ok(all.find(|kept| kept.label.device == device && kept != mark))
}
