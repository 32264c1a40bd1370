//! Pictures with every kind of metadata that a camera or an editor leaves.

use image::{GenericImageView, Rgba, RgbaImage};
use proptest::prelude::*;

use super::*;

const SECRET: &[u8] = b"SECRET-52.37N";
const FORMATS: [ImageFormat; 3] = [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::WebP];

/// EXIF with an orientation, a camera's name and a location.
fn exif(orientation: u8) -> Vec<u8> {
    let entry = |tag: u16, kind: u16, count: usize, value: u32| {
        [
            &tag.to_le_bytes()[..],
            &kind.to_le_bytes(),
            &(count as u32).to_le_bytes(),
            &value.to_le_bytes(),
        ]
        .concat()
    };
    let main = [
        entry(0x10f, 2, SECRET.len(), 68),
        entry(0x112, 3, 1, orientation.into()),
        entry(0x8825, 4, 1, 50),
    ];
    let location = entry(0x1c, 7, SECRET.len(), 68 + SECRET.len() as u32);
    [
        b"II*\0\x08\0\0\0\x03\0",
        &main.concat()[..],
        &[0; 4],
        b"\x01\0",
        &location,
        &[0; 4],
        SECRET,
        SECRET,
    ]
    .concat()
}

fn xmp() -> Vec<u8> {
    [b"<x:xmpmeta>", SECRET, b"</x:xmpmeta>"].concat()
}

/// A wide picture whose top left quarter is red.
fn photo(format: ImageFormat, orientation: u8) -> Vec<u8> {
    fn with(mut encoder: impl ImageEncoder, orientation: u8) {
        let colour = |x, y| Rgb(if x < 32 && y < 16 { [255, 0, 0] } else { [0, 0, 255] });
        encoder.set_exif_metadata(exif(orientation)).unwrap();
        DynamicImage::from(RgbImage::from_fn(64, 32, colour)).write_with_encoder(encoder).unwrap();
    }
    let mut bytes = Vec::new();
    match format {
        ImageFormat::Jpeg => with(JpegEncoder::new(&mut bytes), orientation),
        ImageFormat::Png => with(PngEncoder::new(&mut bytes), orientation),
        _ => with(WebPEncoder::new_lossless(&mut bytes), orientation),
    }
    if format == ImageFormat::Jpeg {
        let segment = |kind: u8, content: &[u8]| {
            [&[0xff, kind, 0, 2 + content.len() as u8][..], content].concat()
        };
        let iptc = [b"Photoshop 3.0\0", SECRET].concat();
        bytes.splice(2..2, [segment(0xe1, &xmp()), segment(0xed, &iptc)].concat());
    }
    assert!(tells(&bytes));
    bytes
}

fn tells(bytes: &[u8]) -> bool {
    bytes.windows(SECRET.len()).any(|window| window == SECRET)
}

#[test]
fn a_photo_leaves_upright_and_with_nothing_but_its_pixels() {
    for (format, orientation) in
        FORMATS.into_iter().flat_map(|format| (1..=8).map(move |n| (format, n)))
    {
        let with_trailer = [&photo(format, orientation), SECRET].concat();
        let Cleaned { bytes, thumbnail } = clean(with_trailer);
        let (small, size) = thumbnail.unwrap();
        assert_eq!(size, if orientation < 5 { (64, 32) } else { (32, 64) });
        for bytes in [bytes, small] {
            assert!(!tells(&bytes), "{format:?} {orientation}");
            let image = image::load_from_memory(&bytes).unwrap();
            let (right, bottom) = (image.width() - 4, image.height() - 4);
            let red = [(4, 4), (right, 4), (right, bottom), (4, bottom)]
                [usize::from(orientation - 1) % 4];
            assert!(image.get_pixel(red.0, red.1).0[0] > 200, "{format:?} {orientation}");
        }
    }
}

#[test]
fn an_upright_photo_keeps_every_pixel() {
    for original in FORMATS.map(|format| photo(format, 1)) {
        assert_eq!(
            open(&clean(original.clone()).bytes, MOST_PIXELS).unwrap(),
            open(&original, MOST_PIXELS).unwrap()
        );
    }
}

#[test]
fn a_gif_keeps_its_frames_and_loses_its_comment() {
    let mut plain = Vec::new();
    let frames =
        [0, 255].map(|red| image::Frame::new(RgbaImage::from_pixel(8, 8, Rgba([red, 0, 0, 255]))));
    let mut encoder = image::codecs::gif::GifEncoder::new(&mut plain);
    encoder.set_repeat(image::codecs::gif::Repeat::Infinite).unwrap();
    encoder.encode_frames(frames).unwrap();
    drop(encoder);
    let commented =
        [&plain[..plain.len() - 1], b"!\xfe", &[SECRET.len() as u8], SECRET, b"\0;"].concat();
    assert_eq!(clean(commented).bytes, plain);
}

#[test]
fn a_photo_too_large_to_open_is_a_plain_file_that_knows_which_way_is_up() {
    let mut enormous = photo(ImageFormat::Jpeg, 6);
    let frame = enormous.windows(2).position(|pair| pair == [0xff, 0xc0]).unwrap();
    enormous[frame + 5..frame + 9].fill(0xf0);
    let Cleaned { bytes, thumbnail } = clean(enormous);
    assert!(thumbnail.is_none() && !tells(&bytes) && open(&bytes, MOST_PIXELS).is_none());
    assert_eq!(decoder(&bytes, 0).unwrap().orientation().unwrap(), Orientation::Rotate90);
}

#[test]
fn a_torn_photo_or_one_that_cannot_be_opened_here_loses_its_metadata_and_keeps_its_length() {
    let whole = photo(ImageFormat::Jpeg, 1);
    let heic = [b"\0\0\0\x18ftypheic....Exif\0\0", &exif(6)[..], &xmp(), b"pixels"].concat();
    for file in [whole[..whole.len() - 20].to_vec(), heic, exif(1)] {
        assert!(is_picture(&file));
        let Cleaned { bytes, thumbnail } = clean(file.clone());
        assert!(thumbnail.is_none() && !tells(&bytes));
        assert_eq!((bytes.len(), &bytes[..4]), (file.len(), &file[..4]));
    }
}

#[test]
fn an_invite_is_read_back_from_its_qr_code_however_it_was_saved() {
    let code = format!("cordial:{}", "abcdefghijklmnopqrstuvwxyz234567".repeat(6));
    let mut dark = qr::draw(&code, 3).unwrap();
    dark.invert();
    let mut screen = DynamicImage::from(RgbImage::from_pixel(1400, 900, Rgb([200; 3])));
    image::imageops::overlay(&mut screen, &qr::draw(&code, 4).unwrap().rotate90(), 700, 300);
    let saved = [dark, screen].map(|image| encode(&image, ImageFormat::Jpeg, 70, None).unwrap());
    let pictures = saved.into_iter().chain([qr::png(&code).unwrap()]);
    let read =
        pictures.map(|picture| qr::read(&picture).is_ok_and(|text| text.to_lowercase() == code));
    assert_eq!(read.collect::<Vec<_>>(), [true; 3]);
    assert_eq!(qr::read(&photo(ImageFormat::Png, 1)).unwrap_err().code, "not-an-invite");
    assert_eq!(qr::read(b"a letter").unwrap_err().code, "not-a-picture");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn no_damage_to_a_photo_causes_a_panic(format in 0..3usize, damage: Vec<(prop::sample::Index, u8)>, end: prop::sample::Index) {
        let mut bytes = photo(FORMATS[format], 6);
        damage.iter().take(4).for_each(|(at, byte)| *at.get_mut(&mut bytes) = *byte);
        bytes.truncate(end.index(2 * bytes.len()));
        let stripped = strip::strip(FORMATS[format], &bytes).unwrap_or_default();
        prop_assert!(stripped.len() <= bytes.len());
        prop_assert_eq!(blank::blank(bytes.clone()).len(), bytes.len());
    }
}
