//! Rows of numbers, each written as its difference from the row before. Counters, times and slots
//! then take a byte or two each.

use crate::format::codec;

/// Appends `row` to `bytes`, whose last row is `previous`. Before the first row, that is all zeros.
pub(crate) fn push<const N: usize>(bytes: &mut Vec<u8>, previous: &[u64; N], row: &[u64; N]) {
    for (before, word) in previous.iter().zip(row) {
        let difference = word.wrapping_sub(*before).cast_signed();
        *bytes = codec::encode_onto(std::mem::take(bytes), &difference);
    }
}

pub(crate) fn encode<const N: usize>(rows: impl IntoIterator<Item = [u64; N]>) -> Vec<u8> {
    let (mut bytes, mut previous) = (Vec::new(), [0; N]);
    for row in rows {
        push(&mut bytes, &previous, &row);
        previous = row;
    }
    bytes
}

/// The rows in `bytes` for which `keep` is true, or `None` if they are damaged.
pub(crate) fn decode<const N: usize>(
    mut bytes: &[u8],
    keep: impl Fn(&[u64; N]) -> bool,
) -> Option<Vec<[u64; N]>> {
    let (mut rows, mut row) = (Vec::new(), [0u64; N]);
    while !bytes.is_empty() {
        for word in &mut row {
            let difference;
            (difference, bytes) = postcard::take_from_bytes(bytes).ok()?;
            *word = word.wrapping_add_signed(difference);
        }
        if keep(&row) {
            rows.push(row);
        }
    }
    Some(rows)
}
