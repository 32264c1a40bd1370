//! The demo's pictures, which are drawn when it starts and so add nothing to the program's size.

use std::io::Cursor;

use image::{ImageFormat, Rgb, RgbImage};

use crate::api::{Error, Original};

const WIDTH: u32 = 640;
const HEIGHT: u32 = 400;

/// Three pictures, each with its description.
pub(super) fn of_the_orchard() -> Result<Vec<(Original, &'static str)>, Error> {
    let scenes = [
        ("plums.png", "Purple plums among leaves", [104.0, 44.0, 124.0], [58.0, 112.0, 52.0], 64.0),
        (
            "mirabelles.png",
            "Yellow plums on a blue cloth",
            [240.0, 190.0, 60.0],
            [62.0, 96.0, 160.0],
            52.0,
        ),
        ("victorias.png", "Red plums in a basket", [190.0, 52.0, 70.0], [176.0, 132.0, 80.0], 80.0),
    ];
    let draw = |(name, alt, fruit, ground, radius): (&str, _, _, _, _)| {
        let picture = RgbImage::from_fn(WIDTH, HEIGHT, |x, y| {
            pixel((x as f32, y as f32), radius, fruit, ground)
        });
        let mut png = Cursor::new(Vec::new());
        picture.write_to(&mut png, ImageFormat::Png).map_err(Error::misunderstood)?;
        Ok((Original::Bytes(name.into(), png.into_inner().into()), alt))
    };
    scenes.into_iter().map(draw).collect()
}

/// The colour at one point of staggered rows of fruit, which are lit from the upper left.
fn pixel((x, y): (f32, f32), radius: f32, fruit: [f32; 3], ground: [f32; 3]) -> Rgb<u8> {
    let cell = 2.3 * radius;
    let x = x + (y / cell).floor() * cell * 0.45;
    let [right, down] = [x, y].map(|it| (it % cell - cell / 2.0) / radius);
    let cover = ((1.0 - right.hypot(down * 0.92)) * radius).clamp(0.0, 1.0);
    let light = 1.45 - 0.62 * (right + 0.35).hypot(down + 0.4);
    let shade = 0.7 + 0.3 * ((right - 0.12).hypot(down - 0.15) - 0.8).clamp(0.0, 0.5) * 2.0;
    Rgb([0, 1, 2].map(|it| (cover * light * fruit[it] + (1.0 - cover) * shade * ground[it]) as u8))
}
