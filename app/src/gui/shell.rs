//! The window once there is a profile: the sidebar, and the trail of screens that Back retraces.

use cordial_core::view::Chat;
use iced::widget::{operation, row};
use iced::{Element, Task};

use super::keys::Key;
use super::screen::{self, Action, Context, Route, Screen};
use super::sidebar;
use super::widget::composer::Composer;
use super::widget::page::{self, Scroll};
use crate::api::{Client, Error, Request, Revision, Status};

const LONGEST_TRAIL: usize = 32;

#[derive(Clone, Debug)]
pub(super) enum Message {
    /// For the visit with this number, which may be over by now.
    Screen(u64, screen::Message),
    /// Starts a new trail.
    Switch(Route),
    Key(Key),
    Scrolled(Scroll),
    Focused(bool),
    Dropped(std::path::PathBuf),
    Changed(Revision),
    Status(Result<Box<Status>, Error>),
    Chats(Result<Vec<Chat>, Error>),
}

pub(super) struct Shell {
    cx: Context,
    people_revision: Option<u64>,
    /// Where the trail began, which the sidebar shows.
    origin: Route,
    current: Visit,
    earlier: Vec<Visit>,
    /// Screens that were left with a form half filled in, to come back to as they were.
    unfinished: Vec<Visit>,
    visits: u64,
}

struct Visit {
    number: u64,
    route: Route,
    screen: Screen,
    scroll: Scroll,
}

impl Visit {
    fn begin(number: u64, route: Route, cx: &Context) -> (Self, Task<Message>) {
        let (screen, opening) = Screen::open(route.clone(), cx);
        let mut visit =
            Self { number, route, screen, scroll: Scroll { offset: 0.0, is_at_end: true } };
        let task = Task::batch([visit.address(opening), visit.show(cx)]);
        (visit, task)
    }

    fn show(&mut self, cx: &Context) -> Task<Message> {
        Task::batch([self.refresh(cx), page::scroll_to(self.scroll.offset)])
    }

    fn refresh(&mut self, cx: &Context) -> Task<Message> {
        let task = self.screen.refresh(cx);
        self.address(task)
    }

    fn address(&self, task: Task<screen::Message>) -> Task<Message> {
        let number = self.number;
        task.map(move |message| Message::Screen(number, message))
    }
}

impl Shell {
    pub(super) fn new(client: Client, status: Status, route: Route) -> (Self, Task<Message>) {
        let cx = Context {
            client,
            status,
            is_reading: true,
            is_focused: true,
            is_at_end: true,
            chats: Vec::new(),
        };
        let (mut current, task) = Visit::begin(0, route.clone(), &cx);
        let origin = if let Route::People(_) = route { Route::People(None) } else { route };
        current.route = origin.clone();
        let (earlier, unfinished) = Default::default();
        (Self { cx, people_revision: None, origin, current, earlier, unfinished, visits: 0 }, task)
    }

    /// Goes on with another node, keeping all that is on show and typed.
    pub(super) fn reconnect(&mut self, client: Client) {
        (self.cx.client, self.people_revision) = (client, None);
    }

    pub(super) fn title(&self) -> String {
        format!("{} – {} – Cordial", self.current.screen.title(), self.cx.status.name)
    }

    pub(super) fn save<M: Send + 'static>(&mut self) -> Task<M> {
        self.current.screen.save(&self.cx)
    }

    pub(super) fn update(&mut self, message: Message) -> Task<Message> {
        self.cx.is_reading = self.cx.is_focused || self.current.scroll.offset > 0.0;
        match message {
            Message::Screen(number, message) => {
                let mut visits = self.earlier.iter_mut().chain(std::iter::once(&mut self.current));
                let Some(visit) = visits.find(|visit| visit.number == number) else {
                    return Task::none();
                };
                return match visit.screen.update(message, &self.cx) {
                    Action::Run(task) => visit.address(task),
                    Action::Go(route @ (Route::Home | Route::People(_) | Route::Chat(_))) => {
                        self.switch(route)
                    }
                    Action::Go(route) => self.go(route),
                };
            }
            Message::Switch(Route::Keys) => return self.go(Route::Keys),
            Message::Switch(route) => return self.switch(route),
            Message::Dropped(path) => {
                return self
                    .update(Message::Screen(self.current.number, screen::Message::dropped(path)));
            }
            Message::Key(key) => return self.key(key),
            Message::Changed(revision) => {
                let people_changed =
                    self.people_revision.replace(revision.people) != Some(revision.people);
                let status = people_changed.then(|| {
                    self.cx.ask(Request::Status, |status| Message::Status(status.map(Box::new)))
                });
                let rest =
                    [self.cx.ask(Request::Chats, Message::Chats), self.current.refresh(&self.cx)];
                return Task::batch(status.into_iter().chain(rest));
            }
            Message::Scrolled(scroll) => {
                (self.current.scroll, self.cx.is_at_end) = (scroll, scroll.is_at_end);
            }
            Message::Focused(is_focused) => self.cx.is_focused = is_focused,
            Message::Status(Ok(status)) => self.cx.status = *status,
            Message::Chats(Ok(chats)) => self.cx.chats = chats,
            // The node has stopped, which the app hears of by itself.
            Message::Status(Err(_)) | Message::Chats(Err(_)) => {}
        }
        Task::none()
    }

    /// Goes to the chat that is so many places down the list from the present one.
    fn turn_chats(&mut self, by: isize) -> Task<Message> {
        let routes: Vec<_> =
            sidebar::listed(&self.cx.chats).map(|chat| Route::Chat(chat.id)).collect();
        let at = routes.iter().position(|route| *route == self.origin);
        let next = at.map_or(Some(0), |at| at.checked_add_signed(by)).and_then(|at| routes.get(at));
        next.map_or_else(Task::none, |route| self.switch(route.clone()))
    }

    fn key(&mut self, key: Key) -> Task<Message> {
        match key {
            Key::Home => self.switch(Route::Home),
            Key::People => self.switch(Route::People(None)),
            Key::Profile => self.switch(Route::Profile(self.cx.me())),
            Key::Compose => Task::batch([self.switch(Route::Home), Composer::focus()]),
            Key::NewChat => self.switch(Route::NewChat),
            Key::Network => self.switch(Route::Network),
            Key::NextChat => self.turn_chats(1),
            Key::PreviousChat => self.turn_chats(-1),
            Key::Help => self.go(Route::Keys),
            Key::NextField => operation::focus_next(),
            Key::PreviousField => operation::focus_previous(),
            Key::Back => {
                let Some(earlier) = self.earlier.pop() else { return Task::none() };
                let saving = self.save();
                self.cx.is_at_end = earlier.scroll.is_at_end;
                let left = std::mem::replace(&mut self.current, earlier);
                self.unfinished.extend(left.screen.has_open_form().then_some(left));
                Task::batch([saving, self.current.show(&self.cx)])
            }
            Key::Next | Key::Previous | Key::Open | Key::Respond | Key::Repost | Key::Newest => {
                let task = self.current.screen.key(key);
                self.current.address(task)
            }
        }
    }

    fn switch(&mut self, route: Route) -> Task<Message> {
        self.origin = route.clone();
        let task = self.go(route);
        self.unfinished.extend(self.earlier.drain(..).filter(|visit| visit.screen.has_open_form()));
        task
    }

    fn go(&mut self, route: Route) -> Task<Message> {
        if route == self.current.route && matches!(route, Route::Chat(_)) {
            return Composer::focus();
        } else if route == self.current.route {
            return Task::batch([page::scroll_to(0.0), self.key(Key::Newest)]);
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
        Task::batch([saving, opening])
    }

    pub(super) fn view(&self) -> Element<'_, Message> {
        let Visit { number, screen, .. } = &self.current;
        let page = screen.view(&self.cx).map(|message| Message::Screen(*number, message));
        let back = (!self.earlier.is_empty()).then_some(Message::Key(Key::Back));
        let sidebar =
            sidebar::view(&self.cx.status, &self.cx.chats, &self.origin).map(Message::Switch);
        row![sidebar, page.view(screen.title(), back, Message::Scrolled)].into()
    }
}
