//! Wiping metadata where it lies, in pictures that cannot be taken apart here: HEIC, AVIF, JPEG XL,
//! TIFF and raw files, and damaged ones. Nothing moves, so the file stays as sound as it was.

use std::ops::Range;

const TIFF_MAGICS: [&[u8; 4]; 2] = [b"II*\0", b"MM\0*"];
/// Directories in which everything goes: the camera's settings and notes, and the location.
const PRIVATE_DIRECTORIES: [u32; 2] = [0x8769, 0x8825];
/// The description, camera, software, time, people, XMP, IPTC, serial number and Windows' fields.
const PRIVATE_TAGS: [u32; 18] = [
    0x10d, 0x10e, 0x10f, 0x110, 0x131, 0x132, 0x13b, 0x13c, 0x2bc, 0x8298, 0x83bb, 0x8649, 0x9c9b,
    0x9c9c, 0x9c9d, 0x9c9e, 0x9c9f, 0xc62f,
];
/// These bound the work that a made-up file can cause.
const MOST_DIRECTORIES: usize = 16;
const MOST_FINDS: usize = 64;

pub(super) fn is_other_picture(start: &[u8]) -> bool {
    const BRANDS: [&[u8]; 9] =
        [b"heic", b"heix", b"hevc", b"mif1", b"msf1", b"avif", b"avis", b"crx ", b"heis"];
    TIFF_MAGICS.iter().any(|magic| start.starts_with(*magic))
        || start.get(4..8) == Some(b"JXL ")
        || start.get(4..8) == Some(b"ftyp")
            && start.get(8..12).is_some_and(|it| BRANDS.contains(&it))
}

pub(super) fn blank(mut bytes: Vec<u8>) -> Vec<u8> {
    // Inside another file, EXIF shows by its first directory's coming right after its header.
    let mut exifs =
        [find_all(&bytes, b"II*\0\x08\0\0\0"), find_all(&bytes, b"MM\0*\0\0\0\x08")].concat();
    exifs.extend(TIFF_MAGICS.iter().any(|magic| bytes.starts_with(*magic)).then_some(0));
    for start in exifs {
        let tiff = &mut bytes[start..];
        Tiff { is_big_endian: tiff[0] == b'M', bytes: tiff }.blank();
    }
    for (opening, closing) in
        [(&b"<x:xmpmeta"[..], &b"</x:xmpmeta>"[..]), (b"<rdf:RDF", b"</rdf:RDF>")]
    {
        for start in find_all(&bytes, opening) {
            let end =
                find_all(&bytes[start..], closing).first().map(|end| start + end + closing.len());
            bytes[start..end.unwrap_or(start)].fill(b' ');
        }
    }
    // The IPTC segment of a JPEG, which follows its length.
    for start in find_all(&bytes, b"Photoshop 3.0\0") {
        if let [.., 0xff, 0xed, high, low] = bytes[..start] {
            let end = bytes.len().min(start - 2 + usize::from(u16::from_be_bytes([high, low])));
            bytes[start..end.max(start)].fill(0);
        }
    }
    bytes
}

fn find_all(bytes: &[u8], wanted: &[u8]) -> Vec<usize> {
    memchr::memmem::find_iter(bytes, wanted).take(MOST_FINDS).collect()
}

struct Tiff<'a> {
    bytes: &'a mut [u8],
    is_big_endian: bool,
}

impl Tiff<'_> {
    fn blank(&mut self) {
        let mut directories =
            Vec::from_iter(self.number(4, 4).map(|first| (first as usize, false)));
        for _ in 0..MOST_DIRECTORIES {
            let Some((at, is_private)) = directories.pop() else { return };
            let count = self.number(at, 2).unwrap_or(0) as usize;
            for entry in (0..count).map(|n| at + 2 + 12 * n) {
                let Some(tag) = self.number(entry, 2) else { break };
                if PRIVATE_DIRECTORIES.contains(&tag) {
                    directories.extend(self.number(entry + 8, 4).map(|at| (at as usize, true)));
                } else if is_private || PRIVATE_TAGS.contains(&tag) {
                    self.value(entry).into_iter().for_each(|value| self.wipe(value));
                }
            }
            let end = at + 2 + 12 * count;
            match is_private {
                true => self.wipe(at..end),
                false => directories.extend(
                    self.number(end, 4).filter(|next| *next > 0).map(|it| (it as usize, false)),
                ),
            }
        }
    }

    /// Where the value of the entry at `entry` is.
    fn value(&self, entry: usize) -> Option<Range<usize>> {
        let width = match self.number(entry + 2, 2)? {
            3 | 8 => 2,
            4 | 9 | 11 | 13 => 4,
            5 | 10 | 12 => 8,
            _ => 1,
        };
        let length = (self.number(entry + 4, 4)? as usize).checked_mul(width)?;
        let start = if length <= 4 { entry + 8 } else { self.number(entry + 8, 4)? as usize };
        Some(start..start.checked_add(length)?)
    }

    fn wipe(&mut self, part: Range<usize>) {
        /// More than any note takes. A longer one is a lie, and would take the picture with it.
        const LONGEST: usize = 1 << 20;
        let end = part.end.min(self.bytes.len());
        if part.len() <= LONGEST && part.start < end {
            self.bytes[part.start..end].fill(0);
        }
    }

    fn number(&self, at: usize, width: usize) -> Option<u32> {
        let digits = self.bytes.get(at..at.checked_add(width)?)?.iter();
        let append = |number, byte: &u8| number << 8 | u32::from(*byte);
        Some(if self.is_big_endian { digits.fold(0, append) } else { digits.rev().fold(0, append) })
    }
}
