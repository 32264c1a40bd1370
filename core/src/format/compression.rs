//! Compression, by Zstandard. What is compressed says how long it is, and a reader says how long it
//! may be, so that no peer or damaged file can make a node allocate more.

use std::cell::RefCell;

use bytes::Bytes;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};
use zstd::bulk::{Compressor, Decompressor};

use crate::format::cbor;

/// Higher levels save a twentieth, in twice the time.
const LEVEL: i32 = 1;

thread_local! {
    // Making one of these takes longer than using it on a run of blocks.
    static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::new(Compressor::new(LEVEL).expect("the level is valid"));
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

#[derive(Serialize, Deserialize, Encode, Decode)]
pub(crate) struct Compressed {
    #[n(0)]
    length: usize,
    #[cbor(n(1), with = "cbor::bytes")]
    bytes: Bytes,
}

impl Compressed {
    pub(crate) fn of(plain: &[u8]) -> Self {
        let bytes = COMPRESSOR
            .with_borrow_mut(|it| it.compress(plain))
            .expect("it makes room for the worst case");
        Self { length: plain.len(), bytes: bytes.into() }
    }

    /// What was compressed, unless it is damaged or longer than `most`.
    pub(crate) fn expand(&self, most: usize) -> Option<Vec<u8>> {
        let length = Some(self.length).filter(|length| *length <= most)?;
        DECOMPRESSOR
            .with_borrow_mut(|it| it.decompress(&self.bytes, length))
            .ok()
            .filter(|plain| plain.len() == length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_expands_past_the_bound_whatever_it_claims() {
        let zeros = Compressed::of(&[0; 100_000]);
        assert_eq!(zeros.expand(100_000), Some(vec![0; 100_000]));
        assert_eq!(zeros.expand(99_999), None);
        assert_eq!(Compressed { length: 100, ..zeros }.expand(usize::MAX), None);
    }
}
