//! The one binary encoding of headers, bodies, link messages and tables: postcard.

use serde::{Deserialize, Serialize};

pub(crate) fn encode<T: Serialize + ?Sized>(value: &T) -> Vec<u8> {
    // Most values are small, and would otherwise grow several times on their way there.
    encode_onto(Vec::with_capacity(64), value)
}

pub(crate) fn encode_onto<T: Serialize + ?Sized>(bytes: Vec<u8>, value: &T) -> Vec<u8> {
    postcard::to_extend(value, bytes).expect("our types have known lengths, and a Vec grows")
}

/// Decodes a value and ignores what follows it, which is where later versions add fields.
pub(crate) fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Option<T> {
    postcard::from_bytes(bytes).ok()
}

/// Decodes a value only from the very bytes that it encodes to.
pub(crate) fn decode_canonical<'a, T: Deserialize<'a> + Serialize>(bytes: &'a [u8]) -> Option<T> {
    decode(bytes).filter(|value| encode(value) == bytes)
}
