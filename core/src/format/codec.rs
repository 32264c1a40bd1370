//! The compact encoding, postcard: for the store's tables, and for the fixed tuples that are
//! hashed.
//!
//! Postcard has no field tags, so changing a stored type needs a
//! [migration](crate::state::rebuild). Anything that another version has to read is in
//! [CBOR](super::cbor) instead.

use serde::{Deserialize, Serialize};

pub(crate) fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    // Most values are small, and reserving room saves them several reallocations.
    encode_onto(Vec::with_capacity(64), value)
}

pub(crate) fn encode_onto<T: Serialize + ?Sized>(bytes: Vec<u8>, value: &T) -> Vec<u8> {
    postcard::to_extend(value, bytes).expect("our types have known lengths, and a Vec grows")
}

/// Decodes a value and ignores what follows it.
pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}
