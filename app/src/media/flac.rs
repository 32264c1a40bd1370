//! FLAC (RFC 9639): blocks of metadata, and then the sound.

use super::number;

pub(super) const MAGIC: &[u8] = b"fLaC";
const IS_LAST: u8 = 0x80;
const PADDING: u8 = 1;
const COMMENTS: u8 = 4;
/// The start of the only comment that a player needs, which maps channels to speakers.
const SPEAKERS: &[u8] = b"WAVEFORMATEXTENSIBLE_CHANNEL_MASK=0x";

pub(super) fn clean(bytes: &[u8]) -> Option<Vec<u8>> {
    let mut rest = bytes.strip_prefix(MAGIC)?;
    let mut next_block = || rest.split_off(..4 + number(rest, 1, 3)?);
    // The first block, STREAMINFO, describes the stream and is always kept.
    let description = next_block()?;
    let (mut block, mut comments) = (description, Vec::new());
    while block[0] & IS_LAST == 0 {
        block = next_block()?;
        if block[0] & !IS_LAST == COMMENTS {
            comments = only_speakers(block).unwrap_or_default();
        }
    }
    let kind = if comments.is_empty() { IS_LAST } else { 0 };
    // Some programs append ID3v1 or APE tags, and FLAC has no marker for the end of the audio. An
    // APE tag without a header cannot be cut off at its start, so such a file is refused.
    let id3 = rest.len().checked_sub(128).filter(|at| rest[*at..].starts_with(b"TAG"));
    let ape = memchr::memmem::find(rest, b"APETAGEX");
    let sound = &rest[..id3.into_iter().chain(ape).min().unwrap_or(rest.len())];
    let has_ape_header = |at: usize| rest.get(at + 23).is_some_and(|flags| flags & 0x20 != 0);
    ape.is_none_or(has_ape_header)
        .then(|| [MAGIC, &[kind], &description[1..], &comments, sound].concat())
}

/// If `comments` include the channel mask, returns a final comment block that holds only that, with
/// no vendor string.
fn only_speakers(comments: &[u8]) -> Option<Vec<u8>> {
    let start = memchr::memmem::find(comments, SPEAKERS)?;
    let length = comments.get(start.checked_sub(4)?..start)?;
    let comment = comments[start..].get(..usize::from(length[0]))?;
    let mask = comment.get(SPEAKERS.len()..)?;
    (mask.len() <= 8 && mask.iter().all(u8::is_ascii_hexdigit)).then(|| {
        let header = [IS_LAST | COMMENTS, 0, 0, 12 + length[0]];
        [&header[..], &[0, 0, 0, 0, 1, 0, 0, 0, length[0], 0, 0, 0], comment].concat()
    })
}

/// Turns every metadata block but the first into padding, in place. This is for FLAC inside a
/// container, where nothing may move.
pub(super) fn wipe_blocks(mut blocks: &mut [u8]) -> Option<()> {
    blocks.split_off_mut(..4 + number(blocks, 1, 3)?)?;
    while !blocks.is_empty() {
        let block = blocks.split_off_mut(..4 + number(blocks, 1, 3)?)?;
        block[0] = as_padding(block[0]);
        block[4..].fill(0);
    }
    Some(())
}

/// Changes a block's first header byte to the padding type, keeping its last-block flag.
pub(super) fn as_padding(byte: u8) -> u8 {
    byte & IS_LAST | PADDING
}
