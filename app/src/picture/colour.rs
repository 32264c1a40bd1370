//! Colour profiles. The window draws in sRGB, and so do the thumbnails, which carry no profile.

use image::{DynamicImage, RgbImage, RgbaImage};
use moxcms::{ColorProfile, DataColorSpace, Layout, TransformOptions};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// Whether an ICC profile is for CMYK printing inks, and so cannot be applied to RGB pixels.
pub(super) fn is_cmyk(profile: &[u8]) -> bool {
    profile.get(16..20) == Some(b"CMYK")
}

/// The ICC profile that `exif` implies. Cameras that shoot in Adobe RGB embed no profile, and set
/// the interoperability index to R03 instead.
pub(super) fn implied_by(exif: &[u8]) -> Option<Vec<u8>> {
    let entries = [b"\x01\0\x02\0\x04\0\0\0R03\0", b"\0\x01\0\x02\0\0\0\x04R03\0"];
    let is_adobe = entries.iter().any(|entry| memchr::memmem::find(exif, *entry).is_some());
    is_adobe.then(|| ColorProfile::new_adobe_rgb().encode().ok())?
}

/// Converts `image` to sRGB. Returns `None` if `profile` cannot be read or does not suit its
/// pixels.
pub(super) fn in_srgb(image: &DynamicImage, profile: &[u8]) -> Option<DynamicImage> {
    let profile = ColorProfile::new_from_slice(profile).ok()?;
    let (layout, pixels) = match profile.color_space {
        DataColorSpace::Rgb => (Layout::Rgba, image.to_rgba8().into_raw()),
        DataColorSpace::Gray if !image.color().has_color() => {
            (Layout::GrayAlpha, image.to_luma_alpha8().into_raw())
        }
        _ => return None,
    };
    let mut converted = RgbaImage::new(image.width(), image.height());
    convert(&profile, (layout, &pixels), (Layout::Rgba, &mut converted))?;
    let converted = DynamicImage::from(converted);
    Some(if image.has_alpha() { converted } else { converted.into_rgb8().into() })
}

/// Decodes a CMYK JPEG to sRGB by its ICC `profile`. The `image` crate would ignore the profile and
/// only approximate the colours.
pub(super) fn decode_cmyk(jpeg: &[u8], profile: &[u8]) -> Option<DynamicImage> {
    let options = DecoderOptions::default().jpeg_set_out_colorspace(ColorSpace::CMYK);
    let options = options.set_max_width(usize::MAX).set_max_height(usize::MAX);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(jpeg), options);
    decoder.decode_headers().ok()?;
    let (info, profile) = (decoder.info()?, ColorProfile::new_from_slice(profile).ok()?);
    let mut inks = (info.components == 4).then(|| decoder.decode().ok())??;
    // Such files follow Photoshop in writing 255 for no ink.
    inks.iter_mut().for_each(|ink| *ink = !*ink);
    let mut converted = RgbImage::new(info.width.into(), info.height.into());
    convert(&profile, (Layout::Rgba, &inks), (Layout::Rgb, &mut converted))?;
    Some(converted.into())
}

fn convert(
    profile: &ColorProfile,
    (from, pixels): (Layout, &[u8]),
    (to, converted): (Layout, &mut [u8]),
) -> Option<()> {
    let (srgb, options) = (ColorProfile::new_srgb(), TransformOptions::default());
    profile.create_transform_8bit(from, &srgb, to, options).ok()?.transform(pixels, converted).ok()
}
