//! The window's life: finding or starting the node, the first run, and closing.

use std::time::Duration;

use iced::futures::{Stream, stream};
use iced::widget::center;
use iced::{Element, Subscription, Task, keyboard, window};

use super::keys::Key;
use super::screen::Route;
use super::screen::welcome::{self, Welcome};
use super::shell::{self, Shell};
use super::widget::{Icon, empty, loading};
use crate::api::{Client, Error, Request, Revision, Status, Updates};
use crate::{Home, Session, signals};

/// During a catch-up the node changes far more often than is worth drawing.
const BETWEEN_REFRESHES: Duration = Duration::from_millis(100);
/// How often "5 min ago" is looked at again.
const CLOCK_TICK: Duration = Duration::from_secs(60);

pub(super) enum Message {
    Open,
    Opened(Result<Box<(Session, Status)>, Error>),
    /// The node has stopped. If it was another process's, we take over.
    Lost,
    Welcome(welcome::Message),
    Shell(shell::Message),
    Tick,
    Close,
}

pub(super) struct App {
    home: Home,
    /// An invite that the window was opened with.
    link: Option<String>,
    session: Option<Session>,
    /// What stands in front of the shell, if anything.
    obstacle: Option<Obstacle>,
    shell: Option<Box<Shell>>,
    is_closing: bool,
}

enum Obstacle {
    NoProfile(Welcome),
    Failed(Error),
}

impl App {
    pub(super) fn new(home: Home, link: Option<String>) -> (Self, Task<Message>) {
        (
            Self { home, link, session: None, obstacle: None, shell: None, is_closing: false },
            Task::done(Message::Open),
        )
    }

    pub(super) fn title(&self) -> String {
        match (&self.obstacle, &self.shell) {
            (Some(Obstacle::NoProfile(_)), _) => "Welcome – Cordial".into(),
            (None, Some(shell)) => shell.title(),
            _ => "Cordial".into(),
        }
    }

    pub(super) fn update(&mut self, message: Message) -> Task<Message> {
        match message {
            Message::Open | Message::Welcome(welcome::Message::Made(Ok(()))) => {
                self.obstacle = None;
                Task::perform(connect(self.home.clone(), self.session.take()), Message::Opened)
            }
            Message::Opened(Ok(opened)) => self.opened(opened.0, opened.1),
            Message::Opened(Err(error)) if error.code == Error::NO_PROFILE => {
                let (welcome, task) = Welcome::new();
                self.obstacle = Some(Obstacle::NoProfile(welcome));
                task.map(Message::Welcome)
            }
            Message::Opened(Err(error)) => {
                self.obstacle = Some(Obstacle::Failed(error));
                Task::none()
            }
            Message::Lost if !self.is_closing => Task::done(Message::Open),
            Message::Welcome(message) => match &mut self.obstacle {
                Some(Obstacle::NoProfile(welcome)) => {
                    welcome.update(message, &self.home).map(Message::Welcome)
                }
                _ => Task::none(),
            },
            Message::Shell(message) => self
                .shell
                .as_mut()
                .map_or_else(Task::none, |shell| shell.update(message).map(Message::Shell)),
            Message::Close if !self.is_closing => {
                self.is_closing = true;
                let saving = self.shell.as_mut().map_or_else(Task::none, |shell| shell.save());
                saving.chain(Task::future(close(self.session.take())).discard()).chain(iced::exit())
            }
            Message::Lost | Message::Close | Message::Tick => Task::none(),
        }
    }

    fn opened(&mut self, session: Session, status: Status) -> Task<Message> {
        let client = session.client();
        self.session = Some(session);
        let changes = Task::run(revisions(client.clone()), |revision| {
            Message::Shell(shell::Message::Changed(revision))
        });
        let changes = changes.chain(Task::done(Message::Lost));
        if let Some(shell) = &mut self.shell {
            shell.reconnect(client);
            return changes;
        }
        let route = self.link.take().map_or(Route::Home, |link| Route::People(Some(link)));
        let (shell, showing) = Shell::new(client, status, route);
        self.shell = Some(shell.into());
        Task::batch([showing.map(Message::Shell), changes])
    }

    pub(super) fn view(&self) -> Element<'_, Message> {
        match (&self.obstacle, &self.shell) {
            (Some(Obstacle::NoProfile(welcome)), _) => welcome.view().map(Message::Welcome),
            (Some(Obstacle::Failed(error)), _) => {
                let failure = empty(
                    Icon::CircleAlert,
                    "Cordial cannot use your profile",
                    &error.message,
                    Some(("Try again", ())),
                );
                center(failure.map(|()| Message::Open)).into()
            }
            (None, Some(shell)) => shell.view().map(Message::Shell),
            (None, None) => center(loading("Opening your profile…")).into(),
        }
    }

    pub(super) fn subscription(&self) -> Subscription<Message> {
        let window = window::events().filter_map(|(_, event)| match event {
            window::Event::CloseRequested => Some(Message::Close),
            window::Event::Focused => Some(Message::Shell(shell::Message::Focused(true))),
            window::Event::Unfocused => Some(Message::Shell(shell::Message::Focused(false))),
            window::Event::FileDropped(path) => Some(Message::Shell(shell::Message::Dropped(path))),
            _ => None,
        });
        let keys = keyboard::listen()
            .filter_map(|event| Key::of(event).map(|key| Message::Shell(shell::Message::Key(key))));
        let interrupted = Subscription::run(|| {
            stream::unfold((), async |()| {
                signals::interrupted().ok()?.await;
                Some((Message::Close, ()))
            })
        });
        Subscription::batch([
            window,
            keys,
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
async fn connect(home: Home, earlier: Option<Session>) -> Result<Box<(Session, Status)>, Error> {
    close(earlier).await?;
    let session = home.go_online().await?;
    let status = session.client().ask(Request::Status).await?;
    Ok(Box::new((session, status)))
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
