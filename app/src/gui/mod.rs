//! The window.
//!
//! It holds no truth of its own. Each screen asks the node for the one page that it shows, and
//! asks again when told of a change, always in a task, so drawing never waits for disk or network.

mod app;
mod display;
mod keys;
mod screen;
mod shell;
mod sidebar;
#[cfg(test)]
mod tests;
mod theme;
mod widget;

use iced::{Size, window};

use self::app::App;
pub(crate) use self::display::check;
use crate::Home;
use crate::api::Error;

const FIRST_SIZE: Size = Size::new(1000.0, 720.0);
const SMALLEST_SIZE: Size = Size::new(800.0, 600.0);

/// Shows the window on `home` until it is closed. `link` is an invite to offer for accepting.
pub(crate) fn open(home: Home, link: Option<String>, _is_hidden: bool) -> Result<(), Error> {
    let window = window::Settings {
        size: FIRST_SIZE,
        min_size: Some(SMALLEST_SIZE),
        // Drafts are saved and links are closed first.
        exit_on_close_request: false,
        #[cfg(target_os = "linux")]
        platform_specific: window::settings::PlatformSpecific {
            application_id: "cordial".into(),
            ..Default::default()
        },
        ..Default::default()
    };
    iced::application(move || App::new(home.clone(), link.clone()), App::update, App::view)
        .settings(theme::settings())
        .window(window)
        .title(App::title)
        .style(|_, theme| theme::style::window(theme))
        .subscription(App::subscription)
        .run()
        .map_err(|cause| Error::new("no-display", format_args!("cannot open a window: {cause}")))
}
