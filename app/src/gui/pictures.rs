//! The pictures that have lately been on screen, decoded at the size that they are drawn.
//!
//! Drawing only asks. One task reads and decodes, a picture at a time, so memory is bounded however
//! far one scrolls. A file's id is its hash, so one cache serves the whole process.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use cordial_core::FileId;
use iced::advanced::image::Handle;
use iced::futures::{Stream, stream};
use image::imageops::FilterType;
use tokio::sync::Notify;

use crate::api::Client;
use crate::{blocking, picture};

const MOST_BYTES: usize = 24 << 20;
/// Pixels for each one of the layout's, which keeps pictures sharp on most screens.
const DENSITY: u32 = 2;
const WHOLE_SIDE: u32 = 2048;
/// A file that has only just been attached may not be known to the node yet.
const READS: usize = 4;
const BETWEEN_READS: Duration = Duration::from_millis(200);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Cut {
    /// A thumbnail, cropped to fill this width and height, with corners of this radius.
    Tile(u32, u32, u32),
    Whole,
}

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    /// The node may be changing hands, or the file may be on its way again.
    Unread,
    NoPicture,
}

#[derive(Default)]
struct Cache {
    /// With when each was last drawn.
    decoded: HashMap<(FileId, Cut), (Handle, u64)>,
    /// The latest last, and it is taken first: earlier ones may have scrolled out of sight.
    wanted: Vec<(FileId, Cut)>,
    broken: HashMap<FileId, Fault>,
    draws: u64,
}

static CACHE: LazyLock<Mutex<Cache>> = LazyLock::new(Mutex::default);
static WANTED: Notify = Notify::const_new();

fn cache() -> MutexGuard<'static, Cache> {
    CACHE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A picture to draw now. If there is none yet, it is loaded.
pub(super) fn get(id: FileId, cut: Cut) -> Option<Handle> {
    const MOST_WANTED: usize = 64;
    let Cache { decoded, wanted, broken, draws } = &mut *cache();
    *draws += 1;
    if let Some((handle, drawn)) = decoded.get_mut(&(id, cut)) {
        *drawn = *draws;
        return Some(handle.clone());
    }
    if !broken.contains_key(&id) && !wanted.contains(&(id, cut)) {
        wanted.drain(..wanted.len().saturating_sub(MOST_WANTED));
        wanted.push((id, cut));
        WANTED.notify_one();
    }
    None
}

/// Whether a file could not be read, or has turned out to be no picture, or too large a one.
pub(super) fn is_broken(id: FileId) -> bool {
    cache().broken.contains_key(&id)
}

/// Something has changed, so the files that could not be read may be there now.
pub(super) fn try_again() {
    cache().broken.retain(|_, fault| *fault == Fault::NoPicture);
}

/// Loads what is wanted, for ever, and yields whenever the window should be drawn again.
pub(super) fn load(client: Client) -> impl Stream<Item = ()> {
    stream::unfold(client, async |client| {
        let (id, cut) = loop {
            let latest = cache().wanted.last().copied();
            if let Some(latest) = latest {
                break latest;
            }
            WANTED.notified().await;
        };
        let handle = decode(&client, id, cut).await;
        cache().keep(id, cut, handle);
        Some(((), client))
    })
}

impl Cache {
    fn keep(&mut self, id: FileId, cut: Cut, handle: Result<Handle, Fault>) {
        self.wanted.retain(|wanted| *wanted != (id, cut));
        let handle = match handle {
            Ok(handle) => handle,
            Err(fault) => {
                self.broken.insert(id, fault);
                return;
            }
        };
        let bytes = |handle: &Handle| {
            if let Handle::Rgba { pixels, .. } = handle { pixels.len() } else { 0 }
        };
        self.decoded.insert((id, cut), (handle, self.draws + 1));
        // What the last frames drew stays, or a full screen of pictures would load without end.
        let recent = self.draws.saturating_sub(32);
        while self.decoded.values().map(|(handle, _)| bytes(handle)).sum::<usize>() > MOST_BYTES
            && let Some((&oldest, _)) =
                self.decoded.iter().filter(|(_, it)| it.1 < recent).min_by_key(|(_, it)| it.1)
        {
            self.decoded.remove(&oldest);
        }
    }
}

async fn decode(client: &Client, id: FileId, cut: Cut) -> Result<Handle, Fault> {
    let mut bytes = client.read_file(id).await;
    for _ in 1..READS {
        if bytes.is_err() {
            tokio::time::sleep(BETWEEN_READS).await;
            bytes = client.read_file(id).await;
        }
    }
    let bytes = bytes.map_err(|_| Fault::Unread)?;
    blocking(move || Ok(render(&bytes, cut))).await.ok().flatten().ok_or(Fault::NoPicture)
}

fn render(bytes: &[u8], cut: Cut) -> Option<Handle> {
    let Cut::Tile(width, height, radius) = cut else {
        let image =
            picture::shrink(&picture::open(bytes, picture::MOST_PIXELS)?, WHOLE_SIDE).into_rgba8();
        return Some(Handle::from_rgba(image.width(), image.height(), image.into_raw()));
    };
    let small = picture::open(bytes, u64::from(2 * picture::THUMBNAIL_SIDE).pow(2))?;
    let [width, height, radius] = [width, height, radius].map(|length| length * DENSITY);
    // Cropping first keeps a long thin picture from being blown up out of all proportion.
    let scale = (small.width() as f32 / width as f32).min(small.height() as f32 / height as f32);
    let [across, down] = [width, height].map(|length| ((length as f32 * scale) as u32).max(1));
    let middle = small.crop_imm(
        small.width().saturating_sub(across) / 2,
        small.height().saturating_sub(down) / 2,
        across,
        down,
    );
    let mut tile = middle.resize_exact(width, height, FilterType::Triangle).into_rgba8();
    let beyond =
        |at: u32, length: u32| (radius as f32 - 0.5 - at.min(length - 1 - at) as f32).max(0.0);
    for (x, y, pixel) in tile.enumerate_pixels_mut() {
        let cover = (radius.max(1) as f32 + 0.5 - beyond(x, width).hypot(beyond(y, height)))
            .clamp(0.0, 1.0);
        pixel.0[3] = (f32::from(pixel.0[3]) * cover) as u8;
    }
    Some(Handle::from_rgba(width, height, tile.into_raw()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scrolling_past_many_pictures_keeps_only_the_latest() {
        let (mut cache, cut) = (Cache::default(), Cut::Tile(1, 1, 0));
        let id = |n| FileId::from_bytes([n; 32]);
        for n in 0..100 {
            cache.draws += 10;
            cache.keep(id(n), cut, Ok(Handle::from_rgba(512, 512, vec![0; 1 << 20])));
        }
        assert_eq!(cache.decoded.len(), MOST_BYTES >> 20);
        assert!(cache.decoded.contains_key(&(id(99), cut)));
    }

    #[tokio::test]
    async fn a_picture_that_could_not_be_read_is_tried_again_and_one_that_is_none_is_not() {
        let folder = tempfile::tempdir().unwrap();
        let home = crate::Home::new(folder.path(), None);
        home.init("Ann").await.unwrap();
        let client = home.open().await.unwrap().client();
        let [absent, torn] = [201, 202].map(|n| FileId::from_bytes([n; 32]));
        let failure = decode(&client, absent, Cut::Whole).await;
        cache().keep(absent, Cut::Whole, failure);
        cache().keep(torn, Cut::Whole, Err(Fault::NoPicture));
        try_again();
        assert_eq!([absent, torn].map(is_broken), [false, true]);
    }

    #[test]
    fn a_thumbnail_that_is_enormous_or_no_picture_is_not_drawn() {
        let png = |side| {
            let mut bytes = std::io::Cursor::new(Vec::new());
            image::GrayImage::new(side, 1700)
                .write_to(&mut bytes, image::ImageFormat::Png)
                .unwrap();
            bytes.into_inner()
        };
        let drawn = [png(1), png(1700), b"GIF89a".into()]
            .map(|it| render(&it, Cut::Tile(40, 40, 20)).is_some());
        assert_eq!(drawn, [true, false, false]);
    }
}
