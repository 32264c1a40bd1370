//! TIFF, as scanners and editors write it: a chain of directories, each with the tags of one page.
//!
//! Most cameras' raw files are TIFF too, and are refused. They cannot be developed without the
//! camera's name and its maker notes, which hold its serial number.

use std::collections::BTreeMap;
use std::ops::Range;

use super::redaction::Redaction;
use super::{Kind, Uncleanable};

const COMPRESSION: usize = 259;
const COLOUR_MODEL: usize = 262;
/// The tags with the offsets and the lengths of strips, and those of tiles.
const PIECES: [[usize; 2]; 2] = [[273, 279], [324, 325]];
/// The size, layout, compression, orientation, resolution and colours of a page.
const NEEDED: [usize; 43] = [
    254, 255, 256, 257, 258, 259, 262, 263, 266, 273, 274, 277, 278, 279, 280, 281, 282, 283, 284,
    292, 293, 296, 297, 301, 317, 318, 319, 320, 322, 323, 324, 325, 332, 338, 339, 340, 341, 347,
    529, 530, 531, 532, 34675,
];
/// None, fax, LZW, JPEG, Deflate, PackBits, LZMA, Zstandard and WebP.
const COMPRESSIONS: [usize; 12] = [1, 2, 3, 4, 5, 7, 8, 32773, 32946, 34925, 50000, 50001];
/// The tags that mark a raw file: SubIFDs and DNGVersion.
const RAW_TAGS: [usize; 2] = [330, 50706];
const PHOTOSHOP_LAYERS: usize = 37724;
const ENTRY_BYTES: usize = 12;
/// Values up to this size are stored in the directory entry itself.
const MOST_INLINE_BYTES: usize = 4;
/// An upper bound on a file's metadata. If far more than this would be wiped, it must be picture
/// data that was not understood, and the file is refused.
const MOST_METADATA_BYTES: usize = 2 << 20;

/// The offset of each tag's entry, by tag number.
type Directory = BTreeMap<usize, usize>;

struct Tiff<'a>(&'a [u8]);

pub(super) fn clean(bytes: &[u8]) -> Result<Vec<u8>, Uncleanable> {
    let (tiff, mut out) = (Tiff(bytes), Redaction::of(bytes));
    let mut next = out.keep(0..8).and_then(|_| tiff.number(4, 4)).filter(|first| *first > 0);
    while next != Some(0) {
        let at = next.ok_or(Uncleanable::Damaged)?;
        let directory = tiff.directory(at).ok_or(Uncleanable::Damaged)?;
        if tiff.is_raw(&directory) {
            return Err(Uncleanable::Unsupported(Kind::raw()));
        } else if directory.contains_key(&PHOTOSHOP_LAYERS) {
            return Err(Uncleanable::Unsupported("a TIFF file with layers".into()));
        }
        next = tiff.keep_page(&mut out, at, &directory);
    }
    if 2 * out.kept_bytes() + MOST_METADATA_BYTES < bytes.len() {
        return Err(Uncleanable::Damaged);
    }
    Ok(out.finish())
}

impl Tiff<'_> {
    fn is_big_endian(&self) -> bool {
        self.0.starts_with(b"MM")
    }

    fn number(&self, at: usize, width: usize) -> Option<usize> {
        let mut digits = self.0.get(at..at.checked_add(width)?)?.to_vec();
        if !self.is_big_endian() {
            digits.reverse();
        }
        super::number(&digits, 0, width)
    }

    fn directory(&self, at: usize) -> Option<Directory> {
        let entries = (0..self.number(at, 2)?).map(|n| at + 2 + ENTRY_BYTES * n);
        entries.map(|entry| Some((self.number(entry, 2)?, entry))).collect()
    }

    /// Where the values of an entry are, and how wide each is.
    fn place(&self, entry: usize) -> Option<(Range<usize>, usize)> {
        let width = match self.number(entry + 2, 2)? {
            3 | 8 => 2,
            4 | 9 | 11 | 13 => 4,
            5 | 10 | 12 => 8,
            _ => 1,
        };
        let length = self.number(entry + 4, 4)?.checked_mul(width)?;
        let start =
            if length <= MOST_INLINE_BYTES { entry + 8 } else { self.number(entry + 8, 4)? };
        Some((start..start.checked_add(length)?, width))
    }

    fn values(&self, entry: usize) -> impl Iterator<Item = usize> {
        let (place, width) = self.place(entry).unwrap_or((0..0, 1));
        place.step_by(width).map_while(move |at| self.number(at, width))
    }

    fn is_raw(&self, directory: &Directory) -> bool {
        const LAST_ORDINARY_MODEL: usize = 10;
        let value = |tag| self.values(*directory.get(&tag)?).next();
        RAW_TAGS.iter().any(|tag| directory.contains_key(tag))
            || value(COLOUR_MODEL).is_some_and(|model| model > LAST_ORDINARY_MODEL)
            || value(COMPRESSION).is_some_and(|it| !COMPRESSIONS.contains(&it))
    }

    /// Keeps a page's picture data, and rewrites its directory at `at` with only the needed tags.
    /// Returns the offset of the next directory.
    fn keep_page(&self, out: &mut Redaction<'_>, at: usize, tags: &Directory) -> Option<usize> {
        let [offsets, lengths] =
            PIECES.iter().find_map(|[at, length]| Some([*tags.get(at)?, *tags.get(length)?]))?;
        for (start, length) in self.values(offsets).zip(self.values(lengths)) {
            out.keep(start..start.checked_add(length)?)?;
        }
        let needed: Vec<_> = NEEDED.iter().filter_map(|tag| tags.get(tag).copied()).collect();
        let count = needed.len() as u16;
        let mut rewritten =
            Vec::from(if self.is_big_endian() { count.to_be_bytes() } else { count.to_le_bytes() });
        for entry in needed {
            let (values, _) = self.place(entry)?;
            if values.len() > MOST_INLINE_BYTES {
                out.keep(values)?;
            }
            rewritten.extend(self.0.get(entry..entry + ENTRY_BYTES)?);
        }
        let link = at + 2 + ENTRY_BYTES * self.number(at, 2)?;
        rewritten.extend(self.0.get(link..link + 4)?);
        // Counting the directory's bytes makes a circular chain of directories fail instead of
        // looping.
        out.count(link + 4 - at)?;
        out.write(at, &rewritten)?;
        out.extend_to(at + rewritten.len());
        self.number(link, 4)
    }
}
