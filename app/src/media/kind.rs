//! Detecting a file's kind from its first bytes. Its name plays no part.

use file_format::FileFormat;
use image::ImageFormat;

use super::{flac, mpeg_audio};

const RAW: &str = "a camera's raw file";

/// A kind of photo, film or recording that can hold metadata.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    /// A picture that can also be decoded here.
    Still(ImageFormat),
    /// MP4, MOV, M4A, 3GP, HEIC and AVIF, which share one container.
    Iso,
    /// JPEG 2000 and JPEG XL.
    JpegFamily,
    Tiff,
    /// Matroska and WebM.
    Matroska,
    Ogg,
    Wav,
    /// MP3, AAC and FLAC, any of which may begin with an ID3 tag.
    TaggedSound,
    /// A kind that cannot be cleaned, with the phrase that names it in the error message.
    Unsupported(String),
}

impl Kind {
    /// How much of a file's start [`Self::of`] needs.
    pub(crate) const START_BYTES: u64 = 32 << 10;

    pub(super) fn raw() -> String {
        RAW.into()
    }

    /// Detects the kind of a file from its `start`. Returns `None` for a file that needs no
    /// cleaning: a document, or a picture or sound whose format has no place for metadata.
    pub(crate) fn of(start: &[u8]) -> Option<Self> {
        use ImageFormat::{Gif, Jpeg, Png, WebP};
        let has = |at: usize, magic: &[u8]| start.get(at..).is_some_and(|it| it.starts_with(magic));
        let begins = |magics: &[&[u8]]| magics.iter().any(|magic| has(0, magic));
        Some(match image::guess_format(start) {
            // A tar archive begins with the name of its first file, which could look like a
            // signature.
            _ if is_text(start) || has(257, b"ustar") => return None,
            Ok(format @ (Jpeg | Png | Gif | WebP)) => Self::Still(format),
            _ if has(4, b"ftypcrx ") || begins(&[b"\0MRM", b"FOVb", b"IIU\0", b"IIR", b"MMOR"]) => {
                Self::Unsupported(Self::raw())
            }
            _ if has(4, b"ftyp") => Self::Iso,
            _ if has(4, b"JXL \r\n") || has(4, b"jP  \r\n") => Self::JpegFamily,
            _ if begins(&[b"II*\0", b"MM\0*"]) => Self::Tiff,
            _ if has(0, b"\x1a\x45\xdf\xa3") => Self::Matroska,
            _ if has(0, b"OggS") => Self::Ogg,
            _ if has(0, flac::MAGIC) || mpeg_audio::is_start(start) => Self::TaggedSound,
            _ if begins(&[b"caff", b"RF64", b"BW64", b"RIFX", b"riff", b"TTA1"]) => {
                Self::Unsupported("a recording in this format".into())
            }
            // NUT, and H.264 and H.265 with no container.
            _ if begins(&[b"nut/multi", b"\0\0\0\x01\x67", b"\0\0\0\x01\x40\x01"]) => {
                Self::Unsupported("a film in this format".into())
            }
            _ => return Self::of_rarer(start),
        })
    }

    fn of_rarer(start: &[u8]) -> Option<Self> {
        use FileFormat as F;
        use file_format::Kind::{Audio, Image, Video};
        let repeats = |first: usize, step: usize| {
            start.iter().skip(first).step_by(step).take(8).all(|byte| *byte == b'G')
        };
        let format = FileFormat::from_bytes(start);
        match format {
            // Text can match QuickTime's signature by chance. A real file's first box is short
            // unless it is `mdat`, so the first byte of its length is not a text character.
            F::AppleQuicktime if start[0] >= b'\t' && start.get(4..8) != Some(b"mdat") => {
                return None;
            }
            F::AppleQuicktime => return Some(Self::Iso),
            F::ArbitraryBinaryData => return Self::after_stray_bytes(start),
            F::WaveformAudio => return Some(Self::Wav),
            F::CanonRaw | F::FujifilmRaw => return Some(Self::Unsupported(Self::raw())),
            // These formats are detected by only two bytes, which other files have by chance.
            F::Mpeg2TransportStream if !repeats(0, 188) => return None,
            F::BdavMpeg2TransportStream if !repeats(4, 192) => return None,
            F::Mpeg12AudioLayer2 | F::Mpeg12AudioLayer3 | F::AdvancedAudioCoding => {
                return Self::after_stray_bytes(start);
            }
            _ if PLAIN.contains(&format) => return None,
            F::AdvancedSystemsFormat | F::Realmedia => {}
            _ if matches!(format.kind(), Audio | Image | Video) => {}
            _ => return None,
        }
        Some(Self::Unsupported(format!("this kind of file ({})", format.name())))
    }

    /// Detects media that follows leading junk. Players and viewers skip padding, and the partial
    /// frame at the start of a recording that was cut, so such files need cleaning too.
    fn after_stray_bytes(start: &[u8]) -> Option<Self> {
        let padding = start.iter().take_while(|byte| **byte == 0 || byte.is_ascii_whitespace());
        let rest = &start[padding.count()..];
        let mut places = (0..rest.len()).take(mpeg_audio::LONGEST_FRAME);
        if mpeg_audio::is_start(rest)
            || places.any(|at| mpeg_audio::begins_with_frames(&rest[at..]))
        {
            return Some(Self::TaggedSound);
        }
        let is_photo = rest.starts_with(b"\xff\xd8\xff") || rest.starts_with(b"\x89PNG");
        is_photo.then(|| Self::Unsupported("a photo that begins with stray bytes".into()))
    }
}

/// Formats with no place for metadata, and those of drawings and scores, which no camera makes.
const PLAIN: &[FileFormat] = {
    use FileFormat::*;
    &[
        AdaptiveMultiRate,
        AppleIconImage,
        AudioCodec3,
        AutodeskAnimator,
        AutodeskAnimatorPro,
        EncapsulatedPostscript,
        EnhancedMetafile,
        Farbfeld,
        // The bare stream, without the container.
        JpegXl,
        MusicalInstrumentDigitalInterface,
        PictureExchange,
        PortableArbitraryMap,
        PortableBitmap,
        PortableFloatmap,
        PortableGraymap,
        PortablePixmap,
        QuiteOkAudio,
        QuiteOkImage,
        ScalableVectorGraphics,
        SiliconGraphicsImage,
        WindowsBitmap,
        WindowsCursor,
        WindowsIcon,
        WindowsMetafile,
    ]
};

/// Whether a file is text. Text can begin like a video: "The free…" has QuickTime's signature. But
/// every binary header has bytes below the tab character, and text has none.
fn is_text(start: &[u8]) -> bool {
    encoding_rs::Encoding::for_bom(start).is_some() || start.iter().all(|byte| *byte >= b'\t')
}
