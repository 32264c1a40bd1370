//! The people who are offered while a name is typed after an `@`.

use cordial_core::view::{Completion, DraftOf};
use iced::widget::Column;
use iced::widget::text_editor::{Action, Content, Cursor, Edit, Position};
use iced::{Element, Task};

use crate::api::{Error, Request};
use crate::gui::screen::Context;
use crate::gui::theme::size;
use crate::gui::widget::{avatar, entry, inert, one_line};

const AVATAR: f32 = 24.0;
const LONGEST_START: usize = 40;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    /// For what was typed from this sign on.
    Found(String, Result<Vec<Completion>, Error>),
    Move(isize),
    /// Takes this one, or else the one that is marked.
    Accept(Option<usize>),
    Close,
}

#[derive(Default)]
pub(super) struct Completions {
    /// From the sign up to the caret.
    typed: Option<String>,
    offered: Vec<Completion>,
    marked: usize,
}

impl Completions {
    pub(super) fn is_open(&self) -> bool {
        !self.offered.is_empty()
    }

    /// Looks again at what is before the caret.
    pub(super) fn follow(&mut self, content: &Content, of: DraftOf, cx: &Context) -> Task<Message> {
        let Position { line, column } = content.cursor().position;
        let typed = content
            .line(line)
            .and_then(|line| Some(mention_at_end(line.text.get(..column)?)?.to_owned()));
        if std::mem::replace(&mut self.typed, typed.clone()) == typed {
            return Task::none();
        }
        let Some(typed) = typed else {
            self.offered.clear();
            return Task::none();
        };
        cx.ask(Request::Completions { of, typed: typed.chars().skip(1).collect() }, move |found| {
            Message::Found(typed, found)
        })
    }

    /// Says whether the text has changed.
    pub(super) fn update(&mut self, message: Message, content: &mut Content) -> bool {
        match message {
            Message::Found(typed, found) if self.typed.as_ref() == Some(&typed) => {
                (self.offered, self.marked) = (found.unwrap_or_default(), 0);
            }
            Message::Found(..) => {}
            Message::Move(by) => {
                self.marked = (self.marked as isize + by)
                    .rem_euclid(self.offered.len().max(1) as isize)
                    as usize;
            }
            Message::Close => self.offered.clear(),
            Message::Accept(at) => {
                let Self { typed, offered, marked } = std::mem::take(self);
                let Some((typed, chosen)) = typed.zip(offered.get(at.unwrap_or(marked))) else {
                    return false;
                };
                let position = content.cursor().position;
                let sign =
                    Position { column: position.column.saturating_sub(typed.len()), ..position };
                content.move_to(Cursor { position, selection: Some(sign) });
                content.perform(Action::Edit(Edit::Paste(format!("{} ", chosen.text).into())));
                return true;
            }
        }
        false
    }

    pub(super) fn view(&self) -> Option<Element<'_, Message>> {
        let rows = self.offered.iter().enumerate().map(|(at, it)| {
            let face = avatar((it.id, &it.name, it.picture), AVATAR);
            entry(face, one_line(&it.label, size::BODY, false), at == self.marked)
                .on_press(Message::Accept(Some(at)))
                .into()
        });
        self.is_open().then(|| inert(Column::with_children(rows).spacing(2), true))
    }
}

/// The sign and the start of a name that `text` ends in, if it does.
fn mention_at_end(text: &str) -> Option<&str> {
    let (before, typed) = text.split_at(text.rfind(['@', '＠'])?);
    let is_address = before.ends_with(|c: char| c.is_ascii_alphanumeric() || c == '/');
    let is_over = typed.ends_with(' ')
        || typed.matches(' ').count() > 1
        || typed.chars().count() > LONGEST_START;
    (!is_address && !is_over).then_some(typed)
}
