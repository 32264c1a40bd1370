//! The window once there is a profile: the sidebar, the trail of screens that Back retraces, and
//! whatever stands in front of them.

mod intents;
mod trail;

use std::path::PathBuf;

use cordial_core::SpaceId;
use cordial_core::view::{Chat, Message as Said, Notifications, Person};
use iced::widget::{bottom_center, container, row, stack};
use iced::{Element, Task};

use self::trail::Visit;
use super::desktop::alerts::Lookout;
use super::dialog::{self, Dialog};
use super::intent::Intent;
use super::keys::Key;
use super::screen::{self, Action, Context, Route};
use super::theme::{size, space, style};
use super::widget::page::Scroll;
use super::widget::{inert, plain};
use super::{pictures, sidebar};
use crate::api::{Client, Error, Request, Revision, Settings, Status};

/// How far above the window's foot a toast stands, which clears a composer.
const TOAST_HEIGHT: f32 = 120.0;

#[derive(Clone, Debug)]
pub(super) enum Message {
    /// For the visit with this number, which may be over by now.
    Screen(u64, screen::Message),
    Dialog(dialog::Message),
    /// Starts a new trail.
    Switch(Route),
    Key(Key),
    /// A text field has taken an Escape.
    Escaped,
    Scrolled(Scroll),
    Focused(bool),
    Dropped(PathBuf),
    /// The files that were chosen for this screen, if the desktop has a dialog for that.
    Chosen(Route, Option<Vec<PathBuf>>),
    /// The message that an intent is about.
    Found(Intent, Result<Box<Said>, Error>),
    /// Says something for a moment, if there is anything to say.
    Toast(Option<String>),
    /// The toast with this number has had its time.
    ToastOver(u64),
    Changed(Revision),
    Status(Result<Box<Status>, Error>),
    Settings(Result<Settings, Error>),
    Silenced(Result<Vec<Person>, Error>),
    Chats(Result<Vec<Chat>, Error>),
    Notifications(Result<Notifications, Error>),
    /// The person closes the window, and there is no tray.
    AskAboutClosing,
    /// These two are for the app.
    Hide,
    Quit,
}

pub(super) struct Shell {
    pub(super) cx: Context,
    pub(super) lookout: Lookout,
    people_revision: Option<u64>,
    /// Where the trail began, which the sidebar shows.
    origin: Route,
    current: Visit,
    earlier: Vec<Visit>,
    /// Screens that were left with a form half filled in, to come back to as they were, or with a
    /// composer at work, until that is done.
    unfinished: Vec<Visit>,
    visits: u64,
    dialog: Option<Dialog>,
    /// With its number.
    toast: (u64, Option<String>),
}

impl Shell {
    pub(super) fn new(
        (home, client): (crate::Home, Client),
        status: Status,
        settings: Settings,
        route: Route,
    ) -> (Self, Task<Message>) {
        let (is_reading, is_focused, is_at_end) = (true, true, true);
        let cx = Context {
            home,
            client,
            status,
            is_reading,
            is_focused,
            is_at_end,
            chats: Vec::new(),
            settings,
            silenced: Vec::new(),
            unread_notifications: 0,
        };
        let (current, task) = Visit::begin(0, route, &cx);
        let origin = current.route.clone();
        (
            Self {
                cx,
                lookout: Lookout::default(),
                people_revision: None,
                origin,
                current,
                earlier: Vec::new(),
                unfinished: Vec::new(),
                visits: 0,
                dialog: None,
                toast: (0, None),
            },
            task,
        )
    }

    /// Goes on with another node, keeping all that is on show and typed.
    pub(super) fn reconnect(&mut self, client: Client) {
        (self.cx.client, self.people_revision) = (client, None);
    }

    /// All that waits for the person, but for what is in muted chats.
    pub(super) fn unread(&self) -> usize {
        let in_chats = self.cx.chats.iter().filter(|chat| !chat.muted).map(|chat| chat.unread);
        in_chats.sum::<usize>() + self.cx.unread_notifications + self.cx.status.requests
    }

    pub(super) fn title(&self) -> String {
        let unread = crate::words::unread(self.unread()).map(|count| format!("({count}) "));
        format!(
            "{}{} – {} – Cordial",
            unread.unwrap_or_default(),
            self.current.screen.title(),
            self.cx.status.name
        )
    }

    pub(super) fn is_sending(&mut self) -> bool {
        let visits = self.earlier.iter_mut().chain(&mut self.unfinished);
        visits.chain([&mut self.current]).any(|visit| visit.screen.is_sending())
    }

    /// Saves every draft that is not known to be saved.
    pub(super) fn save(&mut self) -> Task<Message> {
        let visits = self.earlier.iter_mut().chain(&mut self.unfinished).chain([&mut self.current]);
        Task::batch(visits.map(|visit| {
            let saving = visit.screen.save(&self.cx);
            visit.address(saving)
        }))
    }

    pub(super) fn update(&mut self, message: Message) -> Task<Message> {
        self.cx.is_reading = self.cx.is_focused || self.current.scroll.offset > 0.0;
        match message {
            Message::Screen(number, message) => return self.tell(number, Some(message)),
            Message::Dialog(message) => return self.converse(message),
            Message::Switch(Route::Keys) => return self.go(Route::Keys),
            Message::Switch(route) => {
                self.dialog = None;
                return self.switch(route);
            }
            Message::Key(key) => return self.key(key),
            Message::Escaped => return self.converse(dialog::Message::Close),
            Message::Dropped(path) => return self.take_files(vec![path]),
            Message::Chosen(route, Some(paths)) => return self.take_chosen(route, paths),
            Message::Chosen(_, None) => return self.open(Dialog::Path(String::new())),
            Message::Found(intent, found) => return self.intend_for(intent, found),
            Message::Toast(words) => return words.map_or_else(Task::none, |words| self.say(words)),
            Message::ToastOver(number) => _ = self.toast.1.take_if(|_| number == self.toast.0),
            Message::AskAboutClosing => return self.open(Dialog::Closing(false)),
            Message::Changed(revision) => return self.refresh(revision),
            Message::Scrolled(scroll) => {
                (self.current.scroll, self.cx.is_at_end) = (scroll, scroll.is_at_end)
            }
            Message::Focused(is_focused) => {
                self.cx.is_focused = is_focused;
                if is_focused && self.current.route == Route::Notifications {
                    return self.current.refresh(&self.cx);
                }
            }
            Message::Status(Ok(status)) => {
                if status.requests > self.cx.status.requests {
                    self.lookout.request(&self.cx);
                }
                self.cx.status = *status;
            }
            Message::Settings(Ok(settings)) => self.cx.settings = settings,
            Message::Silenced(Ok(people)) => {
                self.cx.silenced = people.iter().map(|it| it.id).collect()
            }
            Message::Chats(Ok(chats)) => {
                self.cx.chats = chats;
                self.lookout.chats(&self.cx, self.watched());
            }
            Message::Notifications(Ok(page)) => {
                self.cx.unread_notifications = page.unread;
                self.lookout.notifications(&self.cx, page.items.first());
            }
            // The node has stopped, which the app hears of by itself.
            Message::Status(Err(_))
            | Message::Settings(Err(_))
            | Message::Silenced(Err(_))
            | Message::Chats(Err(_))
            | Message::Notifications(Err(_)) => {}
            Message::Hide | Message::Quit => self.dialog = None,
        }
        Task::none()
    }

    fn refresh(&mut self, revision: Revision) -> Task<Message> {
        pictures::try_again();
        let mut tasks = vec![self.cx.ask(Request::Status, |it| Message::Status(it.map(Box::new)))];
        if self.people_revision.replace(revision.people) != Some(revision.people) {
            tasks.push(self.cx.ask(Request::Settings, Message::Settings));
            tasks.push(self.cx.ask(Request::Silenced, Message::Silenced));
        }
        tasks.push(self.cx.ask(Request::Chats, Message::Chats));
        tasks.push(
            self.cx.ask(Request::Notifications { from: None, limit: 1 }, Message::Notifications),
        );
        tasks.push(self.current.refresh(&self.cx));
        tasks.extend(
            self.dialog.as_ref().map(|dialog| dialog.refresh(&self.cx).map(Message::Dialog)),
        );
        Task::batch(tasks)
    }

    /// The chat that the person is looking at.
    fn watched(&self) -> Option<SpaceId> {
        match self.current.route {
            Route::Chat(chat) | Route::Line(chat, _) if self.cx.is_focused => Some(chat),
            _ => None,
        }
    }

    /// Hands a message to the visit with this `number`, and does what it asks.
    fn tell(&mut self, number: u64, message: Option<screen::Message>) -> Task<Message> {
        let visits = self.earlier.iter_mut().chain(&mut self.unfinished);
        let visit = visits.chain([&mut self.current]).find(|visit| visit.number == number);
        let Some((visit, message)) = visit.zip(message) else {
            return Task::none();
        };
        let intent = match visit.screen.update(message, &self.cx) {
            Action::Run(task) => {
                let task = visit.address(task);
                self.unfinished
                    .retain_mut(|it| !it.screen.has_composer() || it.screen.has_open_form());
                return task;
            }
            Action::Go(route) => Intent::Go(route),
            Action::Intend(intent) => intent,
        };
        self.intend(intent)
    }

    fn take_files(&mut self, paths: Vec<PathBuf>) -> Task<Message> {
        let message = self.current.screen.dropping(paths);
        self.tell(self.current.number, message)
    }

    /// The window can be used while the desktop's dialog is open, and a picture that was meant for a
    /// chat must not land in a post.
    fn take_chosen(&mut self, route: Route, paths: Vec<PathBuf>) -> Task<Message> {
        if route == self.current.route || paths.is_empty() {
            return self.take_files(paths);
        }
        // Its draft is read first, since attaching saves at once and could overwrite it.
        self.intend(Intent::Go(route.clone()))
            .chain(Task::done(Message::Chosen(route, Some(paths))))
    }

    /// In a narrow window, the sidebar has only signs.
    pub(super) fn view(&self, is_narrow: bool) -> Element<'_, Message> {
        let Visit { number, screen, .. } = &self.current;
        let page = screen.view(&self.cx).map(|message| Message::Screen(*number, message));
        let back = (!self.earlier.is_empty()).then_some(Message::Key(Key::Back));
        let sidebar =
            if is_narrow { sidebar::narrow } else { sidebar::view }(&self.cx, &self.origin);
        // Each place in the sidebar has a key of its own, so Tab begins in the page.
        let base = row![
            inert(sidebar.map(Message::Switch), true),
            page.view(screen.title(), back, Message::Scrolled)
        ];
        let toast = self.toast.1.as_ref().map(|words| {
            let toast = container(plain(words, size::BODY))
                .padding([space::S, space::L])
                .style(style::tooltip);
            bottom_center(toast).padding([TOAST_HEIGHT, space::XL])
        });
        let dialog = self.dialog.as_ref().map(|dialog| dialog.view(&self.cx).map(Message::Dialog));
        stack![inert(base, self.dialog.is_some()), dialog, toast].into()
    }
}
