//! What every screen is given, and what it can ask for in return.

use cordial_core::view::{Chat, Message};
use cordial_core::{AgentId, BlockId, SpaceId};
use iced::Task;

use crate::api::{Client, Error, Reply, Request, Settings, Status};
use crate::gui::intent::Intent;

/// What every screen may use.
pub(in crate::gui) struct Context {
    pub(in crate::gui) home: crate::Home,
    pub(in crate::gui) client: Client,
    pub(in crate::gui) status: Status,
    /// Whether the person may be in the middle of reading, so that nothing should move.
    pub(in crate::gui) is_reading: bool,
    pub(in crate::gui) is_focused: bool,
    /// Whether the end of the page is in sight.
    pub(in crate::gui) is_at_end: bool,
    pub(in crate::gui) chats: Vec<Chat>,
    pub(in crate::gui) settings: Settings,
    /// Those who are muted or blocked.
    pub(in crate::gui) silenced: Vec<AgentId>,
    pub(in crate::gui) unread_notifications: usize,
}

impl Context {
    pub(in crate::gui) fn me(&self) -> AgentId {
        self.status.id
    }

    /// Asks the node, and turns its answer into a message.
    pub(in crate::gui) fn ask<T, M>(
        &self,
        request: Request,
        then: impl FnOnce(Result<T, Error>) -> M + Send + 'static,
    ) -> Task<M>
    where
        T: TryFrom<Reply, Error = Error> + Send + 'static,
        M: Send + 'static,
    {
        let client = self.client.clone();
        Task::perform(async move { client.ask(request).await }, then)
    }
}

/// A place that the window can show.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::gui) enum Route {
    Home,
    /// With an invite to offer for accepting, if there is one.
    People(Option<String>),
    Profile(AgentId),
    Thread {
        id: BlockId,
        respond: bool,
    },
    Chat(SpaceId),
    /// A group's details.
    Group(SpaceId),
    NewChat,
    /// Swapping messages with this friend by file.
    Bundle(AgentId),
    Network,
    Keys,
    /// A chat, at this message.
    Line(SpaceId, BlockId),
    Notifications,
    Search,
    /// Search, with this typed.
    SearchFor(String),
    Tag(String),
    Settings,
    Devices,
    /// The recovery phrase, the passphrase, backups and checks.
    Safety,
    /// With a payment to this friend begun, if one is given.
    Wallet(Option<AgentId>),
}

impl Route {
    /// Where a message is read among its neighbours.
    pub(in crate::gui) fn to(message: &Message) -> Self {
        let id = message.id;
        message.space.id.map_or(Self::Thread { id, respond: false }, |chat| Self::Line(chat, id))
    }

    /// The same, without an invite, which is only offered on the way in.
    pub(in crate::gui) fn place(&self) -> Self {
        if let Self::People(_) = self { Self::People(None) } else { self.clone() }
    }
}

/// What a screen wants after a message.
pub(in crate::gui) enum Action<M> {
    Run(Task<M>),
    Go(Route),
    Intend(Intent),
}

impl<M: Send + 'static> Action<M> {
    pub(in crate::gui) fn none() -> Self {
        Self::Run(Task::none())
    }

    pub(in crate::gui) fn map<N: Send + 'static>(self, wrap: fn(M) -> N) -> Action<N> {
        match self {
            Self::Run(task) => Action::Run(task.map(wrap)),
            Self::Go(route) => Action::Go(route),
            Self::Intend(intent) => Action::Intend(intent),
        }
    }
}

impl<M> From<Task<M>> for Action<M> {
    fn from(task: Task<M>) -> Self {
        Self::Run(task)
    }
}
