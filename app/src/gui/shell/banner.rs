//! The one notice that stands above every screen until it is dealt with.

use iced::widget::{Row, container, row};
use iced::{Center, Element, Fill};

use super::{Message, Shell};
use crate::gui::route::Route;
use crate::gui::theme::{size, space, style};
use crate::gui::widget::{plain, primary, secondary};
use crate::words::{self, safety};

impl Shell {
    /// The most pressing of: that this computer is locked out, that another has come into use, and that
    /// someone has changed their name, and so could be passing for someone else on any screen.
    pub(super) fn banner(&self) -> Option<Element<'_, Message>> {
        let (custody, is_there) = (&self.cx.custody, self.current.route == Route::Devices);
        let go =
            |label| (!is_there).then(|| primary(label).on_press(Message::Switch(Route::Devices)));
        let (news, buttons): (_, Row<'_, _>) = if custody.locked_out {
            (safety::LOCKED_OUT.into(), row![go("Type my phrase")])
        } else if let Some(sighting) = custody.sightings.first() {
            let mine = secondary("That was me").on_press(Message::Acknowledge(sighting.device));
            (safety::sighting(sighting), row![go("Lock it out"), mine])
        } else {
            let person = self.renamed.first()?;
            (words::renamed(person)?, row![secondary("OK").on_press(Message::NameSeen(person.id))])
        };
        let line = row![container(plain(&news, size::BODY)).width(Fill), buttons.spacing(space::S)];
        let line = container(line.spacing(space::M).align_y(Center)).padding([space::S, space::L]);
        Some(container(line.style(style::warning)).padding(space::S).into())
    }
}
