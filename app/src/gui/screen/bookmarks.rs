//! The messages that the user has bookmarked.

use cordial_core::view;
use iced::Task;
use iced::widget::{Column, row, space};

use super::{Action, Context, Route, search};
use crate::api::{Error, Request};
use crate::gui::keys::Key;
use crate::gui::theme::space as gap;
use crate::gui::widget::card::{self, Cards, Placement};
use crate::gui::widget::page::{self, Page};
use crate::gui::widget::timeline::PAGE;
use crate::gui::widget::{Icon, empty, loading, problem, secondary};

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Loaded(Result<Vec<view::Message>, Error>),
    /// Shows the page that starts at this index.
    Turn(usize),
    Card(card::Message),
    Go(Route),
}

#[derive(Default)]
pub(in crate::gui) struct Bookmarks {
    all: Option<Result<Vec<view::Message>, Error>>,
    first_shown: usize,
    cards: Cards,
}

impl Bookmarks {
    pub(super) fn refresh(cx: &Context) -> Task<Message> {
        cx.ask(Request::Bookmarks, Message::Loaded)
    }

    pub(super) fn key(&mut self, key: Key) -> Task<Message> {
        let shown = self.all.iter().flatten().flatten().skip(self.first_shown).take(PAGE);
        let posts: Vec<_> = shown.filter(|it| it.space.id.is_none()).collect();
        self.cards.key(key, &posts).map(Message::Card)
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        match message {
            Message::Loaded(all) => self.all = Some(all),
            Message::Turn(first) => {
                self.first_shown = first;
                return page::scroll_to(0.0).into();
            }
            Message::Card(message) => return self.cards.update(message, cx).map(Message::Card),
            Message::Go(route) => return Action::Go(route),
        }
        Action::none()
    }

    pub(super) fn view(&self, cx: &Context) -> Page<'_, Message> {
        let all = match &self.all {
            None => return Page::new(loading("Loading…")),
            Some(Err(error)) => return Page::new(problem(&error.message)),
            Some(Ok(all)) if all.is_empty() => {
                let how = "Choose “Bookmark” in the menu of any post or message. Nobody else sees your bookmarks.";
                return Page::new(empty(Icon::Bookmark, "No bookmarks yet", how, None));
            }
            Some(Ok(all)) => all,
        };
        let shown = all.iter().skip(self.first_shown).take(PAGE).map(|it| match it.space.id {
            None => self.cards.view(it, Placement::Feed, cx).map(Message::Card),
            Some(_) => search::hit(it, "", cx).map(Message::Go),
        });
        let turn = |label, first| secondary(label).on_press(Message::Turn(first));
        let turns = row![
            self.first_shown.checked_sub(PAGE).map(|first| turn("Newer", first)),
            space::horizontal(),
            Some(self.first_shown + PAGE)
                .filter(|next| *next < all.len())
                .map(|next| turn("Older", next)),
        ];
        Page::new(Column::with_children(shown).push(turns).spacing(gap::S))
    }
}
