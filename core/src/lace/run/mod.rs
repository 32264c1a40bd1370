//! How blocks are stored: consecutive blocks of a branch share one entry of the store, a *run*.
//!
//! The store's cost is per entry, and neighbouring blocks compress well together. But a run is written
//! whole. So a block that comes by itself is kept *loose*, in an entry of its own, until the last block of
//! its run has come.

mod entries;

use std::rc::Rc;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use self::entries::{Run, Stored};
use super::corrections::Corrections;
use super::timeline::{Arrival, LARGE_SKEW};
use crate::format::block::RawBlock;
use crate::format::id::{BlockId, Index};
use crate::format::time::{self, Timestamp};
use crate::format::wire::Parcel;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Runs are kept short because reading one block decodes its whole run. sled also reads up to 16 entries
/// as one page, and soon evicts a page of over 128 KiB from its cache.
const BLOCKS_PER_RUN: u32 = 32;
/// So many blocks that come together are packed at once, even if their run is not complete.
const WORTH_PACKING: usize = 8;
/// A longer body gets an entry of its own.
const INLINE_BODY_BYTES: usize = 768;

const LARGE_BODIES: Table<Slot, Bytes> = Table::new(Tag::LargeBodies);

/// A block's place in this store. It never changes, and fits one word of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Slot {
    pub(crate) branch: u32,
    pub(crate) index: Index,
}

impl Slot {
    pub(crate) fn to_word(self) -> u64 {
        u64::from(self.branch) << 32 | u64::from(self.index.0)
    }

    pub(crate) fn from_word(word: u64) -> Self {
        Self { branch: (word >> 32) as u32, index: Index(word as u32) }
    }

    fn first_of_run(self) -> Self {
        Self { index: Index(self.index.0 - self.index.0 % BLOCKS_PER_RUN), ..self }
    }

    fn ends_run(self) -> bool {
        self.index.0 % BLOCKS_PER_RUN == BLOCKS_PER_RUN - 1
    }

    fn run_key(self) -> Vec<u8> {
        Tag::Runs.key(&self.first_of_run().to_word().to_be_bytes())
    }

    fn loose_key(self) -> Vec<u8> {
        Tag::LooseBlocks.key(&self.to_word().to_be_bytes())
    }
}

/// A block, and the local facts about it.
#[derive(Clone)]
pub(crate) struct Record {
    pub(crate) arrival: Arrival,
    pub(crate) raw: RawBlock,
}

impl Record {
    /// The tables that hold records.
    pub(crate) const TABLES: [Tag; 3] = [Tag::RunsV1, Tag::Runs, Tag::LooseBlocks];

    pub(crate) fn load(txn: &Txn<'_>, slot: Slot) -> StoreResult<Self> {
        let Stored { mut record, has_large_body } = read(txn, slot, Stored::clone)?;
        if has_large_body {
            let body = LARGE_BODIES.get(txn, &slot)?;
            record.raw.body = Some(body.ok_or_else(|| Tag::LargeBodies.damaged())?);
        }
        Ok(record)
    }

    /// Reads what it can of an entry of one of the [`Self::TABLES`] in a store that may be damaged. A
    /// large body that is unreadable comes back empty.
    pub(crate) fn salvage(txn: &Txn<'_>, (key, value): (&[u8], &[u8])) -> Vec<(Slot, Self)> {
        let is_old = Tag::of(key) == Some(Tag::RunsV1);
        let bodies = if is_old { Table::new(Tag::LargeBodiesV1) } else { LARGE_BODIES };
        let whole = |(slot, Stored { mut record, has_large_body })| {
            if has_large_body {
                record.raw.body = Some(bodies.get(txn, &slot).ok().flatten().unwrap_or_default());
            }
            (slot, record)
        };
        entries::salvage(key, value).into_iter().flatten().map(whole).collect()
    }

    pub(super) fn arrival(txn: &Txn<'_>, slot: Slot) -> StoreResult<Arrival> {
        read(txn, slot, |stored| stored.record.arrival)
    }

    pub(super) fn id(txn: &Txn<'_>, slot: Slot) -> StoreResult<BlockId> {
        read(txn, slot, |stored| stored.record.raw.id())
    }

    /// Stores new records in free slots.
    pub(super) fn add_all(
        txn: &mut Txn<'_>,
        records: impl IntoIterator<Item = (Slot, Self)>,
    ) -> StoreResult<()> {
        let stored: Vec<_> = records
            .into_iter()
            .map(|(slot, record)| (slot, record.set_body_apart(txn, slot)))
            .collect();
        for share in
            stored.chunk_by(|(one, _), (other, _)| one.first_of_run() == other.first_of_run())
        {
            if share.len() >= WORTH_PACKING || share.iter().any(|(slot, _)| slot.ends_run()) {
                pack(txn, share)?;
            } else {
                share.iter().for_each(|(slot, it)| txn.put(slot.loose_key(), it.encode()));
            }
        }
        Ok(())
    }

    pub(super) fn replace(self, txn: &mut Txn<'_>, slot: Slot) -> StoreResult<()> {
        if self.raw.body.is_none() {
            LARGE_BODIES.remove(txn, &slot);
        }
        let stored = self.set_body_apart(txn, slot);
        if txn.get(&slot.loose_key())?.is_none() {
            return pack(txn, &[(slot, stored)]);
        }
        txn.put(slot.loose_key(), stored.encode());
        Ok(())
    }

    /// The block, to send at `now`.
    pub(crate) fn into_parcel(self, now: Timestamp, corrections: &Corrections) -> Parcel {
        let date = corrections.date(&self.arrival);
        let age = (date <= now + LARGE_SKEW).then(|| time::millis(now.since(date)));
        Parcel { block: self.raw, age }
    }

    fn set_body_apart(mut self, txn: &mut Txn<'_>, slot: Slot) -> Stored {
        let large = self.raw.body.take_if(|body| body.len() > INLINE_BODY_BYTES);
        large.iter().for_each(|body| LARGE_BODIES.put(txn, &slot, body));
        Stored { record: self, has_large_body: large.is_some() }
    }
}

/// Writes the run of the `new` records, with them and with all else that it has, packed or loose.
fn pack(txn: &mut Txn<'_>, new: &[(Slot, Stored)]) -> StoreResult<()> {
    let first = new[0].0.first_of_run();
    let mut run = packed(txn, first)?.map_or_else(Run::new, |run| Run::clone(&run));
    let (last, mut loose) =
        (Slot::from_word(first.to_word() + u64::from(BLOCKS_PER_RUN - 1)), Vec::new());
    for entry in txn.range_from(&first.loose_key()).take(BLOCKS_PER_RUN as usize - new.len()) {
        let (key, value) = entry?;
        if *key > *last.loose_key() {
            break;
        }
        loose.extend(entries::salvage(&key, &value).ok_or_else(|| Tag::LooseBlocks.damaged())?);
    }
    loose.iter().for_each(|(slot, _)| txn.remove(slot.loose_key()));
    run.extend(loose.into_iter().chain(new.iter().cloned()));
    txn.put(first.run_key(), entries::encode_run(&run));
    txn.remember(first.run_key(), Rc::new(run));
    Ok(())
}

fn packed(txn: &Txn<'_>, slot: Slot) -> StoreResult<Option<Rc<Run>>> {
    let key = slot.run_key();
    if let Some(run) = txn.recall(&key) {
        return Ok(Some(run));
    }
    let Some(bytes) = txn.get(&key)? else { return Ok(None) };
    let run = Rc::new(entries::decode_run(&bytes).ok_or_else(|| Tag::Runs.damaged())?);
    txn.remember(key, Rc::clone(&run));
    Ok(Some(run))
}

fn read<T>(txn: &Txn<'_>, slot: Slot, take: impl Fn(&Stored) -> T) -> StoreResult<T> {
    let pick = |run: Option<Rc<Run>>| run?.get(&slot).map(&take);
    if let Some(taken) = pick(txn.recall(&slot.run_key())) {
        return Ok(taken);
    }
    match txn.get(&slot.loose_key())? {
        Some(bytes) => {
            Stored::decode(&bytes).as_ref().map(&take).ok_or_else(|| Tag::LooseBlocks.damaged())
        }
        None => pick(packed(txn, slot)?).ok_or_else(|| Tag::Runs.damaged()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::format::id::Topic;
    use crate::lace::store::{MemoryStore, Store};
    use crate::lace::timeline;
    use crate::testing::{chain_of, person};

    proptest! {
        #![proptest_config(crate::testing::cases(32))]

        #[test]
        fn records_come_back_however_they_were_added(
            portions in prop::collection::vec(1..40usize, 1..9),
            is_downwards: bool,
            erased: prop::sample::Index,
        ) {
            let bodies = (0..portions.iter().sum()).map(|at: usize| vec![7; at * 97 % 900].into());
            let blocks = chain_of(Topic::public(person(1).id()), bodies);
            let slot = |at: usize| Slot { branch: 3, index: Index(at as u32) };
            let (mut store, mut records) = (MemoryStore::default(), Vec::new());
            let mut txn = Txn::new(&store);
            for (at, block) in blocks.iter().enumerate() {
                let time = block.header().time;
                let arrival = timeline::arrive(&mut txn, time, None, time).unwrap();
                records.push((slot(at), Record { arrival, raw: block.raw().clone() }));
            }
            let mut rest = records.clone();
            for length in portions {
                let from = if is_downwards { rest.len() - length } else { 0 };
                let mut txn = Txn::new(&store);
                Record::add_all(&mut txn, rest.drain(from..from + length)).unwrap();
                store.apply(txn.into_batch()).unwrap();
            }
            let (mut txn, (place, record)) = (Txn::new(&store), erased.get_mut(&mut records));
            record.raw.body = None;
            record.clone().replace(&mut txn, *place).unwrap();
            store.apply(txn.into_batch()).unwrap();

            let (txn, plain) = (Txn::new(&store), |it: &Record| (it.arrival, it.raw.clone()));
            for (slot, record) in &records {
                prop_assert_eq!(plain(&Record::load(&txn, *slot).unwrap()), plain(record));
            }
            let entries = store.range_from(&[]).map(Result::unwrap);
            let salvaged = entries.flat_map(|(key, value)| Record::salvage(&txn, (&key, &value)));
            prop_assert_eq!(salvaged.count(), records.len());
        }
    }
}
