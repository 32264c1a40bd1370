//! The first run, which asks for a name and nothing else.

use iced::widget::{Id, center, column, container, operation};
use iced::{Center, Element, Fill, Task};

use crate::Home;
use crate::api::Error;
use crate::gui::theme::style::Ink;
use crate::gui::theme::{size, space};
use crate::gui::widget::{Icon, body, field, heading, icon, panel, primary, problem, small};

pub(in crate::gui) const NAME_FIELD: Id = Id::new("name");

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Typed(String),
    Start,
    Made(Result<(), Error>),
}

#[derive(Default)]
pub(in crate::gui) struct Welcome {
    name: String,
    is_making: bool,
    error: Option<Error>,
}

impl Welcome {
    pub(in crate::gui) fn new() -> (Self, Task<Message>) {
        (Self::default(), operation::focus(NAME_FIELD))
    }

    pub(in crate::gui) fn update(&mut self, message: Message, home: &Home) -> Task<Message> {
        match message {
            Message::Typed(name) => (self.name, self.error) = (name, None),
            Message::Made(result) => (self.is_making, self.error) = (false, result.err()),
            Message::Start if self.is_making => {}
            Message::Start => {
                self.is_making = true;
                let (home, name) = (home.clone(), self.name.clone());
                return Task::perform(
                    async move { home.init(&name).await.map(drop) },
                    Message::Made,
                );
            }
        }
        Task::none()
    }

    pub(in crate::gui) fn view(&self) -> Element<'_, Message> {
        let start = primary(if self.is_making { "Setting up…" } else { "Start" });
        let form = column![
            heading("What should your friends call you?"),
            field("Your name", &self.name)
                .id(NAME_FIELD)
                .on_input(Message::Typed)
                .on_submit(Message::Start),
            self.error.as_ref().map(|error| problem(&error.message)),
            container(
                start.on_press_maybe((!self.name.trim().is_empty()).then_some(Message::Start))
            )
            .align_right(Fill),
        ];
        let content = column![
            icon(Icon::Sprout).size(2.0 * size::TITLE).style(Ink::Accent.style()),
            heading("Welcome to Cordial").size(size::TITLE),
            body("Your posts go from friend to friend, with no server or company in between.")
                .style(Ink::Muted.style())
                .center(),
            panel(form.spacing(space::M)),
            small("No account, no password: your profile lives on this computer.").center(),
        ];
        center(content.spacing(space::L).align_x(Center).max_width(420)).padding(space::XL).into()
    }
}
