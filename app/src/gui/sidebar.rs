//! The sidebar: the main places, who is online, and how we can be reached.

use cordial_core::view::Person;
use iced::widget::{Column, button, column, container, row, scrollable, space, text};
use iced::{Center, Element, Fill};

use super::screen::Route;
use super::theme::style::{self, Ink};
use super::theme::{BOLD, SIDEBAR_WIDTH, size, space as gap};
use super::widget::page::{HEADER_HEIGHT, rule};
use super::widget::{
    Icon, avatar, avatar_with_presence, brief, heading, icon, name, small, tip, warning,
};
use crate::api::Status;
use crate::words;

const AVATAR: f32 = 32.0;
const MOST_PEOPLE: usize = 20;

/// `current` is the main place that the reader came by.
pub(super) fn view<'a>(
    status: &'a Status,
    people: &'a [Person],
    current: &Route,
) -> Element<'a, Route> {
    let item = |content: Element<'a, Route>, route: Route| {
        button(content)
            .padding([gap::S, gap::M])
            .width(Fill)
            .style(style::item(route == *current))
            .on_press(route)
    };
    let place = |symbol, label, waiting: usize, route| {
        let badge = (waiting > 0).then(|| {
            container(text(waiting).font(BOLD).size(size::SMALL))
                .padding([2.0, gap::S])
                .style(style::badge)
        });
        item(
            row![icon(symbol).size(size::HEADING), heading(label).width(Fill), badge]
                .spacing(gap::M)
                .align_y(Center)
                .into(),
            route,
        )
    };
    let places = column![
        place(Icon::House, "Home", 0, Route::Home),
        place(Icon::Users, "People", status.requests, Route::People(None)),
        place(Icon::UserRound, "My profile", 0, Route::Profile(status.id)),
    ];

    let online: Vec<_> =
        people.iter().filter(|person| person.connected && person.following).collect();
    let summary = match online.len() {
        0 => "Nobody else is online".into(),
        count => format!("Online now: {count}"),
    };
    let friends = Column::with_children(online.into_iter().take(MOST_PEOPLE).map(|person| {
        let line =
            row![avatar_with_presence(person, AVATAR), name(&brief(&person.label), size::BODY)];
        item(line.spacing(gap::M).align_y(Center).into(), Route::Profile(person.id)).into()
    }));

    let brand = row![
        icon(Icon::Sprout).size(size::TITLE).style(Ink::Accent.style()),
        heading("Cordial").size(size::HEADING)
    ];
    let keys = button(icon(Icon::Keyboard).size(size::HEADING))
        .padding([gap::XS, gap::S])
        .style(style::quiet)
        .on_press(Route::Keys);
    let top = row![
        brand.spacing(gap::S).align_y(Center).width(Fill),
        tip(keys, "Keyboard shortcuts (?)")
    ]
    .align_y(Center);
    let me = column![
        name(&brief(&status.name), size::BODY),
        small(words::reachability(status.reachability))
    ];
    let content = column![
        container(top).center_y(HEADER_HEIGHT).padding([0.0, gap::L]),
        places.spacing(gap::XS).padding([0.0, gap::S]),
        container(small(summary)).padding(iced::padding::all(gap::L + gap::XS).bottom(gap::S)),
        scrollable(friends.padding([0.0, gap::S])).style(style::scroller).height(Fill),
        status
            .clock_skew
            .map(|skew| container(warning(words::clock_warning(skew))).padding(gap::S)),
        rule(),
        row![avatar(status.id, &status.name, AVATAR), me]
            .spacing(gap::S)
            .padding(gap::M)
            .align_y(Center),
    ];
    let edge = container(space()).width(1).height(Fill).style(style::line);
    row![container(content).width(SIDEBAR_WIDTH).style(style::surface), edge].into()
}
