//! The field in which a recovery phrase is typed or pasted.

use iced::Element;
use iced::keyboard::key::{Key, Named};
use iced::widget::text_editor::{Action, Binding, Content, KeyPress};
use iced::widget::{Id, text_editor};

use crate::gui::theme::{space, style};

pub(in crate::gui) const PHRASE_FIELD: Id = Id::new("phrase");

/// It is a multi-line editor, because a one-line field would join the words at a pasted line break.
/// Ctrl+Enter sends `submit`. A plain Enter only breaks the line, because people type the phrase in the
/// rows in which they wrote it down.
pub(in crate::gui) fn phrase_editor<'a, M: Clone + 'a>(
    content: &'a Content,
    edit: fn(Action) -> M,
    submit: M,
) -> Element<'a, M> {
    let binding = move |press: KeyPress| {
        let submits = press.key == Key::Named(Named::Enter) && press.modifiers.command();
        if submits { Some(Binding::Custom(submit.clone())) } else { Binding::from_key_press(press) }
    };
    text_editor(content)
        .id(PHRASE_FIELD)
        .placeholder("Your 24 words")
        .on_action(edit)
        .key_binding(binding)
        .padding(space::M)
        .min_height(80)
        .max_height(140)
        .style(style::editor)
        .into()
}
