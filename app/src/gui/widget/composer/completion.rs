//! Completion of mentions: the people who are suggested while a name is typed after an `@`.

use cordial_core::view::{Completion, DraftOf};
use iced::widget::Column;
use iced::{Element, Task};

use super::editor::Editor;
use crate::api::{Error, Request};
use crate::gui::context::Context;
use crate::gui::theme::size;
use crate::gui::widget::{avatar, entry, inert, one_line};

const AVATAR: f32 = 24.0;
const LONGEST_START: usize = 40;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    /// The suggestions for this typed text, which starts with the `@`.
    Found(String, Result<Vec<Completion>, Error>),
    Move(isize),
    /// Accepts the suggestion at this index, or with `None` the highlighted one.
    Accept(Option<usize>),
    Close,
}

#[derive(Default)]
pub(super) struct Completions {
    /// The mention that is being typed, from the `@` up to the caret.
    typed: Option<String>,
    offered: Vec<Completion>,
    highlighted: usize,
}

impl Completions {
    pub(super) fn is_open(&self) -> bool {
        !self.offered.is_empty()
    }

    /// Requests new suggestions if the mention before the caret has changed.
    pub(super) fn refresh(&mut self, editor: &Editor, of: DraftOf, cx: &Context) -> Task<Message> {
        let typed = mention_at_end(&editor.before_caret()).map(str::to_owned);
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

    /// Handles `message`, and returns whether it changed the editor's text.
    pub(super) fn update(&mut self, message: Message, editor: &mut Editor) -> bool {
        match message {
            Message::Found(typed, found) if self.typed.as_ref() == Some(&typed) => {
                (self.offered, self.highlighted) = (found.unwrap_or_default(), 0);
                self.offered.iter().for_each(|it| editor.remember_mention(&it.text));
            }
            Message::Found(..) => {}
            Message::Move(by) => {
                self.highlighted = (self.highlighted as isize + by)
                    .rem_euclid(self.offered.len().max(1) as isize)
                    as usize;
            }
            Message::Close => self.offered.clear(),
            Message::Accept(at) => {
                let Self { typed, offered, highlighted } = std::mem::take(self);
                let Some((typed, chosen)) = typed.zip(offered.get(at.unwrap_or(highlighted)))
                else {
                    return false;
                };
                editor.replace_last(typed.len(), format!("{} ", chosen.text));
                return true;
            }
        }
        false
    }

    pub(super) fn view(&self) -> Option<Element<'_, Message>> {
        let rows = self.offered.iter().enumerate().map(|(at, it)| {
            let face = avatar((it.id, &it.name, it.picture), AVATAR);
            entry(face, one_line(&it.label, size::BODY, false), at == self.highlighted)
                .on_press(Message::Accept(Some(at)))
                .into()
        });
        self.is_open().then(|| inert(Column::with_children(rows).spacing(2), true))
    }
}

/// The unfinished mention at the end of `text`, including its `@`, if there is one.
fn mention_at_end(text: &str) -> Option<&str> {
    let (before, typed) = text.split_at(text.rfind(['@', '＠'])?);
    let is_over = typed.ends_with(' ')
        || typed.matches(' ').count() > 1
        || typed.chars().count() > LONGEST_START;
    (cordial_core::may_precede_a_mention(before) && !is_over).then_some(typed)
}
