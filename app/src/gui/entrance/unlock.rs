//! Asking for the passphrase of a locked key.

use iced::widget::{Column, Id, column, container, operation};
use iced::{Element, Fill, Task};

use super::Message as Outer;
use crate::api::Error;
use crate::gui::theme::space;
use crate::gui::widget::{Icon, field, panel, primary, problem, quiet};

pub(in crate::gui) const UNLOCK_FIELD: Id = Id::new("unlock");

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Typed(String),
    Submit,
}

pub(in crate::gui) struct Unlock {
    typed: String,
    error: Option<Error>,
}

impl Unlock {
    pub(super) fn new(error: Option<Error>) -> Self {
        Self { typed: String::new(), error }
    }

    pub(super) fn focus() -> Task<Outer> {
        operation::focus(UNLOCK_FIELD)
    }

    pub(super) fn update(&mut self, message: Message) -> Task<Outer> {
        match message {
            Message::Typed(typed) => (self.typed, self.error) = (typed, None),
            Message::Submit => return Task::done(Outer::OpenWith(std::mem::take(&mut self.typed))),
        }
        Task::none()
    }

    pub(super) fn view(&self) -> Column<'_, Outer> {
        let submit = (!self.typed.is_empty()).then_some(Message::Submit);
        let entry = field("Your passphrase", &self.typed).id(UNLOCK_FIELD).secure(true);
        let form = column![
            entry.on_input(Message::Typed).on_submit_maybe(submit.clone()),
            self.error.as_ref().map(|error| problem(&error.message)),
            container(primary("Unlock").on_press_maybe(submit)).align_right(Fill),
        ];
        super::header(
            Icon::Lock,
            "Cordial is locked",
            "You are offline until you unlock it.".into(),
        )
        .push(Element::from(panel(form.spacing(space::M))).map(Outer::Unlock))
        .push(quiet(Icon::KeyRound, "I forgot my passphrase").on_press(Outer::BeginRestoring))
    }
}
