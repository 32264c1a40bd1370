//! Looking for text in stored or sent bytes as someone who knows the formats would: also inside what is compressed.

use memchr::memmem::{find, find_iter};

const ZSTANDARD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

/// Where `bytes` hold `part`, in order. For a compressed piece that has it, that is the middle of the piece.
pub fn occurrences(bytes: &[u8], part: &[u8]) -> Vec<usize> {
    let compressed = find_iter(bytes, &ZSTANDARD_MAGIC).filter_map(|start| {
        let length = zstd::zstd_safe::find_frame_compressed_size(&bytes[start..]).ok()?;
        let plain = zstd::decode_all(&bytes[start..start + length]).ok()?;
        find(&plain, part).map(|_| start + length / 2)
    });
    let mut places: Vec<_> = find_iter(bytes, part).chain(compressed).collect();
    places.sort_unstable();
    places
}

/// Whether `part` has any [`occurrences`] in `bytes`.
pub fn contains(bytes: &[u8], part: &[u8]) -> bool {
    !occurrences(bytes, part).is_empty()
}
