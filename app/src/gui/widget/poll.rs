//! A poll's options, each with its share of the votes. Clicking on one votes for it, or takes that back.

use cordial_core::BlockId;
use cordial_core::view::Tally;
use iced::widget::{Column, column, container, row};
use iced::{Center, Element, Fill};

use super::{Icon, button, gauge, icon, plain, small};
use crate::gui::intent::Intent;
use crate::gui::theme::style::{self, TextColour};
use crate::gui::theme::{size, space};
use crate::words;

pub(super) fn view(id: BlockId, poll: &Tally) -> Element<'_, Intent> {
    let options = poll.options.iter().enumerate().map(|(at, option)| {
        let mark = match (poll.multiple, option.mine) {
            (true, true) => Icon::SquareCheck,
            (true, false) => Icon::Square,
            (false, true) => Icon::CircleDot,
            (false, false) => Icon::Circle,
        };
        let colour = if option.mine { TextColour::Accent } else { TextColour::Muted };
        let line = row![
            icon(mark).style(colour.style()),
            container(plain(&option.text, size::BODY)).width(Fill),
            small(option.votes.to_string()),
        ];
        let share = gauge(option.votes.into(), poll.voters.into());
        button(column![line.spacing(space::S).align_y(Center), share].spacing(space::XS))
            .padding([space::S, space::M])
            .style(style::card(option.mine))
            .on_press(Intent::Vote(id, after_clicking(poll, at)))
            .into()
    });
    let several = if poll.multiple { " · Choose any" } else { "" };
    let summary = small(format!("{}{several} · Votes are not secret", words::voters(poll)));
    Column::with_children(options).push(summary).spacing(space::XS).into()
}

/// The numbers of the options that the user votes for by clicking on the one at `clicked`.
fn after_clicking(poll: &Tally, clicked: usize) -> Vec<usize> {
    let is_chosen = |at: &usize| match poll.options[*at].mine {
        was if *at == clicked => !was,
        was => was && poll.multiple,
    };
    (0..poll.options.len()).filter(is_chosen).map(|at| at + 1).collect()
}
