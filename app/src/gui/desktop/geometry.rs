//! Remembers the window's size between runs.

use std::path::{Path, PathBuf};

use iced::Size;

const FILE: &str = "window";
const DEFAULT: Size = Size::new(1000.0, 720.0);
pub(in crate::gui) const SMALLEST: Size = Size::new(800.0, 600.0);
const LARGEST: Size = Size::new(8000.0, 8000.0);

pub(in crate::gui) fn load(home: &Path) -> Size {
    let read = |text: String| {
        let (width, height) = text.trim().split_once('x')?;
        Some(Size::new(width.parse::<u16>().ok()?.into(), height.parse::<u16>().ok()?.into()))
    };
    std::fs::read_to_string(home.join(FILE))
        .ok()
        .and_then(read)
        .unwrap_or(DEFAULT)
        .max(SMALLEST)
        .min(LARGEST)
}

/// Saves the size. Errors are ignored, since nothing but the size is lost.
pub(in crate::gui) async fn save(home: PathBuf, size: Size) {
    let _ =
        tokio::fs::write(home.join(FILE), format!("{:.0}x{:.0}\n", size.width, size.height)).await;
}
