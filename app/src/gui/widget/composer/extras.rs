//! What a composer adds to its text and files: a warning, a poll, and a post to quote.

use cordial_core::view::Message as Post;
use cordial_core::{BlockId, Composition, Poll, limits};
use iced::widget::{Column, Id, column, container, operation, row};
use iced::{Element, Fill, Task};

use crate::api::{Error, Request};
use crate::gui::context::Context;
use crate::gui::theme::space;
use crate::gui::widget::{Icon, content, field, glyph, quiet, small};
use crate::words;

pub(in crate::gui) const WARNING_FIELD: Id = Id::new("warning");

pub(in crate::gui) fn option_field(at: usize) -> Id {
    format!("option {at}").into()
}

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    /// Each of these three adds a part, changes it, or takes it away.
    Warning(Option<String>),
    Poll(Option<Poll>),
    Quote(Option<BlockId>),
    /// The post to quote has been looked up.
    Found(BlockId, Result<Box<Post>, Error>),
}

#[derive(Default)]
pub(super) struct Extras {
    warning: Option<String>,
    poll: Option<Poll>,
    quoted: Option<BlockId>,
    /// The post that was last looked up, with what was found.
    found: Option<(BlockId, Option<Box<Post>>)>,
}

impl Extras {
    pub(super) fn restore(&mut self, draft: &Composition) {
        (self.warning, self.poll, self.quoted) =
            (draft.warning.clone(), draft.poll.clone(), draft.quoted);
    }

    pub(super) fn has_poll(&self) -> bool {
        self.poll.is_some()
    }

    /// Adds them to `message` as they are typed, for a draft.
    pub(super) fn added_to(&self, mut message: Composition) -> Composition {
        (message.warning, message.poll, message.quoted) =
            (self.warning.clone(), self.poll.clone(), self.quoted);
        message
    }

    /// Moves them to `message` for sending, without the fields that were left empty.
    pub(super) fn moved_to(&mut self, mut message: Composition) -> Composition {
        let is_filled = |text: &String| !text.trim().is_empty();
        message.warning = self.warning.take().filter(is_filled);
        message.poll = self
            .poll
            .take()
            .map(|it| Poll::new(it.options.into_iter().filter(is_filled), it.multiple));
        message.quoted = self.quoted.take();
        message
    }

    /// Looks up the post to quote, unless that has been done.
    pub(super) fn look_up(&mut self, cx: &Context) -> Task<Message> {
        match self.quoted {
            Some(id) if self.found.as_ref().is_none_or(|(known, _)| *known != id) => {
                self.found = Some((id, None));
                cx.ask(Request::Message(id.to_string()), move |found| Message::Found(id, found))
            }
            _ => Task::none(),
        }
    }

    pub(super) fn update(&mut self, message: Message) -> Task<Message> {
        let opened = match message {
            Message::Warning(warning) => {
                std::mem::replace(&mut self.warning, warning).is_none().then_some(WARNING_FIELD)
            }
            Message::Poll(poll) => {
                std::mem::replace(&mut self.poll, poll).is_none().then(|| option_field(0))
            }
            Message::Quote(id) => {
                self.quoted = id;
                None
            }
            Message::Found(id, found) => {
                self.found = self.quoted.filter(|quoted| *quoted == id).map(|id| (id, found.ok()));
                None
            }
        };
        opened.map_or_else(Task::none, operation::focus)
    }

    /// The buttons that add a poll and a warning, and take them away.
    pub(super) fn tools(&self) -> Element<'_, Message> {
        let poll = self.poll.is_none().then(|| Poll::new(["", ""], false));
        let warning = self.warning.is_none().then(String::new);
        row![
            glyph(Icon::ListChecks, "Poll", Message::Poll(poll)),
            glyph(Icon::TriangleAlert, "Content warning", Message::Warning(warning)),
        ]
        .into()
    }

    pub(super) fn view(&self) -> Option<Element<'_, Message>> {
        fn removable<'a>(
            part: impl Into<Element<'a, Message>>,
            hint: &'a str,
            remove: Message,
        ) -> Element<'a, Message> {
            row![container(part).width(Fill), glyph(Icon::X, hint, remove)].spacing(space::S).into()
        }
        let warning = self.warning.as_ref().map(|typed| {
            let entry = field("A warning, shown in place of the message", typed).id(WARNING_FIELD);
            removable(
                entry.on_input(|it| Message::Warning(Some(it))),
                "No warning",
                Message::Warning(None),
            )
        });
        let poll =
            self.poll.as_ref().map(|poll| removable(options(poll), "No poll", Message::Poll(None)));
        let quote = self.quoted.map(|_| {
            let quoted: Element<'_, _> = match &self.found {
                Some((_, Some(post))) => content::quote(post).into(),
                _ => small(words::MISSING_QUOTE).into(),
            };
            removable(quoted, "Do not quote", Message::Quote(None))
        });
        let parts: Vec<_> = [warning, poll, quote].into_iter().flatten().collect();
        (!parts.is_empty()).then(|| Column::with_children(parts).spacing(space::S).into())
    }
}

/// A field for each option. Filling the last adds another.
fn options(poll: &Poll) -> Element<'_, Message> {
    let fields = poll.options.iter().enumerate().map(|(at, typed)| {
        let with = move |typed: String| {
            let mut poll = poll.clone();
            poll.options[at] = typed;
            let is_full = poll.options.iter().all(|it| !it.is_empty());
            poll.options
                .extend((is_full && poll.options.len() < limits::POLL_OPTIONS).then(String::new));
            Message::Poll(Some(poll))
        };
        field(&format!("Answer {}", at + 1), typed).id(option_field(at)).on_input(with).into()
    });
    let mut toggled = poll.clone();
    toggled.multiple = !poll.multiple;
    let tick = if poll.multiple { Icon::SquareCheck } else { Icon::Square };
    let several = quiet(tick, "Allow several answers").on_press(Message::Poll(Some(toggled)));
    column![iced::widget::grid(fields).columns(2).spacing(space::XS).height(iced::Shrink), several]
        .spacing(space::XS)
        .into()
}
