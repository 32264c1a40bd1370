//! A stub of the tray, for the platforms on which Cordial has none.

use iced::futures::channel::mpsc::UnboundedSender;

use super::DesktopRequest;

#[derive(Clone)]
pub(in crate::gui) enum Tray {}

impl Tray {
    pub(in crate::gui) async fn start(_: UnboundedSender<DesktopRequest>) -> Option<Self> {
        None
    }

    pub(in crate::gui) fn is_shown(&self) -> bool {
        match *self {}
    }

    pub(in crate::gui) async fn show_unread(self, _: usize) {}
}
