//! Going from screen to screen, by click or by key, and back.

use iced::Task;
use iced::widget::operation;

use super::{Message, Shell};
use crate::gui::dialog::{Dialog, Switcher};
use crate::gui::intent::Intent;
use crate::gui::keys::Key;
use crate::gui::screen::{self, Context, Route, Screen};
use crate::gui::sidebar;
use crate::gui::widget::composer::Composer;
use crate::gui::widget::page::{self, Scroll};

const LONGEST_TRAIL: usize = 32;

pub(super) struct Visit {
    pub(super) number: u64,
    pub(super) route: Route,
    pub(super) screen: Screen,
    pub(super) scroll: Scroll,
}

impl Visit {
    pub(super) fn begin(number: u64, route: Route, cx: &Context) -> (Self, Task<Message>) {
        let (route, (screen, opening)) = (route.place(), Screen::open(route, cx));
        let mut visit =
            Self { number, route, screen, scroll: Scroll { offset: 0.0, is_at_end: true } };
        let task = Task::batch([visit.address(opening), visit.show(cx)]);
        (visit, task)
    }

    fn show(&mut self, cx: &Context) -> Task<Message> {
        Task::batch([self.refresh(cx), page::scroll_to(self.scroll.offset)])
    }

    pub(super) fn refresh(&mut self, cx: &Context) -> Task<Message> {
        let task = self.screen.refresh(cx);
        self.address(task)
    }

    pub(super) fn address(&self, task: Task<screen::Message>) -> Task<Message> {
        let number = self.number;
        task.map(move |message| Message::Screen(number, message))
    }
}

impl Shell {
    /// Goes to the chat that is so many places down the list from the present one.
    fn turn_chats(&mut self, by: isize) -> Task<Message> {
        let routes: Vec<_> =
            sidebar::listed(&self.cx.chats).map(|chat| Route::Chat(chat.id)).collect();
        let at = routes.iter().position(|route| *route == self.origin);
        let next = at.map_or(Some(0), |at| at.checked_add_signed(by)).and_then(|at| routes.get(at));
        next.map_or_else(Task::none, |route| self.switch(route.clone()))
    }

    pub(super) fn key(&mut self, key: Key) -> Task<Message> {
        match key {
            Key::Quit => Task::done(Message::Quit),
            Key::NextField => operation::focus_next().chain(page::reveal_focus()),
            Key::PreviousField => operation::focus_previous().chain(page::reveal_focus()),
            _ if let Some(dialog) = &mut self.dialog => {
                dialog.key(key, &self.cx).map(Message::Dialog)
            }
            Key::Notifications => self.switch(Route::Notifications),
            Key::Search => self.switch(Route::Search),
            Key::Settings => self.switch(Route::Settings),
            Key::Switch => self.open(Dialog::Switcher(Switcher::default())),
            Key::Attach | Key::Emoji if !self.current.screen.has_composer() => Task::none(),
            Key::Attach => self.intend(Intent::ChooseFiles),
            Key::Emoji => self.intend(Intent::PickEmoji),
            Key::PageDown | Key::PageUp => page::leaf(key == Key::PageDown),
            Key::Left | Key::Right => Task::none(),
            Key::Home => self.switch(Route::Home),
            Key::People => self.switch(Route::People(None)),
            Key::Profile => self.switch(Route::Profile(self.cx.me())),
            Key::Compose => Task::batch([self.switch(Route::Home), Composer::focus()]),
            Key::NewChat => self.switch(Route::NewChat),
            Key::Network => self.switch(Route::Network),
            Key::Wallet => self.switch(Route::Wallet(None)),
            Key::NextChat => self.turn_chats(1),
            Key::PreviousChat => self.turn_chats(-1),
            Key::Help => self.go(Route::Keys),
            Key::Back => self.back(),
            Key::Up
            | Key::Down
            | Key::Next
            | Key::Previous
            | Key::Open
            | Key::Respond
            | Key::Repost
            | Key::Newest
            | Key::Act(_) => {
                let task = self.current.screen.key(key);
                self.current.address(task)
            }
        }
    }

    pub(super) fn switch(&mut self, route: Route) -> Task<Message> {
        self.origin = route.place();
        // Before, so that a screen of the trail is found again; and after, for the one that is left.
        self.forget_trail();
        let task = self.go(route);
        self.forget_trail();
        task
    }

    fn forget_trail(&mut self) {
        self.unfinished.extend(self.earlier.extract_if(.., |visit| visit.screen.has_open_form()));
        self.earlier.clear();
    }

    fn back(&mut self) -> Task<Message> {
        let Some(earlier) = self.earlier.pop() else { return Task::none() };
        let saving = self.save();
        self.cx.is_at_end = earlier.scroll.is_at_end;
        let mut left = std::mem::replace(&mut self.current, earlier);
        self.unfinished.extend(left.screen.has_open_form().then_some(left));
        // The screen that is left may have been writing the same draft.
        let restoring = self.current.screen.restore(&self.cx);
        Task::batch([saving.chain(self.current.address(restoring)), self.current.show(&self.cx)])
    }

    pub(super) fn go(&mut self, route: Route) -> Task<Message> {
        match route {
            _ if route != self.current.route => {}
            // That screen's composer has since been turned to another message.
            Route::Thread { respond: true, .. } => {}
            Route::Chat(_) => return Composer::focus(),
            _ => return Task::batch([page::scroll_to(0.0), self.key(Key::Newest)]),
        }
        let saving = self.save();
        (self.visits, self.cx.is_at_end) = (self.visits + 1, true);
        let unfinished = self.unfinished.extract_if(.., |visit| visit.route == route).last();
        let (visit, opening) = match unfinished {
            Some(mut visit) => {
                let showing = visit.show(&self.cx);
                (visit, showing)
            }
            None => Visit::begin(self.visits, route, &self.cx),
        };
        if self.earlier.len() == LONGEST_TRAIL {
            self.earlier.remove(0);
        }
        self.earlier.push(std::mem::replace(&mut self.current, visit));
        // A button in the same place on the next screen would inherit the focus.
        Task::batch([saving, page::unfocus().chain(opening)])
    }
}
