//! The screens. Each has its own state, message type and view, and knows nothing of the others.

mod bundle;
mod chat;
mod group;
mod home;
mod invites;
mod network;
mod new_chat;
mod people;
mod profile;
mod thread;
pub(super) mod welcome;

use cordial_core::{AgentId, BlockId, SpaceId};
use iced::Task;

use self::bundle::Bundle;
#[cfg(test)]
pub(super) use self::bundle::PATH_FIELDS;
use self::chat::Chat;
use self::group::Group;
#[cfg(test)]
pub(super) use self::group::RENAME_FIELD;
use self::home::Home;
#[cfg(test)]
pub(super) use self::invites::CODE_FIELD;
use self::network::Network;
#[cfg(test)]
pub(super) use self::new_chat::GROUP_NAME_FIELD;
use self::new_chat::NewChat;
use self::people::People;
use self::profile::Profile;
use self::thread::Thread;
use super::keys::{self, Key};
use super::widget::page::Page;
use crate::api::{Client, Error, Reply, Request, Status};

/// What every screen may use.
pub(super) struct Context {
    pub(super) client: Client,
    pub(super) status: Status,
    /// Whether the person may be in the middle of reading, so that nothing should move.
    pub(super) is_reading: bool,
    pub(super) is_focused: bool,
    /// Whether the end of the page is in sight.
    pub(super) is_at_end: bool,
    pub(super) chats: Vec<cordial_core::view::Chat>,
}

impl Context {
    pub(super) fn me(&self) -> AgentId {
        self.status.id
    }

    /// Asks the node, and turns its answer into a message.
    pub(super) fn ask<T, M>(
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
pub(super) enum Route {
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
}

/// What a screen wants after a message.
pub(super) enum Action<M> {
    Run(Task<M>),
    Go(Route),
}

impl<M: Send + 'static> Action<M> {
    pub(super) fn none() -> Self {
        Self::Run(Task::none())
    }

    pub(super) fn map<N: Send + 'static>(self, wrap: fn(M) -> N) -> Action<N> {
        match self {
            Self::Run(task) => Action::Run(task.map(wrap)),
            Self::Go(route) => Action::Go(route),
        }
    }
}

impl<M> From<Task<M>> for Action<M> {
    fn from(task: Task<M>) -> Self {
        Self::Run(task)
    }
}

pub(super) enum Screen {
    Home(Box<Home>),
    People(Box<People>),
    Profile(Box<Profile>),
    Thread(Box<Thread>),
    Chat(Box<Chat>),
    Group(Box<Group>),
    NewChat(Box<NewChat>),
    Bundle(Box<Bundle>),
    Network(Box<Network>),
    Keys,
}

#[derive(Clone, Debug)]
pub(super) enum Message {
    Home(home::Message),
    People(people::Message),
    Profile(profile::Message),
    Thread(thread::Message),
    Chat(chat::Message),
    Group(group::Message),
    NewChat(new_chat::Message),
    Bundle(bundle::Message),
    Network(network::Message),
}

impl Message {
    /// A file has been dropped on the window. Only the screen that takes files acts on it.
    pub(super) fn dropped(path: std::path::PathBuf) -> Self {
        Self::Bundle(bundle::Message::Dropped(path))
    }
}

impl Screen {
    /// A screen that has yet to be refreshed.
    pub(super) fn open(route: Route, cx: &Context) -> (Self, Task<Message>) {
        match route {
            Route::Home => {
                let (home, task) = Home::new(cx);
                (Self::Home(home.into()), task.map(Message::Home))
            }
            Route::Thread { id, respond } => {
                let (thread, task) = Thread::new(id, respond, cx);
                (Self::Thread(thread.into()), task.map(Message::Thread))
            }
            Route::People(code) => (Self::People(People::new(code).into()), Task::none()),
            Route::Profile(agent) => (Self::Profile(Profile::new(agent).into()), Task::none()),
            Route::Chat(id) => {
                let (chat, task) = Chat::new(id, cx);
                (Self::Chat(chat.into()), task.map(Message::Chat))
            }
            Route::Group(id) => (Self::Group(Group::new(id).into()), Task::none()),
            Route::NewChat => (Self::NewChat(NewChat::new().into()), Task::none()),
            Route::Bundle(friend) => {
                let (bundle, task) = Bundle::new(friend, cx);
                (Self::Bundle(bundle.into()), task.map(Message::Bundle))
            }
            Route::Network => (Self::Network(Box::default()), Task::none()),
            Route::Keys => (Self::Keys, Task::none()),
        }
    }

    pub(super) fn title(&self) -> &str {
        match self {
            Self::Home(_) => "Home",
            Self::People(_) => "People",
            Self::Profile(_) => "Profile",
            Self::Thread(_) => "Thread",
            Self::Chat(chat) => chat.title(),
            Self::Group(_) => "Group details",
            Self::NewChat(_) => "New chat",
            Self::Bundle(_) => "Messages by file",
            Self::Network(_) => "Network",
            Self::Keys => "Keyboard",
        }
    }

    /// Asks the node again for what is on show.
    pub(super) fn refresh(&mut self, cx: &Context) -> Task<Message> {
        match self {
            Self::Home(home) => home.refresh(cx).map(Message::Home),
            Self::People(_) => People::refresh(cx).map(Message::People),
            Self::Profile(profile) => profile.refresh(cx).map(Message::Profile),
            Self::Thread(thread) => thread.refresh(cx).map(Message::Thread),
            Self::Chat(chat) => chat.refresh(cx).map(Message::Chat),
            Self::Group(group) => group.refresh(cx).map(Message::Group),
            Self::NewChat(_) => NewChat::refresh(cx).map(Message::NewChat),
            Self::Network(_) => Network::refresh(cx).map(Message::Network),
            Self::Bundle(_) | Self::Keys => Task::none(),
        }
    }

    /// Whether something is typed that only this screen holds. Composers save their own drafts.
    pub(super) fn has_open_form(&self) -> bool {
        match self {
            Self::People(people) => !people.invites.code.is_empty(),
            Self::Profile(profile) => profile.form.is_some(),
            Self::Group(group) => group.new_name.is_some(),
            Self::NewChat(new) => new.form.is_some() || !new.invites.code.is_empty(),
            Self::Network(network) => network.typed.iter().any(Option::is_some),
            _ => false,
        }
    }

    /// Saves whatever is being typed.
    pub(super) fn save<M: Send + 'static>(&mut self, cx: &Context) -> Task<M> {
        match self {
            Self::Home(home) => home.composer.save(cx),
            Self::Thread(thread) => thread.composer.save(cx),
            Self::Chat(chat) => chat.composer.save(cx),
            _ => Task::none(),
        }
    }

    pub(super) fn key(&mut self, key: Key) -> Task<Message> {
        match self {
            Self::Home(home) => home.key(key).map(Message::Home),
            Self::Profile(profile) => profile.key(key).map(Message::Profile),
            Self::Thread(thread) => thread.key(key).map(Message::Thread),
            Self::Chat(chat) => chat.key(key).map(Message::Chat),
            _ => Task::none(),
        }
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        match (self, message) {
            (Self::Home(home), Message::Home(message)) => {
                home.update(message, cx).map(Message::Home)
            }
            (Self::People(people), Message::People(message)) => {
                people.update(message, cx).map(Message::People)
            }
            (Self::Profile(profile), Message::Profile(message)) => {
                profile.update(message, cx).map(Message::Profile)
            }
            (Self::Thread(thread), Message::Thread(message)) => {
                thread.update(message, cx).map(Message::Thread)
            }
            (Self::Chat(chat), Message::Chat(message)) => {
                chat.update(message, cx).map(Message::Chat)
            }
            (Self::Group(group), Message::Group(message)) => {
                group.update(message, cx).map(Message::Group)
            }
            (Self::NewChat(new), Message::NewChat(message)) => {
                new.update(message, cx).map(Message::NewChat)
            }
            (Self::Bundle(bundle), Message::Bundle(message)) => {
                bundle.update(message, cx).map(Message::Bundle)
            }
            (Self::Network(network), Message::Network(message)) => {
                network.update(message, cx).map(Message::Network)
            }
            _ => Action::none(),
        }
    }

    pub(super) fn view<'a>(&'a self, cx: &'a Context) -> Page<'a, Message> {
        match self {
            Self::Home(home) => home.view(cx).map(Message::Home),
            Self::People(people) => people.view(cx).map(Message::People),
            Self::Profile(profile) => profile.view(cx).map(Message::Profile),
            Self::Thread(thread) => thread.view(cx).map(Message::Thread),
            Self::Chat(chat) => chat.view(cx).map(Message::Chat),
            Self::Group(group) => group.view(cx).map(Message::Group),
            Self::NewChat(new) => new.view(cx).map(Message::NewChat),
            Self::Bundle(bundle) => bundle.view().map(Message::Bundle),
            Self::Network(network) => network.view(cx).map(Message::Network),
            Self::Keys => Page::new(keys::list()),
        }
    }
}
