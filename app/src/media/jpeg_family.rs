//! JPEG 2000 and JPEG XL. Their boxes do not point at each other, so any can simply be left out.

use super::iso::{Boxes, Part};
use super::number;

const HEADERS: [&[u8; 4]; 9] =
    [b"jP  ", b"JXL ", b"ftyp", b"rreq", b"jp2h", b"jpch", b"jplh", b"jxll", b"jhgm"];
const PICTURES: [&[u8; 4]; 3] = [b"jp2c", b"jxlc", b"jxlp"];

pub(super) fn clean(bytes: &[u8]) -> Option<Vec<u8>> {
    let is_picture = |part: &Part<'_>| PICTURES.contains(&&part.kind);
    let mut parts: Vec<_> = Boxes::of_file(bytes).collect();
    parts.retain(|part| is_picture(part) || HEADERS.contains(&&part.kind));
    let kept = |part: &Part<'_>| {
        let mut bytes = part.bytes().to_vec();
        if &part.kind == b"jp2c" {
            let header = bytes.len() - part.body().len();
            wipe_comments(&mut bytes[header..]);
        }
        bytes
    };
    parts.iter().any(is_picture).then(|| parts.iter().flat_map(kept).collect())
}

/// Blanks the comments in the header of a JPEG 2000 codestream. Every marker after the first is
/// followed by a length.
fn wipe_comments(stream: &mut [u8]) -> Option<()> {
    const COMMENT: usize = 0xff64;
    const START_OF_DATA: usize = 0xff93;
    let mut at = 2;
    loop {
        let marker = number(stream, at, 2).filter(|it| *it >> 8 == 0xff && *it != START_OF_DATA)?;
        let end = at + 2 + number(stream, at + 2, 2)?;
        if marker == COMMENT {
            stream.get_mut(at + 6..end)?.fill(b' ');
        }
        at = end;
    }
}
