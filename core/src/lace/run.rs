//! How blocks are stored: consecutive blocks of a branch share one entry of the store, a *run*.
//!
//! The store's cost is per entry, and a backlog is read and written in chain order. A run is a
//! sequence of records, each prefixed with its length.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::corrections::Corrections;
use super::timeline::{Arrival, LARGE_SKEW};
use crate::format::block::RawBlock;
use crate::format::codec;
use crate::format::id::{BlockId, Index};
use crate::format::time::{self, Timestamp};
use crate::format::wire::Parcel;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Runs are kept short because sled reads up to 16 entries as one page, and soon evicts a page of
/// over 128 KiB from its cache.
const BLOCKS_PER_RUN: u32 = 16;
/// A longer body gets an entry of its own, since each new block rewrites its run.
const INLINE_BODY_BYTES: usize = 768;

const LARGE_BODIES: Table<Slot, Bytes> = Table::new(Tag::LargeBodies);

/// A block's place in this store. It never changes, and fits one word of an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

    fn run_key(self) -> Vec<u8> {
        Tag::Runs.key(&(self.branch.to_be_bytes(), (self.index.0 / BLOCKS_PER_RUN).to_be_bytes()))
    }
}

/// A block, and the local facts about it.
pub(crate) struct Record {
    pub(crate) arrival: Arrival,
    pub(crate) raw: RawBlock,
}

/// A record as a run holds it.
#[derive(Serialize, Deserialize)]
struct Packed<'a> {
    arrival: Arrival,
    #[serde(with = "serde_bytes")]
    header: &'a [u8],
    signature: [[u8; 32]; 2],
    #[serde(borrow)]
    body: Body<'a>,
}

#[derive(Serialize, Deserialize)]
enum Body<'a> {
    Missing,
    Inline(#[serde(with = "serde_bytes")] &'a [u8]),
    Large,
}

impl Packed<'_> {
    fn body(&self, txn: &Txn<'_>, slot: Slot) -> StoreResult<Option<Bytes>> {
        Ok(match self.body {
            Body::Missing => None,
            Body::Inline(body) => Some(Bytes::copy_from_slice(body)),
            Body::Large => {
                Some(LARGE_BODIES.get(txn, &slot)?.ok_or_else(|| Tag::LargeBodies.damaged())?)
            }
        })
    }

    fn with(&self, body: Option<Bytes>) -> Record {
        let header = Bytes::copy_from_slice(self.header);
        Record { arrival: self.arrival, raw: RawBlock { header, signature: self.signature, body } }
    }
}

impl Record {
    pub(crate) fn load(txn: &Txn<'_>, slot: Slot) -> StoreResult<Self> {
        read(txn, slot, |packed| Ok(packed.with(packed.body(txn, slot)?)))
    }

    /// Reads what it can of one run, given as a key and value from a damaged store. A slot whose
    /// record is unreadable yields `None`, and a large body that is unreadable comes back empty.
    pub(crate) fn salvage(txn: &Txn<'_>, (key, run): (&[u8], &[u8])) -> Vec<(Slot, Option<Self>)> {
        let Some((branch, number)) = codec::decode::<([u8; 4], [u8; 4])>(&key[1..]) else {
            return Vec::new();
        };
        let first = u32::from_be_bytes(number).saturating_mul(BLOCKS_PER_RUN);
        let slots = (first..first.saturating_add(BLOCKS_PER_RUN))
            .map(|index| Slot { branch: u32::from_be_bytes(branch), index: Index(index) });
        let places = slots.map_while(|slot| Some((slot, find(run, slot)?.1)));
        let record = |slot, packed: Packed<'_>| {
            let body = packed.body(txn, slot).unwrap_or(Some(Bytes::new()));
            packed.with(body)
        };
        let taken = places.filter(|(_, bytes)| !bytes.is_empty());
        taken.map(|(slot, bytes)| (slot, codec::decode(bytes).map(|it| record(slot, it)))).collect()
    }

    pub(super) fn arrival(txn: &Txn<'_>, slot: Slot) -> StoreResult<Arrival> {
        read(txn, slot, |packed| Ok(packed.arrival))
    }

    pub(super) fn id(txn: &Txn<'_>, slot: Slot) -> StoreResult<BlockId> {
        read(txn, slot, |packed| Ok(BlockId::of_header(packed.header)))
    }

    /// Appends this record to its run. `slot` must be the next free slot of that run.
    pub(super) fn append(&self, txn: &mut Txn<'_>, slot: Slot) -> StoreResult<()> {
        let packed = self.pack(txn, slot);
        let run = txn.edit(slot.run_key())?;
        if run.is_empty() {
            run.reserve(packed.len() * BLOCKS_PER_RUN as usize);
            // A branch may start in the middle of a run. Each earlier slot gets an empty record.
            run.resize((slot.index.0 % BLOCKS_PER_RUN) as usize, 0);
        }
        run.extend(packed);
        Ok(())
    }

    pub(super) fn replace(&self, txn: &mut Txn<'_>, slot: Slot) -> StoreResult<()> {
        if self.raw.body.is_none() {
            LARGE_BODIES.remove(txn, &slot);
        }
        let packed = self.pack(txn, slot);
        let run = txn.edit(slot.run_key())?;
        let (old, _) = find(run, slot).ok_or_else(|| Tag::Runs.damaged())?;
        run.splice(old, packed);
        Ok(())
    }

    /// The block, to send at `now`.
    pub(crate) fn into_parcel(self, now: Timestamp, corrections: &Corrections) -> Parcel {
        let date = corrections.date(&self.arrival);
        let age = (date <= now + LARGE_SKEW).then(|| time::millis(now.since(date)));
        Parcel { block: self.raw, age }
    }

    fn pack(&self, txn: &mut Txn<'_>, slot: Slot) -> Vec<u8> {
        let body = match &self.raw.body {
            None => Body::Missing,
            Some(body) if body.len() <= INLINE_BODY_BYTES => Body::Inline(body),
            Some(body) => {
                LARGE_BODIES.put(txn, &slot, body);
                Body::Large
            }
        };
        let RawBlock { header, signature, .. } = &self.raw;
        let packed = Packed { arrival: self.arrival, header, signature: *signature, body };
        let packed = codec::encode_onto(Vec::with_capacity(INLINE_BODY_BYTES), &packed);
        [codec::encode(&packed.len()), packed].concat()
    }
}

fn read<T>(
    txn: &Txn<'_>,
    slot: Slot,
    take: impl FnOnce(Packed<'_>) -> StoreResult<T>,
) -> StoreResult<T> {
    let run = txn.get(&slot.run_key())?;
    let packed = run.as_deref().and_then(|run| codec::decode(find(run, slot)?.1));
    take(packed.ok_or_else(|| Tag::Runs.damaged())?)
}

/// The range of bytes that `slot` takes up in `run`, and its record without the length prefix.
fn find(run: &[u8], slot: Slot) -> Option<(std::ops::Range<usize>, &[u8])> {
    let mut rest = run;
    for _ in 0..slot.index.0 % BLOCKS_PER_RUN {
        (_, rest) = postcard::take_from_bytes::<&[u8]>(rest).ok()?;
    }
    let (record, after) = postcard::take_from_bytes::<&[u8]>(rest).ok()?;
    Some((run.len() - rest.len()..run.len() - after.len(), record))
}
