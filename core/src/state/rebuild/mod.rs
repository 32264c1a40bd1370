//! Checking, repairing and upgrading a store. All three build a new store from whatever can be read
//! and verified in the old one, and then compare the two.
//!
//! Blocks keep their slots and their arrivals, and are applied again in the order in which they
//! arrived. A lost block is simply not held, so friends send it as they would any missing block.

mod compare;
mod losses;
mod migrations;
mod reading;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::CryptoRng;

pub use self::losses::Losses;
use self::migrations::Migrated;
use self::reading::{readable, records};
use crate::format::block::{InvalidBlock, RawBlock, Strict, Verifier};
use crate::format::error::{Damage, StoreError};
use crate::format::id::{AgentId, DeviceId};
use crate::format::identity::Identity;
use crate::format::time::Now;
use crate::lace::context::Env;
use crate::lace::store::{Batch, FORMAT_VERSION, OnRebuild, Store, StoreResult, Tag, Txn};
use crate::lace::sync::Origin;
use crate::lace::{self, Held, Record, Slot, history, signatures};
use crate::state::lock_out::gate;
use crate::state::private::{SpaceChange, keys, roster};
use crate::state::social::profile;
use crate::state::{self, Context, Effects, chat, index, notes, owner};

/// Entries or blocks in one batch.
const AT_ONCE: usize = 512;
/// A repair writes no block, so it needs no device id.
const NO_DEVICE: DeviceId = DeviceId::from_bytes([0; 8]);

/// What is wrong with a store.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Findings {
    /// How many blocks are sound.
    pub blocks: u64,
    /// How many blocks are known to be damaged, or come after a lost block on their chain.
    pub lost_blocks: u64,
    /// Each thing that is wrong. A sound store has none.
    pub faults: BTreeSet<Damage>,
}

/// Fills the empty store `new` from the one in `env`, which is only read. Damage in the old store
/// is reported in the findings, and not as an error.
///
/// An engine that starts on `new` gets a new device id, since the old device's chains may have lost
/// blocks.
pub fn rebuild(
    identity: &Identity,
    env: Env<'_>,
    new: &mut dyn Store,
) -> Result<Findings, StoreError> {
    rebuild_with_progress(identity, env, new, &mut |_| ())
}

/// The same as [`rebuild`], and calls `progress` with the fraction of the work done, from 0 to 1.
pub fn rebuild_with_progress(
    identity: &Identity,
    env: Env<'_>,
    new: &mut dyn Store,
    progress: &mut dyn FnMut(f32),
) -> Result<Findings, StoreError> {
    let old = open(identity, env.store)?;
    let mut rebuild =
        Rebuild::new(identity, Env { store: &old, now: env.now, rng: env.rng }, new, &Strict);
    rebuild.run(old.is_of_this_version(), progress)?;
    rebuild.forget_device()?;
    Ok(rebuild.findings)
}

/// Whether `store` needs an [`upgrade`] before an engine can work on it: an earlier version wrote it, or
/// it [has to be reread](crate::Engine::must_reread).
pub fn needs_upgrade(store: &dyn Store) -> Result<bool, StoreError> {
    let txn = Txn::new(store);
    Ok(owner::version(&txn)? < FORMAT_VERSION || gate::must_reread(&txn)?)
}

/// Fills the empty store `new` from one of an earlier version, which is only read. Every block is
/// read anew, so those that the earlier version kept without understanding them now take effect.
///
/// `progress` is called with the fraction of the work done, from 0 to 1. An engine that starts on
/// `new` keeps its device id. So this fails if the old store is damaged, and a [`rebuild`] is
/// needed instead.
pub fn upgrade(
    identity: &Identity,
    env: Env<'_>,
    new: &mut dyn Store,
    progress: &mut dyn FnMut(f32),
) -> Result<(), StoreError> {
    let old = open(identity, env.store)?;
    let mut rebuild = Rebuild::new(
        identity,
        Env { store: &old, now: env.now, rng: env.rng },
        new,
        &CheckedOnArrival,
    );
    rebuild.run(false, progress)?;
    if !rebuild.findings.faults.is_empty() {
        return Err(StoreError::Damaged(Damage::Upgrade));
    }
    // Applying the blocks again must not make them unread, or old name changes look new. So these
    // tables are restored as they were, along with the device id.
    [Tag::Device, Tag::Unread, Tag::KnownAs].into_iter().try_for_each(|tag| rebuild.mirror(tag))?;
    rebuild.batch(|cx, _, _| chat::forget_withheld(&mut cx.txn))?;
    let last = old.last_arrival();
    rebuild.batch(|cx, _, _| index::advance_seq_to(&mut cx.txn, last))
}

fn open<'a>(identity: &Identity, store: &'a dyn Store) -> StoreResult<Migrated<'a>> {
    let txn = Txn::new(store);
    if owner::get(&txn).is_ok_and(|owner| owner.is_some_and(|owner| owner != identity.id())) {
        return Err(StoreError::Foreign);
    }
    Migrated::new(store, owner::version_of_damaged(&txn))
}

/// A verifier that skips signatures, which were checked when each block arrived and would be most
/// of an upgrade's work. Hashes are still checked, and reveal damage.
struct CheckedOnArrival;

impl Verifier for CheckedOnArrival {
    fn signed(&self, _: AgentId, _: &[u8], _: &[u8; 64]) -> bool {
        true
    }
}

struct Rebuild<'a> {
    identity: Arc<Identity>,
    now: Now,
    rng: &'a mut dyn CryptoRng,
    old: &'a dyn Store,
    new: &'a mut dyn Store,
    verifier: &'static dyn Verifier,
    findings: Findings,
}

impl<'a> Rebuild<'a> {
    fn new(
        identity: &Identity,
        Env { store: old, now, rng }: Env<'a>,
        new: &'a mut dyn Store,
        verifier: &'static dyn Verifier,
    ) -> Self {
        let (identity, findings) = (Arc::new(identity.clone()), Findings::default());
        Self { identity, now, rng, old, new, verifier, findings }
    }

    /// Fills the new store. The old store's tables are compared with the new ones only if
    /// `should_agree` is set and no block was lost.
    fn run(&mut self, should_agree: bool, progress: &mut dyn FnMut(f32)) -> StoreResult<()> {
        // Each block is processed twice: once to store it, and once to apply it.
        let steps = 2.0 * lace::block_count(&Txn::new(self.old)).unwrap_or_default().max(1) as f32;
        let mut report = |done: usize| progress((done as f32 / steps).min(1.0));
        self.copy_all(OnRebuild::Kept)?;
        let arrivals = self.put_blocks_back(&mut report)?;
        self.interpret(&arrivals, &mut |done| report(arrivals.len() + done))?;
        // Applying the blocks again may have changed these tables, whose old entries already
        // reflect those blocks. So the old entries are copied once more.
        self.copy_all(OnRebuild::Kept)?;
        self.batch(|cx, _, _| state::amend::restatement::review_all(cx))?;
        let is_whole = self.findings.lost_blocks == 0;
        if is_whole {
            self.copy_all(OnRebuild::KeptIfWhole)?;
        }
        self.batch(|cx, _, _| {
            owner::mark(cx);
            lace::salvage::advance_seq_to(&mut cx.txn, arrivals.last().map_or(0, |[seq, _]| *seq));
            Ok(())
        })?;
        let Self { old, new, findings, .. } = self;
        findings.faults.extend(compare::differences(*old, *new, should_agree && is_whole)?);
        tracing::info!(findings.blocks, findings.lost_blocks, ?findings.faults, "the store has been made anew");
        Ok(())
    }

    /// Runs `work` as one batch on the new store, with read access to the old one. Any actions and
    /// effects that it produces are dropped.
    fn batch(
        &mut self,
        work: impl FnOnce(&mut Context<'_>, &Txn<'_>, &mut Findings) -> StoreResult<()>,
    ) -> StoreResult<()> {
        let mut cx = Context::new(
            &self.identity,
            NO_DEVICE,
            Env { store: self.new, now: self.now, rng: self.rng },
        );
        cx.effects.is_replay = true;
        work(&mut cx, &Txn::new(self.old), &mut self.findings)?;
        lace::leftovers::note(&mut cx)?;
        let batch = cx.txn.into_batch();
        self.new.apply(batch)
    }

    fn copy_all(&mut self, which: OnRebuild) -> StoreResult<()> {
        let mut tables = Tag::ALL.iter().filter(|(_, on_rebuild)| *on_rebuild == which);
        tables.try_for_each(|(tag, _)| self.copy(*tag))
    }

    fn copy(&mut self, tag: Tag) -> StoreResult<()> {
        let (mut batch, mut bytes) = (Batch::new(), 0);
        for (key, value) in readable(self.old, tag).flatten() {
            bytes += value.len();
            batch.insert(key.into(), Some(value.into()));
            if batch.len() == AT_ONCE || bytes > crate::format::limits::FRAME_BYTES {
                self.new.apply(std::mem::take(&mut batch))?;
                bytes = 0;
            }
        }
        self.new.apply(batch)
    }

    /// Replaces a table of the new store with an exact copy of the old store's.
    fn mirror(&mut self, tag: Tag) -> StoreResult<()> {
        let keys: Vec<_> = readable(self.new, tag).flatten().map(|(key, _)| key).collect();
        for keys in keys.chunks(AT_ONCE) {
            self.new.apply(keys.iter().map(|key| (key.to_vec(), None)).collect())?;
        }
        self.copy(tag)
    }

    /// Copies each sound block into the new store. Returns their seqs and slots, in order of
    /// arrival.
    fn put_blocks_back(&mut self, report: &mut dyn FnMut(usize)) -> StoreResult<Vec<[u64; 2]>> {
        let (verifier, old) = (self.verifier, Txn::new(self.old));
        let (mut arrivals, mut trimmed, mut records) =
            (Vec::new(), 0, records(self.old, &old).peekable());
        while records.peek().is_some() {
            self.batch(|cx, old, findings| {
                let mut sound = Vec::new();
                for (slot, record) in records.by_ref().take(AT_ONCE) {
                    match verified(old, slot, record, verifier, findings) {
                        Some(held) if is_trimmed(old, &held) => trimmed += 1,
                        Some(held) => sound.push(held),
                        None => findings.lost_blocks += 1,
                    }
                }
                for blocks in sound
                    .chunk_by(|a, b| a.slot.branch == b.slot.branch && a.block.precedes(&b.block))
                {
                    match lace::salvage::put_back(&mut cx.txn, (old, cx.me), blocks)? {
                        true => arrivals
                            .extend(blocks.iter().map(|it| [it.arrival.seq, it.slot.to_word()])),
                        false => findings.lost_blocks += blocks.len() as u64,
                    }
                }
                Ok(())
            })?;
            report(arrivals.len());
        }
        let Findings { blocks, lost_blocks, faults } = &mut self.findings;
        *blocks = arrivals.len() as u64;
        let counted = lace::block_count(&Txn::new(self.old)).unwrap_or_default();
        *lost_blocks = counted.saturating_sub(*blocks + trimmed).max(*lost_blocks);
        if *lost_blocks > 0 {
            faults.insert(Damage::LostBlocks(*lost_blocks));
        }
        arrivals.sort_unstable();
        Ok(arrivals)
    }

    fn interpret(
        &mut self,
        arrivals: &[[u64; 2]],
        report: &mut dyn FnMut(usize),
    ) -> StoreResult<()> {
        self.batch(|cx, _, _| {
            state::amend::restatement::review_all(cx)?;
            let all: Vec<_> = notes::all(&cx.txn).flatten().collect();
            all.iter().try_for_each(|note| notes::apply(cx, note))
        })?;
        // Loose roster changes are on no chain that is held, so they are recovered from the log.
        for (key, value) in readable(self.old, Tag::RosterChangeLog).flatten() {
            let Some((space, change)) = roster::salvage((&key, &value)) else { continue };
            self.batch(|cx, _, _| {
                let me = cx.me;
                state::take_in(cx, space, |intake| intake.roster_change(&change, me).map(drop))
            })?;
        }
        for (number, arrivals) in arrivals.chunks(AT_ONCE).enumerate() {
            self.batch(|cx, old, findings| {
                arrivals.iter().try_for_each(|[_, slot]| {
                    let held = lace::load(&cx.txn, Slot::from_word(*slot))?;
                    interpret(cx, old, &held, findings)
                })
            })?;
            report(number * AT_ONCE + arrivals.len());
        }
        for (key, value) in readable(self.old, Tag::Profiles).flatten() {
            self.batch(|cx, _, _| profile::salvage(cx, (&key, &value)))?;
        }
        Ok(())
    }

    fn forget_device(&mut self) -> StoreResult<()> {
        self.batch(|cx, old, _| match owner::device(old) {
            Ok(Some(device)) => notes::DEVICE_FORGOTTEN.set(cx, &device, &true),
            _ => Ok(()),
        })
    }
}

/// Verifies a stored block. If only its body is damaged, the block keeps its place on its chain
/// without the body, which is then fetched again. A signature that `old` has in doubt stays so.
fn verified(
    old: &Txn<'_>,
    slot: Slot,
    Record { arrival, raw }: Record,
    verifier: &dyn Verifier,
    findings: &mut Findings,
) -> Option<Held> {
    let block = match raw.clone().verify(&CheckedOnArrival) {
        Err(InvalidBlock::Body) => {
            findings.faults.insert(Damage::Body);
            RawBlock { body: None, ..raw }.verify(&CheckedOnArrival)
        }
        verdict => verdict,
    };
    let block = block.ok().filter(|block| block.header().index == slot.index)?;
    let is_sound =
        block.is_signed(verifier) || signatures::is_in_doubt(old, slot, &block).unwrap_or(false);
    is_sound.then_some(Held { slot, block, arrival })
}

fn is_trimmed(old: &Txn<'_>, held: &Held) -> bool {
    history::is_trimmed(old, held.block.header().chain, held.slot).unwrap_or(false)
}

/// Applies a block again. A key that a member sent us directly is not in any block, so it is
/// recovered from `old`.
fn interpret(
    cx: &mut Context<'_>,
    old: &Txn<'_>,
    held: &Held,
    findings: &mut Findings,
) -> StoreResult<()> {
    state::apply(cx, held, Origin::Carried)?;
    for (space, effects) in std::mem::take(&mut cx.effects.spaces) {
        for effect in effects {
            let (SpaceChange::KeyLacking(id) | SpaceChange::KeyWithheld(id)) = effect else {
                continue;
            };
            match keys::salvage(cx, old, space, id) {
                Ok(Some(key)) => state::take_in(cx, space, |intake| intake.key(&key))?,
                Ok(None) => {}
                Err(_) => _ = findings.faults.insert(compare::unreadable(Tag::Keys)),
            }
        }
    }
    cx.effects = Effects { is_replay: true, ..Effects::default() };
    Ok(())
}
