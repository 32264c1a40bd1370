//! The sealed envelopes that are on their way to one friend, and how far each carrier holds them.
//!
//! The first envelope of a series has a receipt and all that the friend is not known to hold. Each
//! later one has only what is new, so a message costs the same however many are waiting. A new
//! series replaces the whole of the last, here and at each carrier.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::letter::{self, Covered, Enclosures, Spaces};
use super::perishables;
use crate::format::id::{AgentId, ChainId, Position};
use crate::format::limits;
use crate::format::succession::{Generation, WorkingKey};
use crate::format::time::Timestamp;
use crate::format::wire::{Envelope, Label, Letter, Perishable};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::sync;
use crate::peers::files::FileToCarry;
use crate::state::{Context, lock_out};

/// The least time before the same blocks are sealed again.
const BETWEEN_REPEATS: Duration = Duration::from_secs(60);

const SERIES: Table<AgentId, Series> = Table::new(Tag::OutboxSeries);
/// The envelopes of each series, under their big-endian serials.
const PARTS: Table<(AgentId, [u8; 8]), Part> = Table::new(Tag::OutboxParts);
/// The last serial that was used for each friend, and what the clock showed then.
const LAST_SERIALS: Table<AgentId, (u64, Timestamp)> = Table::new(Tag::LastSerials);

#[derive(Serialize, Deserialize)]
pub(super) struct Series {
    to: AgentId,
    began: Timestamp,
    /// Our working key and the friend's, which its envelopes are signed with and sealed to.
    keys: (Generation, Option<WorkingKey>),
    /// The fingerprint of the first letter.
    fingerprint: [u8; 32],
    /// The serial of the last envelope.
    pub(super) last: Option<u64>,
    bytes: usize,
    covered: Covered,
    /// The last serial that each carrier has said it holds, or has delivered.
    pub(super) carriers: BTreeMap<AgentId, u64>,
}

#[derive(Serialize, Deserialize)]
struct Part {
    envelope: Envelope,
    /// Our last block on each chain, in this envelope or an earlier one of its series.
    tips: Vec<(ChainId, Position)>,
    enclosures: Enclosures,
}

impl Series {
    pub(super) fn load(txn: &Txn<'_>, to: AgentId) -> StoreResult<Option<Self>> {
        SERIES.get(txn, &to)
    }

    /// Brings the series for `to` up to date, and returns it with whether it is a new one.
    ///
    /// If it `may_be_stale`, a new series begins, unless its first letter would say the same as the
    /// present one's. That exception is what stops receipts from causing further receipts. Blocks do go
    /// again after a while, since the friend may have had them and lost them.
    pub(super) fn seal(
        cx: &mut Context<'_>,
        to: AgentId,
        spaces: &Spaces,
        may_be_stale: bool,
    ) -> StoreResult<(Self, bool)> {
        let (mut series, is_new) = match Self::load(&cx.txn, to)? {
            Some(series) if !may_be_stale => (series, false),
            present => {
                let mut covered = Covered::default();
                let letter = letter::write(cx, to, spaces, &mut covered)?;
                let (fingerprint, began) = (letter::fingerprint(&letter), cx.now.wall);
                let has_blocks = letter.sections.iter().any(|section| !section.blocks.is_empty());
                let stands = |series: &Self| {
                    let age = began.since(series.began).max(series.began.since(began));
                    series.fingerprint == fingerprint && (!has_blocks || age < BETWEEN_REPEATS)
                };
                match present.filter(stands) {
                    Some(series) => (series, false),
                    None => {
                        discard(&mut cx.txn, to)?;
                        let (last, bytes, carriers) = Default::default();
                        let keys = keys(cx, to)?;
                        let mut new =
                            Self { to, began, keys, fingerprint, last, bytes, covered, carriers };
                        new.append(cx, &letter)?;
                        (new, true)
                    }
                }
            }
        };
        let mut has_changed = is_new;
        while series.bytes < limits::SERIES_BYTES {
            let letter = letter::write(cx, to, spaces, &mut series.covered)?;
            if letter.sections.is_empty() {
                break;
            }
            series.append(cx, &letter)?;
            has_changed = true;
        }
        if has_changed {
            SERIES.put(&mut cx.txn, &to, &series);
        }
        Ok((series, is_new))
    }

    fn append(&mut self, cx: &mut Context<'_>, letter: &Letter) -> StoreResult<()> {
        let before = LAST_SERIALS.get(&cx.txn, &self.to)?;
        let serial = next_serial(before, cx.now.wall);
        LAST_SERIALS.put(&mut cx.txn, &self.to, &(serial, cx.now.wall));
        let label = Label { to: self.to, from: cx.me, device: cx.device, serial };
        let place = (self.last, before.filter(|_| self.last.is_none()).map(|(serial, _)| serial));
        let seal =
            |key| Envelope::seal_in_series((&cx.identity, cx.rng), (label, key), place, letter);
        let Some(envelope) = self.keys.1.and_then(seal) else { return Ok(()) };
        let (tips, enclosures) = (self.covered.tips_of(cx.me), letter::enclosures(cx, letter)?);
        let part = Part { envelope, tips, enclosures };
        (self.last, self.bytes) = (Some(serial), self.bytes + part.size());
        PARTS.put(&mut cx.txn, &(self.to, serial.to_be_bytes()), &part);
        Ok(())
    }

    /// Whether neither we nor the friend have replaced the keys that it was made with.
    pub(super) fn has_current_keys(&self, cx: &Context<'_>) -> StoreResult<bool> {
        Ok(self.keys == keys(cx, self.to)?)
    }

    /// How long its carriers will go on holding it.
    pub(super) fn time_left(&self, now: Timestamp) -> Duration {
        limits::CARRYING_TIME.saturating_sub(now.since(self.began))
    }

    pub(super) fn contains(&self, txn: &Txn<'_>, serial: u64) -> StoreResult<bool> {
        PARTS.contains(txn, &(self.to, serial.to_be_bytes()))
    }

    /// The next envelopes that `carrier` lacks, as many as may be on their way at once.
    pub(super) fn next_for(
        &self,
        cx: &mut Context<'_>,
        carrier: AgentId,
    ) -> StoreResult<Vec<(Envelope, Vec<Perishable>)>> {
        let parts = self.parts_after(&cx.txn, self.carriers.get(&carrier).copied());
        let parts = letter::window(parts, Part::size)?;
        let enclose = |Part { envelope, enclosures, .. }| {
            perishables::seal(cx, &envelope, &enclosures.perishables)
                .map(|sealed| (envelope, sealed))
        };
        parts.into_iter().map(enclose).collect()
    }

    /// Records that `carrier` holds the series up to `serial`, or none of it if that is not one of
    /// its serials. Returns the files of the envelopes that the carrier has gained.
    pub(super) fn note_held(
        &mut self,
        cx: &mut Context<'_>,
        carrier: AgentId,
        serial: u64,
    ) -> StoreResult<Vec<FileToCarry>> {
        let held = self.contains(&cx.txn, serial)?.then_some(serial);
        let before = match held {
            Some(serial) => self.carriers.insert(carrier, serial),
            None => self.carriers.remove(&carrier),
        };
        if held != before {
            SERIES.put(&mut cx.txn, &self.to, self);
        }
        if held < before {
            self.take_ticks_back(cx)?;
        }
        let mut gained = Vec::new();
        for part in self.parts_after(&cx.txn, before) {
            let part = part?;
            if Some(part.envelope.label.serial) > held {
                break;
            }
            gained.push(part);
        }
        gained.last().map_or(Ok(()), |part| part.mark_carried(cx))?;
        Ok(gained.into_iter().flat_map(|part| part.enclosures.files).collect())
    }

    /// Discards a series that its carriers have dropped for its age, or that is under an earlier key.
    pub(super) fn expire(self, cx: &mut Context<'_>) -> StoreResult<()> {
        discard(&mut cx.txn, self.to)?;
        self.take_ticks_back(cx)
    }

    /// Works out again how far our chains in this series are carried, since a carrier has lost some
    /// of it. The blocks of a group may also be in the series for its other members.
    fn take_ticks_back(&self, cx: &mut Context<'_>) -> StoreResult<()> {
        for (chain, _) in self.covered.tips_of(cx.me) {
            sync::forget_carried(cx, chain);
        }
        for (to, series) in SERIES.scan(&cx.txn, ()).collect::<StoreResult<Vec<_>>>()? {
            if let Some(furthest) = series.carriers.into_values().max()
                && let Some(part) = PARTS.get(&cx.txn, &(to, furthest.to_be_bytes()))?
            {
                part.mark_carried(cx)?;
            }
        }
        Ok(())
    }

    fn parts_after<'t>(
        &self,
        txn: &'t Txn<'t>,
        serial: Option<u64>,
    ) -> impl Iterator<Item = StoreResult<Part>> + use<'t> {
        let start = serial.map_or(0, |serial| serial.saturating_add(1));
        PARTS.scan_from(txn, self.to, &(self.to, start.to_be_bytes())).map(|entry| Ok(entry?.1))
    }
}

impl Part {
    fn size(&self) -> usize {
        self.envelope.size() + self.enclosures.bytes
    }

    fn mark_carried(&self, cx: &mut Context<'_>) -> StoreResult<()> {
        self.tips.iter().try_for_each(|(chain, tip)| sync::carried(cx, *chain, *tip))
    }
}

fn keys(cx: &Context<'_>, to: AgentId) -> StoreResult<(Generation, Option<WorkingKey>)> {
    Ok((cx.identity.generation(), lock_out::working_key(&cx.txn, to)?))
}

/// A serial that is higher than the `last`, and that a store which was rolled back has not used for
/// another envelope. Serials follow the clock. If the last is ahead of the clock, which must then have
/// been wrong, they keep pace with it from there.
fn next_serial(last: Option<(u64, Timestamp)>, now: Timestamp) -> u64 {
    let now = now.as_millis();
    match last.filter(|(serial, _)| *serial >= now) {
        Some((serial, then)) => serial.saturating_add(now.abs_diff(then.as_millis()).max(1)),
        None => now,
    }
}

/// Erases the series for `to`, if there is one.
pub(super) fn discard(txn: &mut Txn<'_>, to: AgentId) -> StoreResult<()> {
    if SERIES.contains(txn, &to)? {
        PARTS.remove_all(txn, to)?;
        SERIES.remove(txn, &to);
    }
    Ok(())
}
