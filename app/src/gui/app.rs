//! The program's life: finding or starting the node, the first run, the window's coming and going,
//! and quitting.

use std::time::Duration;

use iced::futures::{Stream, stream};
use iced::task::Handle;
use iced::widget::{center, operation};
use iced::{Element, Event, Subscription, Task, Theme, event, system, window};

use super::desktop::Summons;
use super::entrance::{self, Entrance};
use super::frame::{self, Frame};
use super::keys::Key;
use super::screen::Route;
use super::shell::{self, Shell};
use super::widget::{composing, loading};
use super::{pictures, theme};
use crate::api::{
    Client, Closing, Error, Preferences, Request, Revision, Settings, Status, Updates,
};
use crate::{Home, Session, signals};

/// During a catch-up the node changes far more often than is worth drawing.
const BETWEEN_REFRESHES: Duration = Duration::from_millis(100);
/// How often "5 min ago" is looked at again.
const CLOCK_TICK: Duration = Duration::from_secs(60);

pub(super) enum Message {
    Open,
    Opened(Result<Box<(Session, Status, Settings)>, Error>),
    /// The node has stopped. If it was another process's, we take over.
    Lost,
    Entrance(entrance::Message),
    Shell(shell::Message),
    Frame(frame::Message),
    Summons(Summons),
    /// Something has changed that only drawing reads.
    Tick,
    /// The person closes the window, which need not be quitting.
    Close,
    Quit,
}

#[derive(PartialEq)]
enum Stage {
    Running,
    /// Quitting waits for messages on their way to the node: one that is refused becomes a draft.
    Finishing,
    Closing,
}

pub(super) struct App {
    home: Home,
    /// An invite that the window was opened with.
    link: Option<String>,
    session: Option<Session>,
    /// What stands in front of the shell, if anything.
    obstacle: Option<Entrance>,
    pub(super) shell: Option<Box<Shell>>,
    pub(super) frame: Frame,
    /// They hold until the node has said what they are now.
    first_preferences: Preferences,
    loading_pictures: Option<Handle>,
    stage: Stage,
}

impl App {
    pub(super) fn new(home: Home, link: Option<String>) -> (Self, Task<Message>) {
        let (frame, first_preferences) = (Frame::new(home.path()), Preferences::load(home.path()));
        let app = Self {
            home,
            link,
            session: None,
            obstacle: None,
            shell: None,
            frame,
            first_preferences,
            loading_pictures: None,
            stage: Stage::Running,
        };
        (app, Task::done(Message::Open))
    }

    fn preferences(&self) -> Preferences {
        self.shell.as_ref().map_or(self.first_preferences, |shell| shell.cx.settings.window)
    }

    pub(super) fn theme(&self) -> Theme {
        self.frame.theme(self.preferences().theme)
    }

    pub(super) fn scale(&self) -> f32 {
        f32::from(self.preferences().text_size) / 100.0
    }

    pub(super) fn title(&self) -> String {
        match (&self.obstacle, &self.shell) {
            (Some(entrance), _) => entrance.title().into(),
            (None, Some(shell)) => shell.title(),
            _ => "Cordial".into(),
        }
    }

    pub(super) fn update(&mut self, message: Message) -> Task<Message> {
        match message {
            Message::Entrance(entrance::Message::OpenWith(passphrase)) => {
                self.home = self.home.clone().with_passphrase(&passphrase);
                self.update(Message::Open)
            }
            Message::Entrance(entrance::Message::Open)
                if matches!(self.obstacle, Some(Entrance::Restore(_))) =>
            {
                self.home = self.home.clone().without_passphrase();
                self.update(Message::Open)
            }
            Message::Open | Message::Entrance(entrance::Message::Open) => {
                self.obstacle = None;
                Task::perform(connect(self.home.clone(), self.session.take()), Message::Opened)
            }
            Message::Opened(Ok(opened)) => self.opened(*opened),
            Message::Opened(Err(error)) => {
                let (entrance, task) = Entrance::after(error);
                self.obstacle = Some(entrance);
                self.frame.show(self.scale()).map(Message::Frame).chain(task.map(Message::Entrance))
            }
            Message::Lost if self.stage == Stage::Running => Task::done(Message::Open),
            Message::Entrance(message) => match &mut self.obstacle {
                Some(entrance) => entrance.update(message, &self.home).map(Message::Entrance),
                None => Task::none(),
            },
            Message::Shell(shell::Message::Key(key)) if self.obstacle.is_some() => match key {
                Key::NextField => operation::focus_next(),
                Key::PreviousField => operation::focus_previous(),
                Key::Quit => Task::done(Message::Quit),
                _ => Task::none(),
            },
            Message::Shell(shell::Message::Quit)
            | Message::Summons(Summons::Quit)
            | Message::Quit => self.quit(),
            Message::Shell(shell::Message::Hide) => {
                let hiding = self.frame.hide().map(Message::Frame);
                Task::batch([
                    self.save(),
                    self.tell(shell::Message::Hide),
                    self.tell(shell::Message::Focused(false)),
                    hiding,
                ])
            }
            Message::Shell(message) => self.tell(message),
            Message::Frame(message) => self.frame.update(message, self.scale()).map(Message::Frame),
            Message::Summons(Summons::Show(route)) => {
                if let (None, Some(Route::People(link))) = (&self.shell, &route) {
                    self.link.clone_from(link);
                }
                let going = route.map(|route| self.tell(shell::Message::Switch(route)));
                Task::batch(
                    going.into_iter().chain([self.frame.show(self.scale()).map(Message::Frame)]),
                )
            }
            Message::Close => Task::done(match self.preferences().on_close {
                _ if self.obstacle.is_some() || self.shell.is_none() => Message::Quit,
                _ if self.frame.has_tray() => Message::Shell(shell::Message::Hide),
                Closing::Background => Message::Shell(shell::Message::Hide),
                Closing::Quit => Message::Quit,
                _ => Message::Shell(shell::Message::AskAboutClosing),
            }),
            Message::Lost | Message::Tick => Task::none(),
        }
    }

    /// Asked a second time, it waits for no message.
    fn quit(&mut self) -> Task<Message> {
        match self.stage {
            Stage::Running if self.shell.as_mut().is_some_and(|shell| shell.is_sending()) => {
                self.stage = Stage::Finishing;
                Task::none()
            }
            Stage::Running | Stage::Finishing => {
                self.stage = Stage::Closing;
                let saving = Task::batch([self.save(), self.frame.leave().map(Message::Frame)]);
                saving.chain(Task::future(close(self.session.take())).discard()).chain(iced::exit())
            }
            Stage::Closing => Task::none(),
        }
    }

    fn save(&mut self) -> Task<Message> {
        self.shell.as_mut().map_or_else(Task::none, |shell| shell.save().map(Message::Shell))
    }

    /// Hands the shell a message, and lets the desktop know what has come of it.
    fn tell(&mut self, message: shell::Message) -> Task<Message> {
        let Some(shell) = &mut self.shell else { return Task::none() };
        let task = shell.update(message).map(Message::Shell);
        let announcing = self.frame.announce(shell.unread(), &mut shell.lookout.alerts);
        let is_finished = self.stage == Stage::Finishing && !shell.is_sending();
        let quitting = if is_finished { self.quit() } else { Task::none() };
        Task::batch([task, announcing.map(Message::Summons), quitting])
    }

    fn opened(
        &mut self,
        (session, status, settings): (Session, Status, Settings),
    ) -> Task<Message> {
        let client = session.client();
        self.session = Some(session);
        let changes = Task::run(revisions(client.clone()), |revision| {
            Message::Shell(shell::Message::Changed(revision))
        });
        let (pictures, loading) =
            Task::run(pictures::load(client.clone()), |()| Message::Tick).abortable();
        self.loading_pictures = Some(loading.abort_on_drop());
        let changes = Task::batch([changes.chain(Task::done(Message::Lost)), pictures]);
        if let Some(shell) = &mut self.shell {
            shell.reconnect(client);
            return changes;
        }
        let route = self.link.take().map_or(Route::Home, |link| Route::People(Some(link)));
        let (mut shell, showing) = Shell::new((self.home.clone(), client), status, settings, route);
        shell.cx.is_focused = !self.frame.is_hidden;
        self.shell = Some(shell.into());
        Task::batch([showing.map(Message::Shell), changes])
    }

    pub(super) fn view(&self) -> Element<'_, Message> {
        theme::build_for(&self.theme());
        composing(match (&self.obstacle, &self.shell) {
            (Some(entrance), _) => entrance.view().map(Message::Entrance),
            (None, Some(shell)) => {
                shell.view(self.frame.is_narrow(self.scale())).map(Message::Shell)
            }
            (None, None) => center(loading("Opening your profile…")).into(),
        })
    }

    pub(super) fn subscription(&self) -> Subscription<Message> {
        let events = event::listen_with(|event, status, _| {
            Some(Message::Shell(match (event, status) {
                (Event::Window(window::Event::CloseRequested), _) => return Some(Message::Close),
                (Event::Window(window::Event::Resized(size)), _) => {
                    return Some(Message::Frame(frame::Message::Resized(size)));
                }
                (Event::Window(window::Event::Closed), _) => {
                    return Some(Message::Frame(frame::Message::Closed));
                }
                (Event::Window(window::Event::Focused), _) => shell::Message::Focused(true),
                (Event::Window(window::Event::Unfocused), _) => shell::Message::Focused(false),
                (Event::Window(window::Event::FileDropped(path)), _) => {
                    shell::Message::Dropped(path)
                }
                (Event::Keyboard(event), event::Status::Ignored) => {
                    shell::Message::Key(Key::of(event)?)
                }
                (Event::Keyboard(event), _) => Key::of(event)
                    .filter(|key| *key == Key::Back)
                    .map(|_| shell::Message::Escaped)?,
                _ => return None,
            }))
        });
        let interrupted = Subscription::run(|| {
            stream::unfold((), async |()| {
                signals::interrupted().ok()?.await;
                Some((Message::Quit, ()))
            })
        });
        Subscription::batch([
            events,
            system::theme_changes().map(|mode| Message::Frame(frame::Message::Mode(mode))),
            interrupted,
            iced::time::every(CLOCK_TICK).map(|_| Message::Tick),
        ])
    }
}

async fn close(session: Option<Session>) -> Result<(), Error> {
    match session {
        Some(session) => session.close().await,
        None => Ok(()),
    }
}

/// Fails if the `earlier` session's node did, so that the person hears why before it starts again.
async fn connect(
    home: Home,
    earlier: Option<Session>,
) -> Result<Box<(Session, Status, Settings)>, Error> {
    close(earlier).await?;
    let session = home.go_online().await?;
    let status = session.client().ask(Request::Status).await?;
    let settings = session.client().ask(Request::Settings).await?;
    Ok(Box::new((session, status, settings)))
}

/// The node's revisions, until it stops.
fn revisions(client: Client) -> impl Stream<Item = Revision> {
    stream::unfold((client, None::<Updates>), async |(client, updates)| {
        let mut updates = match updates {
            None => client.updates().await.ok()?,
            Some(updates) => {
                tokio::time::sleep(BETWEEN_REFRESHES).await;
                updates
            }
        };
        Some((updates.next().await.ok()?, (client, Some(updates))))
    })
}
