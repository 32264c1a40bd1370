//! What stands in for the tray where there is none that we can use.

use iced::futures::channel::mpsc::UnboundedSender;

use super::Summons;

#[derive(Clone)]
pub(in crate::gui) enum Tray {}

impl Tray {
    pub(in crate::gui) async fn start(_: UnboundedSender<Summons>) -> Option<Self> {
        None
    }

    pub(in crate::gui) fn is_shown(&self) -> bool {
        match *self {}
    }

    pub(in crate::gui) async fn show_unread(self, _: usize) {}
}
