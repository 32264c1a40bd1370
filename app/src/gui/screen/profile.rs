//! A person's profile: who they are, the user's relationship with them, and their posts.

use std::path::PathBuf;

use cordial_core::view::{Chat, Person};
use cordial_core::{AgentId, ProfileChange};
use iced::widget::{self, column, operation, row};
use iced::{Center, Element, Fill, Task};

use super::contact_settings::{self, ContactControls};
use super::people::{follow_button, message_button, relationship};
use super::{Action, Context, Route};
use crate::api::{Client, Error, Id, Original, Request};
use crate::gui::intent::Intent;
use crate::gui::keys::Key;
use crate::gui::theme::{size, space, style};
use crate::gui::widget::page::Page;
use crate::gui::widget::timeline::{self, Source, Timeline};
use crate::gui::widget::{
    Icon, avatar, avatar_with_presence, button, chat_avatar, empty, field, loading, name, panel,
    primary, problem, prose, quiet, secondary, small, warning,
};
use crate::words;

const AVATAR: f32 = 64.0;
const NAME_FIELD: widget::Id = widget::Id::new("name");
const ABOUT_FIELD: widget::Id = widget::Id::new("about");

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Loaded(Result<Box<Person>, Error>),
    Follow,
    Intend(Intent),
    /// Opens, changes or closes the form.
    Edit(Option<Form>),
    Save,
    Done(Result<Id, Error>),
    Go(Route),
    Picture(Picture),
    ContactSetting(contact_settings::Message),
    Timeline(timeline::Message),
}

#[derive(Clone, Debug)]
pub(in crate::gui) struct Form {
    name: String,
    about: String,
    picture: Picture,
}

/// What saving the form does to the user's picture.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::gui) enum Picture {
    Kept,
    Removed,
    New(PathBuf),
}

pub(in crate::gui) struct Profile {
    agent: AgentId,
    person: Option<Box<Person>>,
    pub(super) form: Option<Form>,
    pub(super) controls: ContactControls,
    is_saving: bool,
    error: Option<Error>,
    timeline: Timeline,
}

impl Profile {
    pub(super) fn new(agent: AgentId) -> Self {
        Self {
            agent,
            person: None,
            form: None,
            controls: ContactControls::default(),
            is_saving: false,
            error: None,
            timeline: Timeline::new(Source::Author(agent)),
        }
    }

    pub(super) fn refresh(&mut self, cx: &Context) -> Task<Message> {
        let person = cx.ask(Request::Person(self.agent.to_string()), |person| {
            Message::Loaded(person.map(Box::new))
        });
        Task::batch([person, self.timeline.refresh(cx).map(Message::Timeline)])
    }

    pub(super) fn key(&mut self, key: Key) -> Task<Message> {
        self.timeline.key(key).map(Message::Timeline)
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        self.is_saving &= !matches!(message, Message::Done(_));
        match message {
            Message::Loaded(Ok(person)) => self.person = Some(person),
            Message::Loaded(Err(error)) | Message::Done(Err(error)) => self.error = Some(error),
            Message::Done(Ok(_)) => (self.form, self.error) = (None, None),
            Message::Follow => {
                return cx.ask(Request::Follow(self.agent.to_string()), Message::Done).into();
            }
            Message::Edit(form) => {
                self.error = None;
                if std::mem::replace(&mut self.form, form).is_none() {
                    return operation::focus(NAME_FIELD).into();
                }
            }
            Message::Save => {
                let Some(form) = self.form.clone() else { return Action::none() };
                self.is_saving = true;
                return Task::perform(
                    save(cx.client.clone(), form, cx.status.restoring),
                    Message::Done,
                )
                .into();
            }
            Message::Intend(intent) => return Action::Intend(intent),
            Message::Picture(picture) => {
                self.form = self.form.take().map(|form| Form { picture, ..form });
                self.error = None;
            }
            Message::ContactSetting(message) => {
                return self
                    .controls
                    .update(message, self.agent.to_string(), cx)
                    .map(Message::ContactSetting)
                    .into();
            }
            Message::Go(route) => return Action::Go(route),
            Message::Timeline(message) => {
                return self.timeline.update(message, cx).map(Message::Timeline);
            }
        }
        Action::none()
    }

    pub(super) fn view<'a>(&'a self, cx: &'a Context) -> Page<'a, Message> {
        let error = self.error.as_ref().map(|error| problem(error.cause()));
        let Some(person) = &self.person else {
            return Page::new(error.unwrap_or_else(|| loading("Loading…")));
        };
        let is_me = person.id == cx.me();
        let top = self.form.as_ref().map_or_else(
            || introduction(person, is_me),
            |it| form(it, person, self.is_saving, cx.status.restoring),
        );
        let contact_settings =
            (!is_me).then(|| self.controls.view(person).map(Message::ContactSetting));
        let posts = if person.blocked {
            empty(Icon::Ban, "Blocked", "You see nothing that they write.", None)
        } else if !self.timeline.is_empty() {
            self.timeline.view(cx.me()).map(Message::Timeline)
        } else if is_me {
            empty(
                Icon::Feather,
                "No posts yet",
                "What you post and repost appears here.",
                Some(("Write a post", Message::Go(Route::Home))),
            )
        } else if person.following {
            empty(
                Icon::Feather,
                "No posts yet",
                format!("What {} posts appears here once it reaches you.", person.name),
                None,
            )
        } else {
            let explanation = format!(
                "Follow {} to get their posts through friends you have in common.",
                person.name
            );
            empty(Icon::Feather, "You do not follow them", explanation, None)
        };
        let body = column![
            panel(column![top, contact_settings, error].spacing(space::S)),
            words::fork_warning(person).map(warning),
            groups(cx.chats.iter().filter(|chat| chat.public && chat.with == Some(person.id))),
            posts
        ];
        Page {
            news: self.timeline.news().map(|news| news.map(Message::Timeline)),
            ..Page::new(body.spacing(space::L))
        }
    }
}

fn introduction(person: &Person, is_me: bool) -> Element<'_, Message> {
    let (relationship, button) = if is_me {
        let form =
            Form { name: person.name.clone(), about: person.about.clone(), picture: Picture::Kept };
        (
            small("This is you").into(),
            secondary("Edit profile").on_press(Message::Edit(Some(form))).into(),
        )
    } else {
        (relationship(person), follow_button(person, Message::Follow, Message::Intend))
    };
    let button: Element<'_, Message> = button;
    let write = message_button(person).map(|write| write.map(Message::Go));
    let own_name =
        person.nickname.as_ref().map(|_| small(format!("Calls themselves {}", person.own_name)));
    let who = column![
        name(&person.label, size::HEADING),
        own_name,
        words::former_names(person).map(small),
        relationship
    ]
    .width(Fill);
    let top = row![avatar_with_presence(person, AVATAR), who, write, button]
        .spacing(space::M)
        .align_y(Center);
    let by_file = (person.following && !is_me).then(|| {
        quiet(Icon::Usb, "Swap messages by file").on_press(Message::Go(Route::Bundle(person.id)))
    });
    let absence =
        super::network::absence(person).filter(|_| words::is_unexpectedly_offline(person));
    column![top, (!person.about.is_empty()).then(|| prose(&person.about)), absence, by_file]
        .spacing(space::M)
        .into()
}

/// The public groups that someone has founded, which their followers can read.
fn groups<'a>(groups: impl Iterator<Item = &'a Chat>) -> Option<Element<'a, Message>> {
    let group = |chat: &'a Chat| {
        let about =
            column![name(&chat.name, size::BODY), small(words::sentence(&words::kind_of(chat)))];
        let line = row![chat_avatar(chat, AVATAR / 2.0), about].spacing(space::M).align_y(Center);
        let card = button(line).padding([space::S, space::L]).width(Fill).style(style::card(false));
        card.on_press(Message::Go(Route::Chat(chat.id))).into()
    };
    let groups: Vec<_> = groups.take(timeline::PAGE).map(group).collect();
    (!groups.is_empty()).then(|| widget::Column::with_children(groups).spacing(space::XS).into())
}

async fn save(
    client: Client,
    Form { name, about, picture }: Form,
    is_anew: bool,
) -> Result<Id, Error> {
    let mut change = match picture {
        Picture::New(path) => {
            ProfileChange::picture(Some(client.avatar(Original::File(path)).await?))
        }
        Picture::Removed => ProfileChange::picture(None),
        Picture::Kept => ProfileChange::default(),
    };
    if is_anew {
        client.ask(Request::BeginProfile(name.clone())).await?;
    }
    (change.name, change.about) = (Some(name), Some(about));
    client.ask(Request::SetProfile(change)).await
}

fn form<'a>(form: &'a Form, me: &Person, is_saving: bool, is_anew: bool) -> Element<'a, Message> {
    let undo = |label| quiet(Icon::X, label).on_press(Message::Picture(Picture::Kept));
    let (shown, change, button) = match &form.picture {
        Picture::Kept => {
            let remove = quiet(Icon::X, "Remove it").on_press(Message::Picture(Picture::Removed));
            (me.picture, None, me.picture.map(|_| remove))
        }
        Picture::Removed => (None, None, Some(undo("Keep the old one"))),
        Picture::New(path) => {
            let name = Original::File(path.clone()).name();
            (
                me.picture,
                Some(small(format!("Saving makes {name} your picture."))),
                Some(undo("Not that one")),
            )
        }
    };
    let picture = row![
        avatar((me.id, &me.name, shown), AVATAR),
        secondary("Choose a picture").on_press(Message::Intend(Intent::ChooseFiles)),
        button,
    ];
    let name = field("Your name", &form.name)
        .id(NAME_FIELD)
        .on_input(|name| Message::Edit(Some(Form { name, ..form.clone() })));
    let about = field("A few words about you", &form.about)
        .id(ABOUT_FIELD)
        .on_input(|about| Message::Edit(Some(Form { about, ..form.clone() })));
    let buttons = row![
        small("Your followers see all three.").width(Fill),
        secondary("Cancel").on_press(Message::Edit(None)),
        primary(if is_saving {
            "Saving…"
        } else if is_anew {
            "Begin anew"
        } else {
            "Save"
        })
        .on_press_maybe((!is_saving).then_some(Message::Save)),
    ];
    column![
        is_anew.then(|| warning(words::safety::BEGINNING_ANEW.into())),
        picture.spacing(space::M).align_y(Center),
        change,
        small("Name"),
        name.on_submit(Message::Save),
        small("About"),
        about.on_submit(Message::Save),
        buttons.spacing(space::S).align_y(Center),
    ]
    .spacing(space::S)
    .into()
}
