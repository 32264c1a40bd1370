//! Choosing after how long a chat's messages disappear.

use std::time::Duration;

use cordial_core::view::{Chat, ChatState, Role, SpaceKind};
use iced::Element;
use iced::widget::{Row, column};

use super::{chip, small};
use crate::gui::theme::space;
use crate::words;

const HOUR: u32 = 60 * 60;
const DAY: u32 = 24 * HOUR;
const CHOICES: [u32; 7] = [30, 5 * 60, HOUR, DAY, 7 * DAY, 28 * DAY, 90 * DAY];

/// Whether the user may set the timer of `chat`.
pub(in crate::gui) fn is_settable(chat: &Chat) -> bool {
    let manages = matches!(chat.role, Some(Role::Founder | Role::Admin));
    chat.state == ChatState::Open
        && (chat.kind == SpaceKind::Direct || chat.kind == SpaceKind::PrivateGroup && manages)
}

pub(in crate::gui) fn choices<'a>(chat: &Chat) -> Element<'a, Option<Duration>> {
    let choice = |seconds: Option<u32>| {
        let label = seconds.map_or("Off".into(), words::lifetime);
        chip(&label, seconds == chat.timer)
            .on_press(seconds.map(|it| Duration::from_secs(it.into())))
            .into()
    };
    let all = Row::with_children([None].into_iter().chain(CHOICES.map(Some)).map(choice));
    let about =
        "New messages disappear for everyone after this time. Anyone can still copy one first.";
    column![small(about), all.spacing(space::XS).wrap()].spacing(space::XS).into()
}
