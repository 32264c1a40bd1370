//! Checking a store and repairing one, which are the same work: make another from what can be read
//! and verified of it, and see how the two differ.
//!
//! Blocks keep their slots and their arrivals, and are given their effect again in the order that
//! they came. What is lost is simply not held, so friends send it as they would to anyone.

mod compare;
mod reading;

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::CryptoRng;
use serde::{Deserialize, Serialize};

use self::reading::readable;
use crate::block::{InvalidBlock, RawBlock, Strict};
use crate::context::Context;
use crate::engine::{DEVICE, Env};
use crate::id::{Space, SpaceId};
use crate::lace::{self, Held, Record, Slot};
use crate::private::{self, Intake, direct, keys, roster};
use crate::social::{self, Effect, group, profile};
use crate::store::{Batch, Store, StoreError, Stored, Tag, Txn, Upkeep};
use crate::time::Now;
use crate::{Engine, Identity, notes};

/// Entries or blocks in one batch.
const AT_ONCE: usize = 512;

/// What is wrong with a store.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Findings {
    /// The blocks that are sound.
    pub blocks: u64,
    /// Those that are known not to be, or that follow one which is not on its chain.
    pub lost_blocks: u64,
    /// Each thing that is wrong, in words. A sound store has none.
    pub faults: BTreeSet<String>,
}

/// Fills the empty store `new` from the one in `env`, which is only read. An error is `new`'s.
///
/// An engine that starts on `new` is another device, since the old one's chains may have lost blocks.
pub fn rebuild(
    identity: &Identity,
    env: Env<'_>,
    new: &mut dyn Store,
) -> Result<Findings, StoreError> {
    let Env { store: old, now, rng } = env;
    if Engine::owner(old).is_ok_and(|owner| owner.is_some_and(|owner| owner != identity.id())) {
        return Err(StoreError::Foreign);
    }
    let identity = Arc::new(identity.clone());
    let mut rebuild = Rebuild { identity, now, rng, old, new, findings: Findings::default() };
    rebuild.copy(Upkeep::Kept)?;
    let arrivals = rebuild.put_blocks_back()?;
    rebuild.interpret(&arrivals)?;
    // Old blocks have had their say in these once already.
    rebuild.copy(Upkeep::Kept)?;
    rebuild.conclude(&arrivals)?;
    let Rebuild { old, new, mut findings, .. } = rebuild;
    findings.faults.extend(compare::differences(old, new, findings.lost_blocks == 0)?);
    Ok(findings)
}

struct Rebuild<'a> {
    identity: Arc<Identity>,
    now: Now,
    rng: &'a mut dyn CryptoRng,
    old: &'a dyn Store,
    new: &'a mut dyn Store,
    findings: Findings,
}

impl Rebuild<'_> {
    /// Does `work` on the new store, with the old one at hand. Whatever it would send is dropped.
    fn batch(
        &mut self,
        work: impl FnOnce(&mut Context<'_>, &Txn<'_>, &mut Findings) -> Stored<()>,
    ) -> Stored<()> {
        let mut cx =
            Context::new(&self.identity, Env { store: self.new, now: self.now, rng: self.rng });
        work(&mut cx, &Txn::new(self.old), &mut self.findings)?;
        let batch = cx.txn.into_batch();
        self.new.apply(batch)
    }

    fn copy(&mut self, which: Upkeep) -> Stored<()> {
        for (tag, _) in Tag::ALL.iter().filter(|(_, upkeep)| *upkeep == which) {
            let (mut batch, mut bytes) = (Batch::new(), 0);
            for (key, value) in readable(self.old, *tag).flatten() {
                bytes += value.len();
                batch.insert(key.into(), Some(value.into()));
                if batch.len() == AT_ONCE || bytes > crate::limits::FRAME_BYTES {
                    self.new.apply(std::mem::take(&mut batch))?;
                    bytes = 0;
                }
            }
            self.new.apply(batch)?;
        }
        Ok(())
    }

    /// Returns the seq and the slot of each sound block, in order of arrival.
    fn put_blocks_back(&mut self) -> Stored<Vec<[u64; 2]>> {
        let (mut arrivals, mut runs) =
            (Vec::new(), readable(self.old, Tag::Runs).flatten().peekable());
        while runs.peek().is_some() {
            self.batch(|cx, old, findings| {
                for (key, run) in runs.by_ref().take(AT_ONCE / 128) {
                    for (slot, record) in Record::salvage(old, (&key, &run)) {
                        match record.and_then(|record| verified(slot, record, findings)) {
                            Some(held) if lace::salvage::put_back(&mut cx.txn, &held)? => {
                                arrivals.push([held.arrival.seq, slot.to_word()]);
                            }
                            _ => findings.lost_blocks += 1,
                        }
                    }
                }
                Ok(())
            })?;
        }
        let Findings { blocks, lost_blocks, faults } = &mut self.findings;
        *blocks = arrivals.len() as u64;
        let counted = lace::block_count(&Txn::new(self.old)).unwrap_or_default();
        *lost_blocks = counted.saturating_sub(*blocks).max(*lost_blocks);
        if *lost_blocks > 0 {
            faults.insert(format!("blocks that are damaged, missing or cut off: {lost_blocks}"));
        }
        arrivals.sort_unstable();
        Ok(arrivals)
    }

    fn interpret(&mut self, arrivals: &[[u64; 2]]) -> Stored<()> {
        self.batch(|cx, _, _| {
            let all: Vec<_> = notes::all(&cx.txn).flatten().collect();
            all.iter().try_for_each(|note| notes::apply(cx, note))
        })?;
        // Some acts are on no chain that is held.
        for (key, value) in readable(self.old, Tag::ActLog).flatten() {
            let Some((space, act)) = roster::salvage((&key, &value)) else { continue };
            self.batch(|cx, _, _| {
                let me = cx.me;
                take_in(cx, space, |intake| intake.act(&act, me).map(drop)).map(drop)
            })?;
        }
        for arrivals in arrivals.chunks(AT_ONCE) {
            self.batch(|cx, old, findings| {
                arrivals.iter().try_for_each(|[_, slot]| {
                    let held = lace::load(&cx.txn, Slot::from_word(*slot))?;
                    interpret(cx, old, &held, findings)
                })
            })?;
        }
        for (key, value) in readable(self.old, Tag::Profiles).flatten() {
            self.batch(|cx, _, _| profile::salvage(cx, (&key, &value)))?;
        }
        Ok(())
    }

    fn conclude(&mut self, arrivals: &[[u64; 2]]) -> Stored<()> {
        if self.findings.lost_blocks == 0 {
            self.copy(Upkeep::KeptIfWhole)?;
        }
        self.batch(|cx, old, _| {
            lace::salvage::go_on_from(&mut cx.txn, arrivals.last().map_or(0, |[seq, _]| *seq));
            match DEVICE.get(old, &()) {
                Ok(Some(device)) => notes::DEVICE_FORGOTTEN.set(cx, &device, &true),
                _ => Ok(()),
            }
        })
    }
}

/// A message whose text is damaged keeps its place on its chain, and its body is asked for again.
fn verified(slot: Slot, Record { arrival, raw }: Record, findings: &mut Findings) -> Option<Held> {
    let block = match raw.clone().verify(&Strict) {
        Err(InvalidBlock::Body) => {
            findings.faults.insert("the text of a message is damaged".into());
            RawBlock { body: None, ..raw }.verify(&Strict)
        }
        verdict => verdict,
    };
    Some(Held { slot, block: block.ok()?, arrival })
}

/// Gives a block its effect on the tables, and writes none of the blocks that it called for.
fn interpret(
    cx: &mut Context<'_>,
    old: &Txn<'_>,
    held: &Held,
    findings: &mut Findings,
) -> Stored<()> {
    let Space::Private(space) = held.block.header().chain.topic.space else {
        match social::apply(cx, held)? {
            Effect::Group => _ = group::apply(cx, held)?,
            Effect::Follow(other) if held.block.author() == cx.me => {
                direct::open(&mut cx.txn, cx.me, other)
            }
            _ => {}
        }
        return Ok(());
    };
    for effect in take_in(cx, space, |intake| intake.block(held))? {
        let (private::Effect::KeyLacking(id) | private::Effect::KeyGained(id)) = effect else {
            continue;
        };
        match keys::salvage(cx, old, space, id) {
            Ok(Some(wrapped)) => _ = take_in(cx, space, |intake| intake.key(id, &wrapped))?,
            Ok(None) => {}
            Err(_) => _ = findings.faults.insert(compare::unreadable(Tag::Keys)),
        }
    }
    Ok(())
}

fn take_in(
    cx: &mut Context<'_>,
    space: SpaceId,
    take: impl FnOnce(&mut Intake<'_, '_>) -> Stored<()>,
) -> Stored<Vec<private::Effect>> {
    let mut intake = Intake::new(cx, space);
    take(&mut intake)?;
    intake.finish()
}
