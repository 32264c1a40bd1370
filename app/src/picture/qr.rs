//! Invites as QR codes, and reading one from a picture.

use image::{DynamicImage, GrayImage, ImageFormat, Luma};
use qrcode::render::unicode::Dense1x2;
use qrcode::{Color, EcLevel, QrCode};

use crate::calls::Error;
use crate::calls::Failure;

/// The blank border that readers need, in modules.
const BORDER: u32 = 4;
const PIXELS_A_MODULE: u32 = 8;
/// A photo is searched at each of these sizes. A small one hides noise, and a large one keeps
/// detail.
const SEARCHED_SIDES: [u32; 3] = [1000, 2000, 4000];

/// Encodes `code` in capitals, which take a third less space in a QR code. Invite codes are
/// case-insensitive.
fn encode(code: &str) -> Result<QrCode, Error> {
    QrCode::with_error_correction_level(code.to_uppercase(), EcLevel::M)
        .map_err(|_| Error::from(Failure::TooLongForQr))
}

/// Draws `code` in black on white, with `scale` pixels to a module.
pub(crate) fn draw(code: &str, scale: u32) -> Result<DynamicImage, Error> {
    let qr = encode(code)?;
    let modules = qr.width() as u32;
    let module = |pixel: u32| (pixel / scale).checked_sub(BORDER).filter(|it| *it < modules);
    let side = (modules + 2 * BORDER) * scale;
    Ok(GrayImage::from_fn(side, side, |x, y| {
        let is_dark = module(x)
            .zip(module(y))
            .is_some_and(|(x, y)| qr[(x as usize, y as usize)] == Color::Dark);
        Luma([if is_dark { 0 } else { 255 }])
    })
    .into())
}

pub(crate) fn png(code: &str) -> Result<Vec<u8>, Error> {
    super::encode(&draw(code, PIXELS_A_MODULE)?, ImageFormat::Png, 0, None)
        .ok_or_else(super::not_a_picture)
}

/// Draws `code` in block characters, for a terminal with light text on a dark background.
pub(crate) fn text(code: &str) -> Result<String, Error> {
    Ok(encode(code)?.render().dark_color(Dense1x2::Light).light_color(Dense1x2::Dark).build())
}

/// The text of the QR codes in a picture.
pub(crate) fn read(picture: &[u8]) -> Result<String, Error> {
    let image = super::open_own(picture).ok_or_else(super::not_a_picture)?.image;
    for side in SEARCHED_SIDES {
        let grey = DynamicImage::from(super::on_white(&super::shrink(&image, side))).into_luma8();
        // The reader needs several pixels to a module.
        let scale = (SEARCHED_SIDES[0] / grey.width().max(grey.height())).clamp(1, 4);
        let (width, height) = ((grey.width() * scale) as usize, (grey.height() * scale) as usize);
        // The reader's adaptive threshold suits a photo with uneven light, and a fixed threshold
        // suits a screenshot. Each is also tried with the colours inverted.
        for (inversion, is_fixed) in [(0, false), (0, true), (255, false), (255, true)] {
            let shade = |x, y| grey.get_pixel(x as u32 / scale, y as u32 / scale).0[0] ^ inversion;
            let mut prepared = if is_fixed {
                rqrr::PreparedImage::prepare_from_bitmap(width, height, |x, y| shade(x, y) < 128)
            } else {
                rqrr::PreparedImage::prepare_from_greyscale(width, height, shade)
            };
            let texts: Vec<_> = prepared
                .detect_grids()
                .iter()
                .filter_map(|grid| Some(grid.decode().ok()?.1))
                .collect();
            if !texts.is_empty() {
                return Ok(texts.join(" "));
            }
        }
    }
    Err(Failure::NoQrCode.into())
}
