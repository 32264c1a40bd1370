//! Taking everything out of a picture's file but the picture, without decoding it.
//!
//! Each format lists what stays, so that a kind of metadata that is not known here goes too. So does
//! whatever follows the picture, where phones put films and second pictures with locations of their own.

use image::ImageFormat;

/// The file with only what it takes to draw it, unless it is not well formed to its end.
pub(super) fn strip(format: ImageFormat, bytes: &[u8]) -> Option<Vec<u8>> {
    match format {
        ImageFormat::Jpeg => jpeg(bytes),
        ImageFormat::Png => png(bytes),
        ImageFormat::WebP => webp(bytes),
        _ => gif(bytes),
    }
}

/// A stripped JPEG with a note of which way is up, for one that is too large to turn.
pub(super) fn with_orientation(mut jpeg: Vec<u8>, orientation: u8) -> Vec<u8> {
    if orientation > 1 {
        let start = b"\xff\xe1\0\x22Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
        jpeg.splice(2..2, [&start[..], &[orientation], &[0; 6]].concat());
    }
    jpeg
}

fn jpeg(bytes: &[u8]) -> Option<Vec<u8>> {
    const START_OF_SCAN: u8 = 0xda;
    const END: u8 = 0xd9;
    let (start, mut rest) = bytes.split_at_checked(2)?;
    let (mut kept, mut has_scan) = (start.to_vec(), false);
    loop {
        // Decoders pass over padding between segments, and so do cameras.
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
            0xc0..=0xdf => true,
            0xe1 | 0xe3..=0xed | 0xef..=0xfe => false,
            _ => return None,
        };
        kept.extend(if is_needed { segment } else { &[] });
        rest = after;
        if kind == START_OF_SCAN {
            let ends_scan =
                |pair: &[u8]| pair[0] == 0xff && !matches!(pair[1], 0 | 0xff | 0xd0..=0xd7);
            let scan;
            (scan, rest) = rest.split_at(rest.windows(2).position(ends_scan)?);
            kept.extend(scan);
            has_scan = true;
        }
    }
}

fn png(bytes: &[u8]) -> Option<Vec<u8>> {
    const NEEDED: [&[u8]; 16] = [
        b"IHDR", b"PLTE", b"IDAT", b"IEND", b"tRNS", b"gAMA", b"cHRM", b"sRGB", b"iCCP", b"cICP",
        b"sBIT", b"bKGD", b"pHYs", b"acTL", b"fcTL", b"fdAT",
    ];
    let (signature, mut rest) = bytes.split_at_checked(8)?;
    let mut kept = signature.to_vec();
    loop {
        let length = u32::from_be_bytes(*rest.first_chunk()?) as usize;
        let chunk = rest.split_off(..length.checked_add(12)?)?;
        kept.extend(if NEEDED.contains(&&chunk[4..8]) { chunk } else { &[] });
        if &chunk[4..8] == b"IEND" {
            return Some(kept);
        }
    }
}

fn webp(bytes: &[u8]) -> Option<Vec<u8>> {
    const NEEDED: [&[u8]; 7] = [b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP"];
    const HAS_EXIF_OR_XMP: u8 = 0b1100;
    let length = |chunk: &[u8]| Some(u32::from_le_bytes(*chunk.get(4..)?.first_chunk()?) as usize);
    let (header, mut rest) = bytes.get(..length(bytes)?.checked_add(8)?)?.split_at_checked(12)?;
    let mut kept = header.to_vec();
    while !rest.is_empty() {
        let (chunk, at) =
            (rest.split_off(..length(rest)?.next_multiple_of(2).checked_add(8)?)?, kept.len());
        kept.extend(if NEEDED.contains(&&chunk[..4]) { chunk } else { &[] });
        if chunk.starts_with(b"VP8X") {
            *kept.get_mut(at + 8)? &= !HAS_EXIF_OR_XMP;
        }
    }
    let length = u32::try_from(kept.len() - 8).ok()?;
    kept[4..8].copy_from_slice(&length.to_le_bytes());
    Some(kept)
}

fn gif(bytes: &[u8]) -> Option<Vec<u8>> {
    let palette = |flags: u8| if flags & 0x80 == 0 { 0 } else { 6 << (flags & 7) };
    let mut rest = bytes;
    let mut kept = rest.split_off(..13 + palette(*bytes.get(10)?))?.to_vec();
    loop {
        let (mut end, is_needed) = match rest {
            [b';', ..] => return Some([&kept[..], b";"].concat()),
            [b',', ..] => (11 + palette(*rest.get(9)?), true),
            // The timing of a frame, and how often they all repeat.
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
