//! The bytes of the entries that hold blocks: runs, loose blocks, and the runs of version 1.

use std::collections::BTreeMap;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::{Record, Slot};
use crate::format::block::{RawBlock, Stretch};
use crate::format::id::Index;
use crate::format::{cbor, codec};
use crate::lace::store::{Tag, rows};
use crate::lace::timeline::Arrival;

/// A run begins with a checksum. Its blocks' hashes are left out, and so would not show damage.
const CHECKSUM_BYTES: usize = 8;
const BLOCKS_PER_RUN_V1: u32 = 16;

pub(super) type Run = BTreeMap<Slot, Stored>;

/// A record, without its body if that has an entry of its own.
#[derive(Clone)]
pub(super) struct Stored {
    pub(super) record: Record,
    pub(super) has_large_body: bool,
}

/// A record in full, as a loose block or a run of version 1 has it.
#[derive(Serialize, Deserialize)]
struct Plain {
    arrival: Arrival,
    header: Bytes,
    signature: [[u8; 32]; 2],
    body: Body,
}

#[derive(Serialize, Deserialize)]
enum Body {
    Missing,
    Inline(Bytes),
    Large,
}

impl From<Plain> for Stored {
    fn from(Plain { arrival, header, signature, body }: Plain) -> Self {
        let has_large_body = matches!(body, Body::Large);
        let body = if let Body::Inline(body) = body { Some(body) } else { None };
        Self {
            record: Record { arrival, raw: RawBlock { header, signature, body } },
            has_large_body,
        }
    }
}

impl Stored {
    /// The entry for this record while it is loose.
    pub(super) fn encode(&self) -> Vec<u8> {
        let Record { arrival, raw: RawBlock { header, signature, body } } = self.record.clone();
        let body = if self.has_large_body {
            Body::Large
        } else {
            body.map_or(Body::Missing, Body::Inline)
        };
        codec::encode(&(arrival.depth, Plain { arrival, header, signature, body }))
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let (depth, plain): (_, Plain) = codec::decode(bytes)?;
        Some(Plain { arrival: Arrival { depth, ..plain.arrival }, ..plain }.into())
    }
}

pub(super) fn encode_run(run: &Run) -> Vec<u8> {
    let notes = rows::encode(run.iter().map(|(slot, Stored { record, has_large_body })| {
        let [a, b, c, d, e, f] = record.arrival.to_words();
        [slot.to_word(), u64::from(*has_large_body), a, b, c, d, e, f]
    }));
    let bytes = cbor::encode(&Stretch::of(run.values().map(|it| &it.record.raw), &notes));
    [&blake3::hash(&bytes).as_bytes()[..CHECKSUM_BYTES], &bytes].concat()
}

pub(super) fn decode_run(bytes: &[u8]) -> Option<Run> {
    let (blocks, notes) = cbor::decode::<Stretch>(bytes.get(CHECKSUM_BYTES..)?)?.open()?;
    let stored = |(raw, [slot, large, arrival @ ..]): (_, [u64; 8])| {
        let record = Record { arrival: Arrival::from_words(arrival), raw };
        (Slot::from_word(slot), Stored { record, has_large_body: large == 1 })
    };
    Some(blocks.into_iter().zip(rows::decode(&notes, |_| true)?).map(stored).collect())
}

/// The records that can be read in an entry of any kind.
pub(super) fn salvage(key: &[u8], value: &[u8]) -> Option<Run> {
    let slot = Slot::from_word(u64::from_be_bytes(key.get(1..)?.try_into().ok()?));
    match Tag::of(key)? {
        Tag::LooseBlocks => Some([(slot, Stored::decode(value)?)].into()),
        Tag::Runs => {
            let (checksum, bytes) = value.split_at_checked(CHECKSUM_BYTES)?;
            decode_run(value).filter(|_| blake3::hash(bytes).as_bytes().starts_with(checksum))
        }
        Tag::RunsV1 => {
            // The key has the run's number. Each record has its length, which is 0 for an unused slot.
            let (first, mut rest) = (slot.index.0.checked_mul(BLOCKS_PER_RUN_V1)?, value);
            let records = std::iter::from_fn(|| {
                let record: &[u8];
                (record, rest) = postcard::take_from_bytes(rest).ok()?;
                Some(codec::decode::<Plain>(record))
            });
            let slots = (0..BLOCKS_PER_RUN_V1).map(|at| Slot { index: Index(first + at), ..slot });
            Some(slots.zip(records).filter_map(|(slot, it)| Some((slot, it?.into()))).collect())
        }
        _ => None,
    }
}
