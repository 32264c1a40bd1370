//! Reads copied files or a picture from the clipboard. iced itself pastes only text.

use std::io::Cursor;

use crate::api::Original;
use crate::blocking;

#[derive(Clone, Debug)]
pub(in crate::gui) struct Pasted {
    pub(in crate::gui) originals: Vec<Original>,
    /// The text that the clipboard offers along with the files.
    pub(in crate::gui) text: String,
}

pub(in crate::gui) async fn read() -> Option<Pasted> {
    blocking(|| Ok(read_blocking())).await.ok()?
}

fn read_blocking() -> Option<Pasted> {
    let mut clipboard = arboard::Clipboard::new().ok()?;
    let (text, files) =
        (clipboard.get_text().unwrap_or_default(), clipboard.get().file_list().unwrap_or_default());
    if !files.is_empty() {
        return Some(Pasted { originals: files.into_iter().map(Original::File).collect(), text });
    } else if !text.is_empty() {
        // Text wins over a picture, because a spreadsheet offers its cells as both.
        return None;
    }
    let arboard::ImageData { width, height, bytes } = clipboard.get_image().ok()?;
    let pixels =
        image::RgbaImage::from_raw(width.try_into().ok()?, height.try_into().ok()?, bytes.into())?;
    let mut png = Cursor::new(Vec::new());
    pixels.write_to(&mut png, image::ImageFormat::Png).ok()?;
    Some(Pasted {
        originals: vec![Original::Bytes("Pasted picture.png".into(), png.into_inner().into())],
        text,
    })
}
