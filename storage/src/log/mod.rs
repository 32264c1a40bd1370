//! Reading sled's log file directly, without sled.
//!
//! sled mistakes damage in its log for the point at which a crash cut the log off, and erases
//! everything after it on opening. So the log is checked first, and a damaged one is never given to
//! sled. The layout is that of sled 0.34, whose format is frozen.

mod blob;
mod message;
mod salvage;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use self::blob::Blob;
use self::message::{Message, Piece};
use crate::{file, flush_count};

pub(crate) const FILE: &str = "db";

/// The size of a log segment. sled puts a page larger than a quarter of this into its own blob
/// file. A page has up to 16 values, so this size keeps pages of ordinary runs in the log. It
/// cannot be changed for an existing store.
pub(crate) const SEGMENT_BYTES: usize = 2 << 20;
const SEGMENT: u64 = SEGMENT_BYTES as u64;
const HEADER_BYTES: usize = 20;

pub(crate) struct Log {
    file: File,
    store: PathBuf,
    /// The segments in the order that they were written, which is not their order in the file.
    segments: Vec<Segment>,
    /// The offsets of the segments with no readable header, which include the free ones.
    headless: Vec<u64>,
    /// The first segment that a crash can have torn.
    tail: u64,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Segment {
    number: u64,
    offset: u64,
}

impl Log {
    pub(crate) fn open(store: &Path) -> io::Result<Self> {
        let file = File::open(store.join(FILE))?;
        let mut log = Self {
            file,
            store: store.to_owned(),
            segments: Vec::new(),
            headless: Vec::new(),
            tail: 0,
        };
        for offset in (0..log.file.metadata()?.len()).step_by(SEGMENT_BYTES) {
            match header(&log.read(offset, HEADER_BYTES)?) {
                Some([number, stable]) => {
                    log.segments.push(Segment { number, offset });
                    log.tail = log.tail.max(stable);
                }
                None => log.headless.push(offset),
            }
        }
        log.segments.sort_unstable();
        Ok(log)
    }

    fn read(&self, offset: u64, most: usize) -> io::Result<Vec<u8>> {
        let (mut file, mut bytes) = (&self.file, Vec::with_capacity(most));
        file.seek(SeekFrom::Start(offset))?;
        file.take(most as u64).read_to_end(&mut bytes).map(|_| bytes)
    }

    /// Whether opening the log would make sled drop data that was durable as of flush number
    /// `flushes`.
    pub(crate) fn is_damaged(&self, flushes: u64) -> io::Result<bool> {
        let replayed = self.replayed_from()?;
        if self.has_lost_a_header(replayed)? {
            return Ok(true);
        }
        let has_flush = |bytes: &[u8]| flush_count::counts_in(bytes).any(|count| count >= flushes);
        let (mut next, mut is_torn) = (self.tail.max(replayed), false);
        let (mut before_tear, mut after_tear) = (false, false);
        let older = self.segments.partition_point(|segment| segment.number < replayed);
        for segment in &self.segments[older..] {
            let bytes = self.read(segment.offset, SEGMENT_BYTES)?;
            let end = self.intact_until(&bytes, segment.number);
            if segment.number < self.tail {
                if end.is_some() && !self.is_being_reused(&bytes, segment.number) {
                    return Ok(true);
                }
                before_tear |= has_flush(&bytes);
                continue;
            }
            is_torn |= segment.number != next;
            let (kept, dropped) =
                bytes.split_at(if is_torn { 0 } else { end.unwrap_or(bytes.len()) });
            (before_tear, after_tear) =
                (before_tear || has_flush(kept), after_tear || has_flush(dropped));
            (next, is_torn) = (next + 1, is_torn || end.is_some());
        }
        if before_tear {
            return Ok(false);
        }
        let any_has_flush = |offsets: &mut dyn Iterator<Item = u64>| -> io::Result<bool> {
            let mut found = offsets.map(|at| self.read(at, SEGMENT_BYTES).map(|it| has_flush(&it)));
            found.find(|found| !matches!(found, Ok(false))).unwrap_or(Ok(false))
        };
        // After a crash, what lies past the tear may repeat a count that was saved long before.
        Ok((after_tear || any_has_flush(&mut self.headless.iter().copied())?)
            && !any_has_flush(&mut self.segments[..older].iter().rev().map(|it| it.offset))?)
    }

    /// The offset at which sled would stop reading a segment, or `None` if it is full and intact.
    fn intact_until(&self, bytes: &[u8], segment: u64) -> Option<usize> {
        message::pieces(bytes, segment..=segment).find_map(|piece| match piece {
            Piece::Gap(at) => Some(at),
            Piece::Message(Message { kind, body, .. }) if message::is_in_blob(kind) => {
                let blob = Blob::read(&self.store, &bytes[body.clone()]);
                matches!(blob, Blob::Damaged).then_some(body.start)
            }
            Piece::Message(_) => None,
        })
    }

    /// Whether a segment from number `replayed` on, which was safely on disk, has lost its header
    /// and so looks free.
    fn has_lost_a_header(&self, replayed: u64) -> io::Result<bool> {
        let is_missing = |number: u64| {
            (replayed..self.tail).contains(&number)
                && self.segments.binary_search_by_key(&number, |it| it.number).is_err()
        };
        Ok((replayed..self.tail).any(is_missing)
            && self.all_segments()?.iter().any(|segment| is_missing(segment.number)))
    }

    /// The first segment that sled would replay. That is where its latest snapshot ends, and the
    /// snapshot's file name gives that log position.
    fn replayed_from(&self) -> io::Result<u64> {
        let place = |path: PathBuf| {
            u64::from_str_radix(path.file_name()?.to_str()?.strip_prefix("snap.")?, 16).ok()
        };
        Ok(file::list(&self.store)?.into_iter().filter_map(place).max().unwrap_or(0) / SEGMENT)
    }

    /// Whether sled had begun to reuse a freed segment. A crash can leave such a segment with its
    /// old start, and newer messages further on.
    fn is_being_reused(&self, bytes: &[u8], number: u64) -> bool {
        let newest = self.segments.last().map_or(number, |segment| segment.number);
        let newer = self.tail.max(number + 1)..=newest + 8;
        (HEADER_BYTES..bytes.len()).any(|at| Message::at(bytes, at, &newer).is_some())
    }

    /// All segments, in the order of writing. One without a header is numbered by its first
    /// message.
    fn all_segments(&self) -> io::Result<Vec<Segment>> {
        let mut segments = self.segments.clone();
        let most = self.segments.last().map_or(0, |it| it.number) + self.headless.len() as u64;
        for &offset in &self.headless {
            let bytes = self.read(offset, SEGMENT_BYTES)?;
            segments.extend(message::pieces(&bytes, 0..=most).find_map(|piece| match piece {
                Piece::Message(message) => Some(Segment { number: message.segment, offset }),
                Piece::Gap(_) => None,
            }));
        }
        segments.sort_unstable();
        Ok(segments)
    }
}

/// Parses a segment header. Returns the segment's number, and the number of the segment up to which
/// the log was on disk when this one was begun.
fn header(bytes: &[u8]) -> Option<[u64; 2]> {
    let (sum, fields) = bytes.split_first_chunk()?;
    let &[place, stable] = fields.as_chunks().0 else { return None };
    let number = |field| (i64::from_le_bytes(field) ^ i64::MAX).max(0).unsigned_abs() / SEGMENT;
    (u32::from_le_bytes(*sum) == !crc32fast::hash(fields)).then(|| [place, stable].map(number))
}
