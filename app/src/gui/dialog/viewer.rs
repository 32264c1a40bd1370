//! The picture viewer, which shows a message's pictures one at a time, as large as the window
//! allows.

use cordial_core::view::{Attachment, Message as MessageView, Progress};
use iced::widget::{column, container, row};
use iced::{Center, Element, Fill, Task};

use super::Outcome;
use crate::api::{Error, Request};
use crate::gui::context::Context;
use crate::gui::intent::Intent;
use crate::gui::pictures;
use crate::gui::theme::{size, space};
use crate::gui::widget::{Icon, content, glyph, one_line, picture, plain, primary, small};
use crate::words;

const ALT_LETTERS: usize = 400;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Loaded(Result<Box<MessageView>, Error>),
    Turn(isize),
    Intend(Intent),
}

pub(in crate::gui) struct Viewer {
    message: Box<MessageView>,
    /// The index of the shown picture in the message's attachments.
    at: usize,
}

impl Viewer {
    pub(in crate::gui) fn new(message: Box<MessageView>, at: usize) -> Self {
        Self { message, at }
    }

    /// The intent that downloads the shown picture in full, if it has not been requested yet.
    fn wanted(&self) -> Option<Intent> {
        self.shown().filter(|it| it.progress == Progress::Absent).map(|it| Intent::Fetch(it.id))
    }

    pub(super) fn refresh(&self, cx: &Context) -> Task<Message> {
        cx.ask(Request::Message(self.message.id.to_string()), Message::Loaded)
    }

    fn shown(&self) -> Option<&Attachment> {
        self.message.attachments.get(self.at)
    }

    fn neighbour(&self, by: isize) -> Option<usize> {
        let mut pictures = (0..)
            .zip(&self.message.attachments)
            .filter(|(_, it)| content::is_picture(it))
            .map(|(at, _)| at);
        if by > 0 {
            pictures.find(|at| *at > self.at)
        } else {
            pictures.filter(|at| *at < self.at).last()
        }
    }

    pub(super) fn update(&mut self, message: Message) -> Outcome {
        match message {
            Message::Loaded(Ok(message)) => self.message = message,
            // The message cannot be loaded, which usually means that it has been deleted.
            Message::Loaded(Err(_)) => return Outcome::Close,
            Message::Turn(by) => self.at = self.neighbour(by).unwrap_or(self.at),
            Message::Intend(intent) => return Outcome::IntendAndStay(intent),
        }
        self.wanted().map_or(Outcome::Run(Task::none()), Outcome::IntendAndStay)
    }

    pub(super) fn view(&self) -> Element<'_, Message> {
        let Some(file) = self.shown() else { return column![].into() };
        let is_here = file.progress == Progress::Here;
        let small_version =
            file.thumbnail.iter().filter(|it| it.progress == Progress::Here).map(|it| it.id);
        let versions = is_here.then_some(file.id).into_iter().chain(small_version).collect();
        let state = match is_here {
            true if pictures::is_broken(file.id) => {
                small("It is damaged or too large to show in full. You can still save it.").into()
            }
            true => small(words::size(file.size)).into(),
            false => content::progress(file),
        };
        let (label, press) = match file.progress {
            Progress::Failed { .. } => ("Try again", Some(Intent::Fetch(file.id))),
            _ => ("Save", is_here.then(|| Intent::Save(file.id, file.name.clone()))),
        };
        let below = row![
            column![one_line(&words::file_name(&file.name), size::BODY, true), state].width(Fill),
            self.neighbour(-1).map(|_| glyph(Icon::ChevronLeft, "Previous (←)", Message::Turn(-1))),
            self.neighbour(1).map(|_| glyph(Icon::ChevronRight, "Next (→)", Message::Turn(1))),
            primary(label).on_press_maybe(press.map(Message::Intend)),
        ];
        let alt = (!file.alt.is_empty()).then(|| {
            container(plain(&words::shorten(&file.alt, ALT_LETTERS), size::BODY)).center_x(Fill)
        });
        column![picture::whole(versions), alt, below.spacing(space::S).align_y(Center)]
            .spacing(space::S)
            .into()
    }
}
