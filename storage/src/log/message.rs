//! The messages in one segment of sled's log.

use std::ops::{Range, RangeInclusive};

use super::{HEADER_BYTES, SEGMENT_BYTES};

/// The kinds of message that this module needs, by sled's numbers for them.
const CAP: u8 = 2;
pub(super) const FREE: u8 = 4;
pub(super) const NODE: u8 = 8;
pub(super) const NODE_IN_BLOB: u8 = 9;
pub(super) const LINK: u8 = 10;
pub(super) const LINK_IN_BLOB: u8 = 11;

/// The offset from which a segment counts as full.
const END: usize = SEGMENT_BYTES - 32;

pub(super) struct Message {
    pub(super) kind: u8,
    pub(super) segment: u64,
    pub(super) page: u64,
    pub(super) body: Range<usize>,
}

pub(super) enum Piece {
    Message(Message),
    /// The offset at which unreadable bytes begin.
    Gap(usize),
}

impl Message {
    /// Parses the message at offset `at`, if it is intact and was written to one of `segments`.
    pub(super) fn at(bytes: &[u8], at: usize, segments: &RangeInclusive<u64>) -> Option<Self> {
        let (sum, mut rest) = bytes.get(at..)?.split_first_chunk()?;
        let kind = byte(&mut rest).filter(|kind| (1..=LINK_IN_BLOB).contains(kind))?;
        let length = usize::try_from(number(&mut rest)?).ok()?;
        let segment = number(&mut rest).filter(|segment| segments.contains(segment))?;
        let (page, start) = (number(&mut rest)?, bytes.len() - rest.len());
        let mut hasher = crc32fast::Hasher::new();
        hasher.update(rest.get(..length)?);
        hasher.update(&bytes[at + sum.len()..start]);
        let message = Self { kind, segment, page, body: start..start + length };
        (u32::from_le_bytes(*sum) == !hasher.finalize()).then_some(message)
    }
}

/// Iterates over a segment's messages and gaps. After a gap it resumes at the next intact message.
pub(super) fn pieces(bytes: &[u8], segments: RangeInclusive<u64>) -> impl Iterator<Item = Piece> {
    let (mut next, mut is_lost) = (Some(HEADER_BYTES), false);
    std::iter::from_fn(move || {
        let at = next.take().filter(|at| *at < END)?;
        let end = if is_lost { bytes.len() } else { at + 1 };
        match (at..end).find_map(|at| Message::at(bytes, at, &segments)) {
            Some(message) => {
                (next, is_lost) = ((message.kind != CAP).then_some(message.body.end), false);
                Some(Piece::Message(message))
            }
            None if is_lost => None,
            None => {
                (next, is_lost) = (Some(at), true);
                Some(Piece::Gap(at.min(bytes.len())))
            }
        }
    })
}

pub(super) fn is_in_blob(kind: u8) -> bool {
    matches!(kind, NODE_IN_BLOB | LINK_IN_BLOB)
}

pub(super) fn byte(input: &mut &[u8]) -> Option<u8> {
    input.split_off_first().copied()
}

/// Reads one of sled's variable-length integers, of one to nine bytes.
pub(super) fn number(input: &mut &[u8]) -> Option<u64> {
    let first = u64::from(byte(input)?);
    let mut next = || byte(input).map(u64::from);
    match first {
        0..=240 => Some(first),
        241..=248 => Some(240 + 256 * (first - 241) + next()?),
        249 => Some(2288 + 256 * next()? + next()?),
        _ => (0..first - 247).try_fold(0, |sum, place| Some(sum | next()? << (8 * place))),
    }
}

/// Reads a length, and then that many bytes.
pub(super) fn field<'a>(input: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = usize::try_from(number(input)?).ok()?;
    input.split_off(..length)
}
