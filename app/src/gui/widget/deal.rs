//! One deal in coins, the same in the wallet and in a chat.

use cordial_core::view::{Deal, DealKind, DealState};
use iced::widget::{column, row};
use iced::{Element, Fill};

use super::{Icon, icon, note, plain, small, tip, when};
use crate::gui::theme::style::TextColour;
use crate::gui::theme::{size, space};
use crate::words::{self, coins};

pub(in crate::gui) fn view<'a, M: 'a>(deal: &Deal) -> Element<'a, M> {
    let symbol = match deal.kind {
        DealKind::Swap => Icon::ArrowLeftRight,
        DealKind::Redemption => Icon::Undo2,
        _ if deal.from.me => Icon::ArrowUpRight,
        _ if deal.to.me => Icon::ArrowDownLeft,
        _ => Icon::Coins,
    };
    let (sign, colour) = match deal.state {
        DealState::Offered | DealState::Waiting => (Icon::Hourglass, TextColour::Muted),
        DealState::Refused => (Icon::CircleX, TextColour::Danger),
        _ => (Icon::Info, TextColour::Muted),
    };
    let lines = column![
        // The left-to-right mark stops a right-to-left name from reversing the whole sentence.
        plain(&format!("\u{200e}{}", coins::headline(deal)), size::BODY),
        (!deal.note.is_empty()).then(|| plain(&format!("“{}”", deal.note), size::SMALL)),
        coins::progress(deal).map(|text| note(sign, text, colour)),
        coins::dispute(deal).map(|text| note(Icon::TriangleAlert, text, TextColour::Danger)),
    ];
    row![
        icon(symbol).size(size::HEADING).style(TextColour::Accent.style()),
        lines.spacing(space::XS).width(Fill),
        tip(small(when::short(deal.time)), words::full_time(deal.time)),
    ]
    .spacing(space::M)
    .into()
}
