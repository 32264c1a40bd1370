//! Pictures: making one fit to leave this computer, and decoding one that came from anywhere.

mod blank;
pub(crate) mod qr;
mod strip;

use std::io::Cursor;

use cordial_core::limits;
use image::codecs::jpeg::JpegEncoder;
use image::codecs::png::PngEncoder;
use image::codecs::webp::WebPEncoder;
use image::imageops::FilterType;
use image::metadata::Orientation;
use image::{
    DynamicImage, ImageDecoder, ImageEncoder, ImageFormat, ImageReader, Limits, Rgb, RgbImage,
};

use crate::api::Error;

/// The largest picture that is opened, and the largest photo of one's own, which is more than any camera takes.
pub(crate) const MOST_PIXELS: u64 = 64_000_000;
const MOST_PHOTO_PIXELS: u64 = 270_000_000;
pub(crate) const THUMBNAIL_SIDE: u32 = 640;
const PORTRAIT_SIDE: u32 = 256;
const PHOTO_QUALITY: u8 = 92;
const THUMBNAIL_QUALITY: u8 = 80;

/// A picture that is upright, and says nothing but what it shows.
pub(crate) struct Cleaned {
    pub(crate) bytes: Vec<u8>,
    /// With its width and height. A picture that cannot be opened has none, and is a plain file.
    pub(crate) thumbnail: Option<(Vec<u8>, (u16, u16))>,
}

struct Decoded {
    /// It has been turned upright.
    image: DynamicImage,
    was_turned: bool,
    colour_profile: Option<Vec<u8>>,
}

/// Whether a file that begins with these 16 bytes or more is a picture, whatever it is called.
pub(crate) fn is_picture(start: &[u8]) -> bool {
    format_of(start).is_some() || blank::is_other_picture(start)
}

fn format_of(start: &[u8]) -> Option<ImageFormat> {
    use ImageFormat::{Gif, Jpeg, Png, WebP};
    image::guess_format(start).ok().filter(|format| matches!(format, Jpeg | Png | Gif | WebP))
}

/// A picture that is upright already keeps every pixel as it is.
pub(crate) fn clean(bytes: Vec<u8>) -> Cleaned {
    let plain_file = |bytes| Cleaned { bytes, thumbnail: None };
    let format = format_of(&bytes);
    let Some((format, stripped)) = format.and_then(|it| Some((it, strip::strip(it, &bytes)?)))
    else {
        return plain_file(blank::blank(bytes));
    };
    let Some(Decoded { image, was_turned, colour_profile }) = decode_own(&bytes) else {
        let orientation = decoder(&bytes, 0).and_then(|mut decoder| decoder.orientation().ok());
        return plain_file(match orientation.filter(|_| format == ImageFormat::Jpeg) {
            Some(orientation) => strip::with_orientation(stripped, orientation.to_exif()),
            None => stripped,
        });
    };
    let turned = was_turned.then(|| encode(&image, format, PHOTO_QUALITY, colour_profile));
    Cleaned { bytes: turned.flatten().unwrap_or(stripped), thumbnail: thumbnail(&image) }
}

/// The middle of a picture, small and square, for a profile.
pub(crate) fn portrait(bytes: &[u8]) -> Result<Vec<u8>, Error> {
    let image = shrink(&open_own(bytes)?, 4 * PORTRAIT_SIDE);
    let square = image.resize_to_fill(PORTRAIT_SIDE, PORTRAIT_SIDE, FilterType::Triangle);
    encode(&square, ImageFormat::Jpeg, PHOTO_QUALITY, None).ok_or_else(not_a_picture)
}

/// Opens a picture that the person has chosen themselves.
fn open_own(bytes: &[u8]) -> Result<DynamicImage, Error> {
    decode_own(bytes).map(|decoded| decoded.image).ok_or_else(not_a_picture)
}

fn not_a_picture() -> Error {
    Error::new(
        "not-a-picture",
        "this is no JPEG, PNG, GIF or WebP picture, or it is damaged or enormous",
    )
}

/// Opens a picture from anyone, unless it has more than `most` pixels.
#[cfg(any(test, feature = "gui"))]
pub(crate) fn open(bytes: &[u8], most: u64) -> Option<DynamicImage> {
    decode(bytes, most).map(|decoded| decoded.image)
}

fn decode_own(bytes: &[u8]) -> Option<Decoded> {
    decode(
        bytes,
        if format_of(bytes)? == ImageFormat::Jpeg { MOST_PHOTO_PIXELS } else { MOST_PIXELS },
    )
}

fn decoder(bytes: &[u8], most: u64) -> Option<impl ImageDecoder> {
    const ROOM_FOR_HEADERS: u64 = 16 << 20;
    let (mut reader, mut limits) =
        (ImageReader::with_format(Cursor::new(bytes), format_of(bytes)?), Limits::default());
    limits.max_alloc = Some(8 * most + ROOM_FOR_HEADERS);
    reader.limits(limits);
    reader.into_decoder().ok()
}

fn decode(bytes: &[u8], most: u64) -> Option<Decoded> {
    let mut decoder = decoder(bytes, most)?;
    let (width, height) = decoder.dimensions();
    if !(1..=most).contains(&(u64::from(width) * u64::from(height))) {
        return None;
    }
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let colour_profile = decoder.icc_profile().ok().flatten();
    let mut image = DynamicImage::from_decoder(decoder).ok()?;
    image.apply_orientation(orientation);
    Some(Decoded { image, was_turned: orientation != Orientation::NoTransforms, colour_profile })
}

/// `image`, with no side longer than `side`.
pub(crate) fn shrink(image: &DynamicImage, side: u32) -> DynamicImage {
    match image.width().max(image.height()) {
        longest if longest <= side => image.clone(),
        // The better filter needs many times the picture's memory.
        longest if longest > 2 * side => image.thumbnail(side, side),
        _ => image.resize(side, side, FilterType::Triangle),
    }
}

fn thumbnail(image: &DynamicImage) -> Option<(Vec<u8>, (u16, u16))> {
    let small = shrink(image, THUMBNAIL_SIDE);
    let formats =
        [ImageFormat::Png, ImageFormat::Jpeg].into_iter().skip(usize::from(!small.has_alpha()));
    let mut versions = formats.filter_map(|format| encode(&small, format, THUMBNAIL_QUALITY, None));
    let bytes = versions.find(|bytes| bytes.len() <= limits::THUMBNAIL_BYTES)?;
    Some((bytes, (small.width().try_into().ok()?, small.height().try_into().ok()?)))
}

fn encode(
    image: &DynamicImage,
    format: ImageFormat,
    quality: u8,
    profile: Option<Vec<u8>>,
) -> Option<Vec<u8>> {
    fn with(
        image: &DynamicImage,
        mut encoder: impl ImageEncoder,
        profile: Option<Vec<u8>>,
    ) -> Option<()> {
        profile.into_iter().try_for_each(|profile| encoder.set_icc_profile(profile)).ok()?;
        image.write_with_encoder(encoder).ok()
    }
    let mut bytes = Vec::new();
    match format {
        ImageFormat::Jpeg => {
            let opaque = image.has_alpha().then(|| on_white(image).into());
            with(
                opaque.as_ref().unwrap_or(image),
                JpegEncoder::new_with_quality(&mut bytes, quality),
                profile,
            )
        }
        ImageFormat::WebP => with(image, WebPEncoder::new_lossless(&mut bytes), profile),
        _ => with(image, PngEncoder::new(&mut bytes), profile),
    }?;
    Some(bytes)
}

fn on_white(image: &DynamicImage) -> RgbImage {
    let rgba = image.to_rgba8();
    RgbImage::from_fn(rgba.width(), rgba.height(), |x, y| {
        let [red, green, blue, alpha] = rgba.get_pixel(x, y).0.map(u16::from);
        Rgb([red, green, blue].map(|channel| (255 - (255 - channel) * alpha / 255) as u8))
    })
}

#[cfg(test)]
mod tests;
