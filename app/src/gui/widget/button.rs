//! iced's button, made to work from the keyboard too.

use iced::widget::button::{Status, Style};
use iced::{Element, Length, Padding, Theme};

use super::focus::pressable;

pub(in crate::gui) struct Button<'a, M> {
    inner: iced::widget::Button<'a, M>,
    message: Option<M>,
}

pub(in crate::gui) fn button<'a, M>(content: impl Into<Element<'a, M>>) -> Button<'a, M> {
    Button { inner: iced::widget::Button::new(content), message: None }
}

impl<'a, M> Button<'a, M> {
    pub(in crate::gui) fn on_press(self, message: M) -> Self {
        self.on_press_maybe(Some(message))
    }

    pub(in crate::gui) fn on_press_maybe(self, message: Option<M>) -> Self {
        Self { message, ..self }
    }

    pub(in crate::gui) fn padding(self, padding: impl Into<Padding>) -> Self {
        Self { inner: self.inner.padding(padding), ..self }
    }

    pub(in crate::gui) fn width(self, width: impl Into<Length>) -> Self {
        Self { inner: self.inner.width(width), ..self }
    }

    pub(in crate::gui) fn style(self, style: impl Fn(&Theme, Status) -> Style + 'a) -> Self {
        Self { inner: self.inner.style(style), ..self }
    }
}

impl<'a, M: Clone + 'a> From<Button<'a, M>> for Element<'a, M> {
    fn from(Button { inner, message }: Button<'a, M>) -> Self {
        pressable(inner.on_press_maybe(message.clone()).into(), message)
    }
}
