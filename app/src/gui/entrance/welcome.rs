//! The first run, which asks for a name and nothing else.

use iced::widget::{Column, Id, column, container, operation};
use iced::{Fill, Task};

use super::Message as Outer;
use crate::Home;
use crate::api::Error;
use crate::gui::theme::space;
use crate::gui::widget::{Icon, field, heading, panel, primary, problem, quiet, small};

pub(in crate::gui) const NAME_FIELD: Id = Id::new("name");

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Typed(String),
    Start,
    Failed(Error),
}

#[derive(Default)]
pub(in crate::gui) struct Welcome {
    name: String,
    is_making: bool,
    error: Option<Error>,
}

impl Welcome {
    pub(super) fn focus() -> Task<Outer> {
        operation::focus(NAME_FIELD)
    }

    pub(super) fn update(&mut self, message: Message, home: &Home) -> Task<Outer> {
        match message {
            Message::Typed(name) => (self.name, self.error) = (name, None),
            Message::Failed(error) => (self.is_making, self.error) = (false, Some(error)),
            Message::Start if self.is_making => {}
            Message::Start => {
                self.is_making = true;
                let (home, name) = (home.clone(), self.name.clone());
                return Task::perform(async move { home.init(&name).await }, |made| {
                    made.map_or_else(
                        |error| Outer::Welcome(Message::Failed(error)),
                        |_| Outer::Open,
                    )
                });
            }
        }
        Task::none()
    }

    pub(super) fn view(&self) -> Column<'_, Outer> {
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
        let about = "Your posts go from friend to friend, with no server or company in between.";
        super::header(Icon::Sprout, "Welcome to Cordial", about.into())
            .push(iced::Element::from(panel(form.spacing(space::M))).map(Outer::Welcome))
            .push(small("No account, no password: your profile lives on this computer.").center())
            .push(quiet(Icon::KeyRound, "I already have a profile").on_press(Outer::BeginRestoring))
    }
}
