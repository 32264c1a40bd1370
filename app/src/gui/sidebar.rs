//! The sidebar: the main screens, the chats in order of last activity, and our network status.

use cordial_core::view::{CatchUp, Chat, ChatState};
use iced::widget::{Column, column, container, row, scrollable, space, stack};
use iced::{Center, Element, Fill, padding};

use super::context::Context;
use super::route::Route;
use super::theme::style::{self, TextColour};
use super::theme::{SIDEBAR_WIDTH, size, space as gap};
use super::widget::page::{HEADER_HEIGHT, rule, slim_scrollbar};
use super::widget::{
    Icon, avatar, badge, brief, button, chat_avatar, gauge, glyph, heading, icon, name, one_line,
    quiet, small, tip, warning, when,
};
use crate::words;

const AVATAR: f32 = 32.0;
const CHAT_AVATAR: f32 = 40.0;
/// Roughly how many letters of a name fit in a row. A name in wider letters is clipped.
const NAME_LETTERS: usize = 14;
const PREVIEW_LETTERS: usize = 27;
/// iced lays out every row, so the list is capped. An older chat is still reached from the other
/// person's profile, and returns to the list with a new message.
const MOST_CHATS: usize = 200;

/// The chats that the sidebar lists. A public group that the user reads without being a member is
/// listed on its founder's profile instead.
pub(super) fn listed(chats: &[Chat]) -> impl Iterator<Item = &Chat> {
    chats.iter().filter(|chat| chat.state != ChatState::Reading).take(MOST_CHATS)
}

fn places(cx: &Context) -> [(Icon, &'static str, Option<String>, Route); 5] {
    [
        (Icon::House, "Home", None, Route::Home),
        (Icon::Bell, "Notifications", words::unread(cx.unread_notifications), Route::Notifications),
        (Icon::Users, "People", words::unread(cx.status.requests), Route::People(None)),
        (Icon::UserRound, "My profile", None, Route::Profile(cx.me())),
        (Icon::Wallet, "Wallet", words::unread(cx.status.deals), Route::Wallet(None)),
    ]
}

/// The sidebar with only icons and avatars, for when large text leaves no room for more.
pub(super) fn narrow<'a>(cx: &'a Context, current: &Route) -> Element<'a, Route> {
    let item = |sign: Element<'a, Route>, name: &'a str, waiting: Option<String>, route: Route| {
        let sign = stack![
            container(sign).center(CHAT_AVATAR),
            waiting.map(|it| container(badge(it)).align_right(Fill))
        ];
        tip(
            button(sign).padding(gap::XS).style(style::item(route == *current)).on_press(route),
            name,
        )
    };
    let others = [
        (Icon::Search, "Search", None, Route::Search),
        (Icon::Settings, "Settings", None, Route::Settings),
        (Icon::SquarePen, "New chat", None, Route::NewChat),
    ];
    let places = places(cx).into_iter().chain(others);
    let places = places.map(|(symbol, name, waiting, route)| {
        item(icon(symbol).size(size::HEADING).into(), name, waiting, route)
    });
    let chats = listed(&cx.chats).map(|it| {
        item(chat_avatar(it, CHAT_AVATAR), &it.name, words::unread(it.unread), Route::Chat(it.id))
    });
    let list = scrollable(Column::with_children(places.chain(chats)).padding(gap::S));
    let list = list.direction(slim_scrollbar()).style(style::scroller).height(Fill);
    let progress = cx.status.catch_up.map(|it| {
        let bar = container(progress(it)).width(CHAT_AVATAR + 2.0 * gap::M).padding(gap::S);
        tip(bar, "Catching up")
    });
    with_border(container(column![list, progress]))
}

fn progress<'a>(CatchUp { received, remaining, .. }: CatchUp) -> Element<'a, Route> {
    gauge(received, received + remaining)
}

fn with_border(content: container::Container<'_, Route>) -> Element<'_, Route> {
    row![content.style(style::surface), container(space()).width(1).height(Fill).style(style::line)]
        .into()
}

/// The full sidebar. It highlights `current`, the route at which the history starts.
pub(super) fn view<'a>(cx: &'a Context, current: &Route) -> Element<'a, Route> {
    let Context { status, chats, .. } = cx;
    let item = |content: Element<'a, Route>, route: Route| {
        button(content)
            .padding([gap::S, gap::M])
            .width(Fill)
            .style(style::item(route == *current))
            .on_press(route)
    };
    let place = |(symbol, label, waiting, route): (_, &'a str, Option<String>, _)| {
        let badge = waiting.map(badge);
        item(
            row![icon(symbol).size(size::HEADING), heading(label).width(Fill), badge]
                .spacing(gap::M)
                .align_y(Center)
                .into(),
            route,
        )
    };
    let places = Column::with_children(places(cx).map(|it| place(it).into()));

    let chat_item = |chat: &'a Chat| item(chat_row(chat), Route::Chat(chat.id)).into();
    let none = listed(chats).next().is_none().then(|| {
        container(small("Your groups and private chats appear here.")).padding([gap::XS, gap::M])
    });
    let chats = Column::with_children(listed(chats).map(chat_item)).push(none).spacing(2);
    let chats_heading = row![
        small("Chats").width(Fill),
        quiet(Icon::SquarePen, "New chat").on_press(Route::NewChat)
    ];
    let online = match status.online {
        0 => "No friend is online".into(),
        count => format!("Friends online: {count}"),
    };

    let brand = row![
        icon(Icon::Sprout).size(size::TITLE).style(TextColour::Accent.style()),
        heading("Cordial").size(size::HEADING)
    ];
    let keys = glyph(Icon::Keyboard, "Keyboard shortcuts (F1)", Route::Keys);
    let top = row![
        brand.spacing(gap::S).align_y(Center).width(Fill),
        glyph(Icon::Search, "Search (Ctrl+F)", Route::Search),
        glyph(Icon::Settings, "Settings (Ctrl+,)", Route::Settings),
        keys
    ]
    .align_y(Center);
    let me = column![
        name(&brief(&status.name), size::BODY),
        small(words::network::reachability(status.reachability)),
        small(online),
    ];
    let content = column![
        container(top).center_y(HEADER_HEIGHT).padding([0.0, gap::L]),
        places.spacing(gap::XS).padding([0.0, gap::S]),
        chats_heading
            .align_y(Center)
            .padding(padding::all(gap::S).left(gap::L + gap::XS).top(gap::M)),
        scrollable(chats.padding([0.0, gap::S]))
            .direction(slim_scrollbar())
            .style(style::scroller)
            .height(Fill),
        words::safety::sync_warnings(status)
            .chain(status.clock_skew.map(words::clock_warning))
            .next()
            .map(|text| container(warning(text)).padding(gap::S)),
        status.catch_up.map(|it| {
            let text = small(words::network::catching_up(it));
            column![text, progress(it)].spacing(gap::XS).padding([gap::S, gap::L])
        }),
        rule(),
        container(
            item(
                row![avatar((status.id, &status.name, status.picture), AVATAR), me]
                    .spacing(gap::S)
                    .align_y(Center)
                    .into(),
                Route::Network
            )
            .padding(gap::S)
        )
        .padding(gap::XS),
    ];
    with_border(container(content).width(SIDEBAR_WIDTH))
}

fn chat_row(chat: &Chat) -> Element<'_, Route> {
    let top = row![
        (chat.requests > 0)
            .then(|| icon(Icon::UserRoundPlus).size(size::SMALL).style(TextColour::Accent.style())),
        chat.public.then(|| icon(Icon::Globe).size(size::SMALL).style(TextColour::Accent.style())),
        one_line(&words::shorten(&chat.name, NAME_LETTERS), size::BODY, true),
        chat.muted.then(|| icon(Icon::BellOff).size(size::SMALL).style(TextColour::Muted.style())),
        match chat.has_draft {
            true => Some(small("Draft").style(TextColour::Accent.style())),
            false => chat.last.as_ref().map(|last| small(when::short(last.time()))),
        },
    ];
    let letters = PREVIEW_LETTERS - 4 * usize::from(chat.unread > 0);
    let start = words::shorten(&words::preview(chat), letters);
    let preview = container(one_line(&start, size::SMALL, false)).style(style::muted);
    let below = row![preview, words::unread(chat.unread).map(badge)];
    let lines = column![
        top.spacing(gap::XS).align_y(Center),
        below.spacing(gap::XS).align_y(Center).height(20)
    ];
    row![chat_avatar(chat, CHAT_AVATAR), lines].spacing(gap::M).align_y(Center).into()
}
