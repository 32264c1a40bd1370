//! What lies outside the window: the tray, notifications, the clipboard, file dialogs, and other
//! starts of Cordial on the same profile.

pub(super) mod alerts;
pub(super) mod clipboard;
pub(super) mod files;
pub(super) mod geometry;
pub(super) mod instance;
#[cfg_attr(not(target_os = "linux"), path = "no_tray.rs")]
pub(super) mod tray;

use super::screen::Route;

/// What the desktop asks of the window.
#[derive(Clone, Debug)]
pub(super) enum Summons {
    /// Come to the front, and go here, if anywhere.
    Show(Option<Route>),
    Quit,
}

/// The program's icon.
pub(super) fn icon() -> image::RgbaImage {
    image::load_from_memory(include_bytes!("../../../assets/icon.png"))
        .unwrap_or_default()
        .into_rgba8()
}
