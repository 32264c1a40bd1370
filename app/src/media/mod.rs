//! Removing the metadata that says where, when and with what a photo, a video or a recording was
//! made.
//!
//! Nothing is re-encoded here. Each format has a list of what is needed to show or play the file,
//! and everything else is removed, including metadata of unknown kinds. A file that cannot be
//! cleaned is refused, unless it is a damaged picture that contains no signature of metadata.

mod flac;
mod iso;
mod jpeg_family;
mod kind;
mod matroska;
mod mpeg_audio;
mod nal;
mod ogg;
mod redaction;
mod riff;
pub(crate) mod stills;
mod tiff;

pub(crate) use self::kind::Kind;

/// Why a file cannot be cleaned.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Uncleanable {
    #[error("it may tell where it was made, and Cordial cannot take that out of {0}")]
    Unsupported(String),
    #[error(
        "it may tell where it was made, and is too damaged or unusual for Cordial to take that out"
    )]
    Damaged,
}

/// Returns the file with only what is needed to show or play it.
pub(crate) fn clean(kind: &Kind, bytes: &[u8]) -> Result<Vec<u8>, Uncleanable> {
    match kind {
        Kind::Still(format) => stills::strip(*format, bytes),
        Kind::Iso => iso::clean(bytes),
        Kind::JpegFamily => jpeg_family::clean(bytes),
        Kind::Tiff => return tiff::clean(bytes),
        Kind::Matroska => matroska::clean(bytes),
        Kind::Ogg => ogg::clean(bytes),
        Kind::Wav => riff::wav(bytes),
        Kind::TaggedSound => {
            let sound = mpeg_audio::after_tags(bytes);
            if sound.starts_with(flac::MAGIC) {
                flac::clean(sound)
            } else {
                mpeg_audio::clean(sound)
            }
        }
        Kind::Unsupported(what) => return Err(Uncleanable::Unsupported(what.clone())),
    }
    .ok_or(Uncleanable::Damaged)
}

/// Whether a video's `frame` is a whole PNG, TIFF, WebP or JPEG 2000 file. Such a frame can have
/// its own metadata, which cannot be wiped in place. JPEG is not listed, because its metadata can.
fn is_a_photo(frame: &[u8]) -> bool {
    let starts: [&[u8]; 6] =
        [b"\x89PNG\r\n", b"II*\0", b"MM\0*", b"RIFF", b"\0\0\0\x0cjP  ", b"\xff\x4f\xff\x51"];
    starts.iter().any(|start| frame.starts_with(start))
}

/// The big-endian number of `width` bytes at `at`.
fn number(bytes: &[u8], at: usize, width: usize) -> Option<usize> {
    let digits = bytes.get(at..at.checked_add(width)?)?;
    digits.iter().try_fold(0usize, |sum, digit| Some(sum.checked_mul(256)? | usize::from(*digit)))
}

#[cfg(test)]
pub(crate) mod tests;
