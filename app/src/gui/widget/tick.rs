//! The mark that says how far one's own message has got.

use cordial_core::view::{Delivery, SpaceKind};
use iced::Element;

use super::{Icon, icon, tip};
use crate::gui::theme::style::Ink;

pub(super) fn tick<'a, M: 'a>(delivery: Delivery, place: SpaceKind) -> Element<'a, M> {
    let (symbol, ink, meaning) = match (delivery, place) {
        (Delivery::Delivered, SpaceKind::Direct) => (Icon::CheckCheck, Ink::Accent, "Delivered"),
        (Delivery::Delivered, SpaceKind::PrivateGroup) => {
            (Icon::CheckCheck, Ink::Accent, "At least one member has it, and passes it on")
        }
        (Delivery::Delivered, SpaceKind::PublicGroup) => {
            (Icon::CheckCheck, Ink::Accent, "The founder is passing it on")
        }
        (Delivery::Carried, SpaceKind::PublicGroup) => {
            (Icon::Check, Ink::Muted, "A friend has it. It waits for the founder")
        }
        (Delivery::Delivered, _) => (Icon::CheckCheck, Ink::Accent, "A friend has it"),
        (Delivery::Carried, _) => {
            (Icon::Check, Ink::Muted, "A friend in common is carrying it, sealed")
        }
        _ => (Icon::Clock, Ink::Muted, "Saved here. It goes out when someone is online to take it"),
    };
    tip(icon(symbol).style(ink.style()), meaning)
}
