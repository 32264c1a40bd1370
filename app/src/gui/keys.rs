//! The keyboard: what each key means wherever no text field has taken it.

use iced::keyboard::key::Named;
use iced::keyboard::{self, Event};
use iced::widget::{Column, container, row};
use iced::{Element, Fill};

use super::theme::{space, style};
use super::widget::{body, heading, panel};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Key {
    Home,
    People,
    Profile,
    Compose,
    NewChat,
    Network,
    NextChat,
    PreviousChat,
    Next,
    Previous,
    Open,
    Respond,
    Repost,
    Newest,
    Back,
    NextField,
    PreviousField,
    Help,
}

const LIST: [(&str, &str); 15] = [
    ("Ctrl+N", "Write a post"),
    ("Ctrl+Enter", "Send what you have written"),
    ("Enter", "Send, in a chat; Shift+Enter breaks the line"),
    ("Ctrl+1, 2, 3", "Go to Home, People or your profile"),
    ("Ctrl+4", "Start a chat or a group"),
    ("Ctrl+5", "See who can reach you, and why not"),
    ("Alt+↓, ↑", "Go to the next or the previous chat"),
    ("j, k", "Move to the next or the previous message"),
    ("Enter", "Open that post's thread"),
    ("r", "Respond to that post, or reply to that message"),
    ("t", "Repost it; press again to confirm"),
    (".", "Show new posts, or the end of a chat"),
    ("Tab", "Move to the next text field"),
    ("Esc", "Leave a text field, or go back"),
    ("?", "Show this list"),
];

impl Key {
    pub(super) fn of(event: Event) -> Option<Self> {
        let Event::KeyPressed { modified_key, modifiers, .. } = event else { return None };
        Some(match (modified_key.as_ref(), modifiers.command()) {
            (keyboard::Key::Character("1"), true) => Self::Home,
            (keyboard::Key::Character("2"), true) => Self::People,
            (keyboard::Key::Character("3"), true) => Self::Profile,
            (keyboard::Key::Character("4"), true) => Self::NewChat,
            (keyboard::Key::Character("5"), true) => Self::Network,
            (keyboard::Key::Named(Named::ArrowDown), _) if modifiers.alt() => Self::NextChat,
            (keyboard::Key::Named(Named::ArrowUp), _) if modifiers.alt() => Self::PreviousChat,
            (keyboard::Key::Character("n"), true) => Self::Compose,
            (keyboard::Key::Character("j"), false) => Self::Next,
            (keyboard::Key::Character("k"), false) => Self::Previous,
            (keyboard::Key::Character("r"), false) => Self::Respond,
            (keyboard::Key::Character("t"), false) => Self::Repost,
            (keyboard::Key::Character("."), false) => Self::Newest,
            (keyboard::Key::Character("?"), false) => Self::Help,
            (keyboard::Key::Named(Named::Enter), false) => Self::Open,
            (keyboard::Key::Named(Named::Escape), _) => Self::Back,
            (keyboard::Key::Named(Named::Tab), _) if modifiers.shift() => Self::PreviousField,
            (keyboard::Key::Named(Named::Tab), _) => Self::NextField,
            _ => return None,
        })
    }
}

pub(super) fn list<'a, M: 'a>() -> Element<'a, M> {
    let rows = LIST.map(|(keys, meaning)| {
        let keys = container(heading(keys)).padding([space::XS, space::S]).style(style::inset);
        row![container(keys).width(140), body(meaning).width(Fill)].align_y(iced::Center).into()
    });
    panel(Column::with_children(rows).spacing(space::S)).into()
}
