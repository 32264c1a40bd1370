//! The window.
//!
//! It holds no truth of its own. Each screen asks the node for the one page that it shows, and
//! asks again when told of a change, always in a task, so drawing never waits for disk or network.

mod app;
mod desktop;
mod dialog;
mod display;
mod entrance;
mod fonts;
mod frame;
mod intent;
mod keys;
mod pictures;
mod screen;
mod shell;
mod sidebar;
#[cfg(test)]
mod tests;
mod theme;
mod widget;

use std::cell::Cell;

use iced::Task;
use iced::futures::channel::mpsc;

use self::app::{App, Message};
use self::desktop::instance;
pub(crate) use self::display::check;
use crate::Home;
use crate::api::Error;

/// Runs on `home` until the person quits, unless it is open already, and is then brought to the front.
/// `link` is an invite to offer for accepting. If it `is_hidden`, no window opens until one is asked for.
pub(crate) fn open(home: Home, link: Option<String>, is_hidden: bool) -> Result<(), Error> {
    let (summons, summoned) = mpsc::unbounded();
    let Some(_claim) = instance::claim(home.path(), link.as_deref(), is_hidden, summons.clone())?
    else {
        return Ok(());
    };
    let summoned = Cell::new(Some(summoned));
    let start = move || {
        let (mut app, opening) = App::new(home.clone(), link.clone());
        let joining = app.frame.start(summons.clone(), is_hidden, app.scale()).map(Message::Frame);
        let listening = summoned.take().map(|summoned| Task::run(summoned, Message::Summons));
        (app, Task::batch([joining, opening].into_iter().chain(listening)))
    };
    iced::daemon(start, App::update, view)
        .settings(theme::settings())
        .title(|app: &App, _| app.title())
        .theme(|app: &App, _| app.theme())
        .scale_factor(|app, _| app.scale())
        .style(|_, theme| theme::style::window(theme))
        .subscription(App::subscription)
        .run()
        .map_err(|cause| Error::new("no-display", format_args!("cannot open a window: {cause}")))
}

fn view(app: &App, _: iced::window::Id) -> iced::Element<'_, Message> {
    app.view()
}
