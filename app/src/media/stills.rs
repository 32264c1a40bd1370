//! JPEG, PNG, GIF and WebP. Anything after the end of the picture is removed too, because phones
//! put videos there, and second pictures with locations of their own.

use crc::{CRC_32_ISO_HDLC, Crc};
use image::ImageFormat;
use image::metadata::Orientation;

use super::{number, riff};

const PNG_SIGNATURE_BYTES: usize = 8;
/// The length of the signature and the IHDR chunk, which is fixed.
const PNG_HEADER_BYTES: usize = 33;
/// The chunks, other than an ICC profile, that say how to show a PNG's colours.
const PNG_COLOURS: [&[u8]; 6] = [b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI"];

pub(super) fn strip(format: ImageFormat, bytes: &[u8]) -> Option<Vec<u8>> {
    match format {
        ImageFormat::Jpeg => jpeg(bytes),
        ImageFormat::Png => png(bytes),
        ImageFormat::WebP => riff::webp(bytes, None),
        _ => gif(bytes),
    }
    .or_else(|| (!may_have_metadata(format, bytes)).then(|| bytes.to_vec()))
}

/// Whether a picture that is too damaged to parse contains any signature of metadata or of a video.
fn may_have_metadata(format: ImageFormat, bytes: &[u8]) -> bool {
    const ANYWHERE: [&[u8]; 10] = [
        b"Exif", b"MM\0*", b"II*\0", b"xmpmeta", b"<rdf:", b"8BIM", b"jumb", b"ftyp", b"moov",
        b"SEFT",
    ];
    let own: &[&[u8]] = match format {
        ImageFormat::Jpeg => &[b"\xff\xe1", b"\xff\xec", b"\xff\xed", b"\xff\xfe"],
        ImageFormat::Png => &[b"eXIf", b"tEXt", b"zTXt", b"iTXt", b"tIME"],
        ImageFormat::WebP => &[b"EXIF", b"XMP "],
        _ => &[b"!\xfe", b"!\xff"],
    };
    ANYWHERE.iter().chain(own).any(|start| memchr::memmem::find(bytes, start).is_some())
}

/// Adds to a `clean` picture an Exif block that holds only its `orientation`.
pub(crate) fn with_orientation(
    format: ImageFormat,
    mut clean: Vec<u8>,
    orientation: Orientation,
) -> Option<Vec<u8>> {
    let one_tag = b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
    let exif = [&one_tag[..], &[orientation.to_exif()], &[0; 6]].concat();
    let (at, metadata) = match format {
        ImageFormat::Jpeg => (2, [&b"\xff\xe1\0\x22Exif\0\0"[..], &exif].concat()),
        ImageFormat::Png => {
            let content = [&b"eXIf"[..], &exif].concat();
            let checksum = Crc::<u32>::new(&CRC_32_ISO_HDLC).checksum(&content).to_be_bytes();
            (
                PNG_HEADER_BYTES,
                [&(exif.len() as u32).to_be_bytes()[..], &content, &checksum].concat(),
            )
        }
        _ => return riff::webp(&clean, Some(&exif)),
    };
    (at <= clean.len()).then(|| clean.splice(at..at, metadata).for_each(drop))?;
    Some(clean)
}

pub(crate) fn is_lossy_webp(bytes: &[u8]) -> bool {
    riff::chunks(bytes).any(|chunk| chunk.starts_with(b"VP8 "))
}

/// Adds an ICC colour `profile`, which must be under 64 KiB, to a `clean` JPEG.
pub(crate) fn with_profile(mut clean: Vec<u8>, profile: &[u8]) -> Option<Vec<u8>> {
    let content = [&b"ICC_PROFILE\0\x01\x01"[..], profile].concat();
    let length = u16::try_from(content.len() + 2).ok()?.to_be_bytes();
    clean.splice(2..2, [&[0xff, 0xe2], &length, &content[..]].concat());
    Some(clean)
}

/// Copies the colour chunks of the `original` PNG into `made`, which was encoded from its pixels.
pub(crate) fn with_png_colours(mut made: Vec<u8>, original: &[u8]) -> Vec<u8> {
    let colours = png_chunks(original).filter(|chunk| PNG_COLOURS.contains(&&chunk[4..8]));
    made.splice(PNG_HEADER_BYTES..PNG_HEADER_BYTES, colours.flatten().copied());
    made
}

fn jpeg(bytes: &[u8]) -> Option<Vec<u8>> {
    const START_OF_SCAN: u8 = 0xda;
    const END: u8 = 0xd9;
    let (start, mut rest) = bytes.split_at_checked(2)?;
    let (mut kept, mut has_scan) = (start.to_vec(), false);
    loop {
        // Some cameras write padding between segments, and decoders skip it.
        let marker =
            rest.windows(2).position(|pair| pair[0] == 0xff && !matches!(pair[1], 0 | 0xff))?;
        rest = &rest[marker..];
        let kind = rest[1];
        if kind == END {
            kept.extend([0xff, END]);
            return has_scan.then_some(kept);
        }
        let length = usize::from(u16::from_be_bytes(*rest.get(2..)?.first_chunk()?));
        let (segment, after) = rest.split_at_checked(2 + length)?;
        let content = segment.get(4..)?;
        let is_needed = match kind {
            0xe0 => content.starts_with(b"JFIF\0") && length == 16,
            0xe2 => content.starts_with(b"ICC_PROFILE\0"),
            0xee => content.starts_with(b"Adobe") && length == 14,
            // The last two are JPEG-LS's.
            0xc0..=0xdf | 0xf7 | 0xf8 => true,
            0xe1 | 0xe3..=0xed | 0xef..=0xfe => false,
            _ => return None,
        };
        kept.extend(if is_needed { segment } else { &[] });
        rest = after;
        if kind == START_OF_SCAN {
            let ends_scan =
                |pair: &[u8]| pair[0] == 0xff && !matches!(pair[1], 0 | 0xff | 0xd0..=0xd7);
            let scan;
            (scan, rest) = rest.split_at(rest.windows(2).position(ends_scan).unwrap_or(rest.len()));
            kept.extend(scan);
            has_scan = true;
            // A truncated photo still shows as far as its data goes.
            if rest.is_empty() {
                return Some(kept);
            }
        }
    }
}

fn png(bytes: &[u8]) -> Option<Vec<u8>> {
    const NEEDED: [&[u8]; 12] = [
        b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"iCCP", b"sBIT", b"bKGD", b"pHYs", b"acTL",
        b"fcTL", b"fdAT",
    ];
    let mut kept = bytes.get(..PNG_SIGNATURE_BYTES)?.to_vec();
    for chunk in png_chunks(bytes) {
        let name = &chunk[4..8];
        kept.extend(if NEEDED.contains(&name) || PNG_COLOURS.contains(&name) {
            chunk
        } else {
            &[]
        });
        if name == b"IEND" {
            return Some(kept);
        }
    }
    None
}

/// The chunks of a PNG. Each consists of a length, a name, the content and a checksum.
fn png_chunks(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = bytes.get(PNG_SIGNATURE_BYTES..).unwrap_or_default();
    std::iter::from_fn(move || rest.split_off(..number(rest, 0, 4)?.checked_add(12)?))
}

fn gif(bytes: &[u8]) -> Option<Vec<u8>> {
    let palette = |flags: u8| if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) };
    let mut rest = bytes;
    let mut kept = rest.split_off(..13 + palette(*bytes.get(10)?))?.to_vec();
    loop {
        let (mut end, is_needed) = match rest {
            [b';', ..] | [] => return Some([&kept[..], b";"].concat()),
            [b',', ..] => (11 + palette(*rest.get(9)?), true),
            // Of the extensions, keep only each frame's timing and the loop count.
            [b'!', kind, content @ ..] => {
                (2, *kind == 0xf9 || content.starts_with(b"\x0bNETSCAPE2.0"))
            }
            _ => return None,
        };
        while let length @ 1.. = *rest.get(end)? {
            end += 1 + usize::from(length);
        }
        let block = rest.split_off(..=end)?;
        kept.extend(if is_needed { block } else { &[] });
    }
}
