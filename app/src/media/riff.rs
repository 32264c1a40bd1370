//! WAV and WebP, which are both lists of RIFF chunks.

const HEADER_BYTES: usize = 12;

pub(super) fn wav(bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut rest, mut kept) = (bytes.get(HEADER_BYTES..)?, bytes[..HEADER_BYTES].to_vec());
    let mut sound = None;
    while let Some(length) = length(rest) {
        let (name, content) = (&rest[..4], &rest[8..]);
        // A recorder that was cut off, or wrote to a pipe, never went back to fill in the length.
        let is_open = name == b"data" && length == 0 && !begins_with_a_chunk(content);
        let content = if is_open { content } else { content.get(..length).unwrap_or(content) };
        match name {
            b"data" => _ = sound.get_or_insert(content),
            b"fmt " | b"fact" => kept.extend(chunk(name, content)?),
            _ => {}
        }
        rest = rest.get(8 + content.len().next_multiple_of(2)..).unwrap_or_default();
    }
    kept.extend(chunk(b"data", sound?)?);
    with_length(kept)
}

/// Removes a WebP's metadata, and then adds `exif`, if given, as its only metadata.
pub(super) fn webp(bytes: &[u8], exif: Option<&[u8]>) -> Option<Vec<u8>> {
    const NEEDED: [&[u8]; 7] = [b"VP8 ", b"VP8L", b"VP8X", b"ALPH", b"ANIM", b"ANMF", b"ICCP"];
    const HAS_EXIF: u8 = 0b1000;
    const HAS_XMP: u8 = 0b100;
    let whole = bytes.get(..length(bytes)?.checked_add(8)?)?;
    if HEADER_BYTES + chunks(whole).map(<[u8]>::len).sum::<usize>() != whole.len() {
        return None;
    }
    let mut kept = whole[..HEADER_BYTES].to_vec();
    for chunk in chunks(whole) {
        let at = kept.len();
        kept.extend(if NEEDED.contains(&&chunk[..4]) { chunk } else { &[] });
        if chunk.starts_with(b"VP8X") {
            let flags = kept.get_mut(at + 8)?;
            *flags = *flags & !(HAS_EXIF | HAS_XMP) | exif.map_or(0, |_| HAS_EXIF);
        }
    }
    kept.extend(exif.and_then(|exif| chunk(b"EXIF", exif)).unwrap_or_default());
    with_length(kept)
}

/// The chunks of a file, up to the first that is not whole.
pub(super) fn chunks(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut rest = bytes.get(HEADER_BYTES..).unwrap_or_default();
    std::iter::from_fn(move || rest.split_off(..length(rest)?.next_multiple_of(2).checked_add(8)?))
}

/// The length of the content of the chunk that `bytes` begin with.
fn length(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.get(4..)?.first_chunk()?) as usize)
}

fn begins_with_a_chunk(bytes: &[u8]) -> bool {
    length(bytes).is_some_and(|length| length <= bytes.len() - 8)
        && bytes[..4].iter().all(|byte| matches!(byte, b' '..=b'~'))
}

fn chunk(name: &[u8], content: &[u8]) -> Option<Vec<u8>> {
    let length = u32::try_from(content.len()).ok()?.to_le_bytes();
    Some([name, &length, content, &[0][..content.len() % 2]].concat())
}

fn with_length(mut file: Vec<u8>) -> Option<Vec<u8>> {
    let length = u32::try_from(file.len() - 8).ok()?;
    file[4..8].copy_from_slice(&length.to_le_bytes());
    Some(file)
}
