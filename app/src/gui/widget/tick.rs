//! The tick that shows the delivery state of one of the user's own messages.

use cordial_core::view::{Delivery, Message, SpaceKind};
use iced::Element;

use super::{Icon, icon, tip};
use crate::gui::theme::style::TextColour;

pub(super) fn tick<'a, M: 'a>(message: &Message) -> Option<Element<'a, M>> {
    use SpaceKind::{Direct, Feed, PrivateGroup, PublicGroup};
    let is_a_reply = message.parent.is_some() && !message.continues;
    let (symbol, meaning) = match (message.delivery?, message.space.kind) {
        (Delivery::Delivered, Direct) if message.read => (Icon::CheckCheck, "Read"),
        (Delivery::Delivered, Direct) => (Icon::CheckCheck, "Delivered"),
        (Delivery::Delivered, PrivateGroup) if message.read => {
            (Icon::CheckCheck, "Read by everyone")
        }
        (Delivery::Delivered, PrivateGroup) => (Icon::CheckCheck, "Delivered to everyone"),
        (Delivery::Delivered, PublicGroup) => (Icon::CheckCheck, "The founder is passing it on"),
        (Delivery::Delivered, _) if is_a_reply => {
            (Icon::CheckCheck, "It has reached the person whom it answers")
        }
        (Delivery::Delivered, _) => (Icon::CheckCheck, "Someone else has it"),
        (Delivery::Carried, Feed) => {
            (Icon::Check, "Someone else has it. The person whom it answers may not have it yet")
        }
        (Delivery::Carried, PublicGroup) => {
            (Icon::Check, "A friend has it. It waits for the founder")
        }
        (Delivery::Carried, _) if !message.attachments.is_empty() => {
            (Icon::Check, "On its way. It is delivered once its files have been downloaded too")
        }
        (Delivery::Carried, Direct) => {
            (Icon::Check, "On its way. A friend in common may be carrying it, sealed")
        }
        (Delivery::Carried, _) => (Icon::Check, "On its way. Not everyone has it yet"),
        _ => (Icon::Clock, "Saved here. It goes out when someone is online to take it"),
    };
    // In a private chat, colour is kept for what has been read.
    let is_done = message.delivery == Some(Delivery::Delivered)
        && (message.read || !message.space.kind.is_private());
    let colour = if is_done { TextColour::Accent } else { TextColour::Muted };
    Some(tip(icon(symbol).style(colour.style()), meaning))
}
