//! What stands in front of a screen for a moment. There is at most one at a time.

mod emoji;
mod menu;
mod switcher;
mod viewer;

use std::path::PathBuf;

use cordial_core::BlockId;
use cordial_core::view::Message as Said;
use iced::advanced::image::Handle;
use iced::widget::{Id, center, column, container, image, mouse_area, opaque, operation, row};
use iced::{Center, Element, Fill, Task};

pub(super) use self::emoji::Picker;
pub(super) use self::switcher::Switcher;
pub(super) use self::viewer::Viewer;
use super::desktop::files;
use super::intent::Intent;
use super::keys::Key;
use super::screen::Context;
use super::theme::{size, space, style};
use super::widget::composer::{self, Composer, Readers};
use super::widget::{
    Icon, body, field, glyph, heading, page, primary, problem, quiet, secondary, small, transcript,
};
use crate::api::{Closing, Error, Request};
use crate::picture::qr;
use crate::words;

/// The one text field that a dialog may have.
pub(super) const FIELD: Id = Id::new("dialog field");
const WIDTH: f32 = 460.0;
const CODE_SIDE: f32 = 340.0;

pub(super) enum Dialog {
    Menu(Box<Said>),
    /// With whether the person has been warned that closing it loses their changes.
    Edit(Box<Composer>, bool),
    Delete(Box<Said>, Option<Error>),
    Emoji(Picker),
    Viewer(Viewer),
    Switcher(Switcher),
    /// A path as far as it is typed, where the desktop has no dialog for choosing a file.
    Path(String),
    Code(Handle),
    /// What closing the window should do, and whether that is to be remembered.
    Closing(bool),
}

#[derive(Clone, Debug)]
pub(super) enum Message {
    Close,
    Intend(Intent),
    Typed(String),
    /// Does what the dialog is for.
    Confirm,
    Deleted(Result<BlockId, Error>),
    Composer(composer::Message),
    Emoji(emoji::Message),
    Viewer(viewer::Message),
    Remember(bool),
    Chose(Closing),
}

/// What comes of a message. All but the first two close the dialog.
pub(super) enum Outcome {
    Run(Task<Message>),
    Aside(Intent),
    Close,
    Intend(Intent),
    Insert(String),
    Files(Vec<PathBuf>),
    Closing(Closing, bool),
}

impl Dialog {
    pub(super) fn code(code: &str) -> Result<Self, Error> {
        let pixels = qr::draw(code, 8)?.into_rgba8();
        Ok(Self::Code(Handle::from_rgba(pixels.width(), pixels.height(), pixels.into_raw())))
    }

    pub(super) fn focus(&self) -> Task<Message> {
        match self {
            Self::Edit(..) => Composer::focus(),
            // Past the button that closes it, to its first item.
            Self::Menu(_) => operation::focus(FIELD)
                .chain(operation::focus_next())
                .chain(operation::focus_next()),
            _ => operation::focus(FIELD),
        }
    }

    /// Whether it can have been opened from a composer.
    pub(super) fn interrupts_typing(&self) -> bool {
        match self {
            Self::Emoji(picker) => !picker.is_for_reacting(),
            other => matches!(other, Self::Switcher(_) | Self::Path(_) | Self::Closing(_)),
        }
    }

    pub(super) fn refresh(&self, cx: &Context) -> Task<Message> {
        if let Self::Viewer(viewer) = self {
            viewer.refresh(cx).map(Message::Viewer)
        } else {
            Task::none()
        }
    }

    pub(super) fn key(&mut self, key: Key, cx: &Context) -> Task<Message> {
        let step = if matches!(key, Key::Up | Key::Left) { -1 } else { 1 };
        match (self, key) {
            (_, Key::Back) => Task::done(Message::Close),
            (Self::Delete(..), Key::Open) => Task::done(Message::Confirm),
            (Self::Emoji(picker), Key::Up | Key::Down) => picker.step(step),
            (Self::Switcher(switcher), Key::Up | Key::Down) => switcher.step(step, cx),
            (Self::Viewer(_), Key::Left | Key::Right) => {
                Task::done(Message::Viewer(viewer::Message::Turn(step)))
            }
            (_, Key::Down | Key::Next) => operation::focus_next().chain(page::reveal_focus()),
            (_, Key::Up | Key::Previous) => operation::focus_previous().chain(page::reveal_focus()),
            _ => Task::none(),
        }
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Outcome {
        match (self, message) {
            (Self::Edit(composer, is_warned @ false), Message::Close) if composer.has_changes() => {
                *is_warned = true;
                return Outcome::Run(Composer::focus());
            }
            (
                _,
                Message::Close
                | Message::Deleted(Ok(_))
                | Message::Composer(composer::Message::Sent(Ok(_))),
            ) => {
                return Outcome::Close;
            }
            (_, Message::Intend(intent)) => return Outcome::Intend(intent),
            (Self::Edit(composer, _), Message::Composer(message)) => {
                return Outcome::Run(composer.update(message, cx).map(Message::Composer));
            }
            (Self::Delete(said, _), Message::Confirm) => {
                let (client, delete) = (cx.client.clone(), Request::Delete(said.id.to_string()));
                return Outcome::Run(Task::perform(
                    async move { client.write(delete).await },
                    Message::Deleted,
                ));
            }
            (Self::Delete(_, failure), Message::Deleted(Err(error))) => *failure = Some(error),
            (Self::Emoji(picker), Message::Emoji(message)) => return picker.update(message),
            (Self::Viewer(viewer), Message::Viewer(message)) => return viewer.update(message),
            (Self::Switcher(switcher), Message::Typed(typed)) => *switcher = Switcher::new(typed),
            (Self::Switcher(switcher), Message::Confirm) => {
                return switcher
                    .marked(cx)
                    .map_or(Outcome::Close, |route| Outcome::Intend(Intent::Go(route)));
            }
            (Self::Path(path), Message::Typed(typed)) => *path = typed,
            (Self::Path(path), Message::Confirm) => {
                return Outcome::Files(vec![files::as_typed(path)]);
            }
            (Self::Closing(remembers), Message::Remember(is_on)) => *remembers = is_on,
            (Self::Closing(remembers), Message::Chose(closing)) => {
                return Outcome::Closing(closing, *remembers);
            }
            _ => {}
        }
        Outcome::Run(Task::none())
    }

    pub(super) fn view<'a>(&'a self, cx: &'a Context) -> Element<'a, Message> {
        let (title, content) = match self {
            Self::Viewer(viewer) => ("Picture", viewer.view().map(Message::Viewer)),
            Self::Menu(said) => ("This message", menu::view(said).map(Message::Intend)),
            Self::Edit(composer, is_warned) => ("Edit", editing(composer, *is_warned)),
            Self::Delete(said, error) => ("Delete for everyone?", deleting(said, error.as_ref())),
            Self::Emoji(picker) => (picker.title(), picker.view().map(Message::Emoji)),
            Self::Switcher(switcher) => ("Go to", switcher.view(cx)),
            Self::Path(path) => ("Choose a file", choosing(path)),
            Self::Code(code) => ("Your invite", showing(code)),
            Self::Closing(remembers) => ("Keep Cordial running?", closing(*remembers)),
        };
        let top = row![
            heading(title).size(size::HEADING).width(Fill),
            glyph(Icon::X, "Close (Esc)", Message::Close)
        ];
        // The button that closes it comes first, so that a stray Enter after Tab does no harm.
        let sheet = container(column![top.align_y(Center), content].spacing(space::M))
            .padding(space::L)
            .style(style::panel);
        let sheet = if let Self::Viewer(_) = self {
            sheet.width(Fill).height(Fill)
        } else {
            sheet.width(WIDTH)
        };
        opaque(
            mouse_area(center(opaque(sheet)).padding(space::L).style(style::veil))
                .on_press(Message::Close),
        )
    }
}

fn buttons<'a>(no: Element<'a, Message>, yes: Element<'a, Message>) -> Element<'a, Message> {
    container(row![no, yes].spacing(space::S)).align_right(Fill).into()
}

fn editing(composer: &Composer, is_warned: bool) -> Element<'_, Message> {
    let warning = is_warned.then(|| {
        let discard = secondary("Discard them").on_press(Message::Close);
        row![body("Your changes are not saved.").width(Fill), discard].align_y(Center)
    });
    let editor = composer.view(String::new(), Readers::Unchanged).map(Message::Composer);
    column![editor, warning].spacing(space::M).into()
}

fn deleting<'a>(said: &Said, error: Option<&Error>) -> Element<'a, Message> {
    column![
        transcript::quote(None, &words::gist(said)),
        body("Cordial erases it and its files here, and for everyone else as the news reaches them. This cannot be undone."),
        error.map(|error| problem(&error.message)),
        buttons(secondary("Cancel").on_press(Message::Close).into(), primary("Yes, delete").on_press(Message::Confirm).into()),
    ]
    .spacing(space::M)
    .into()
}

fn choosing(path: &str) -> Element<'_, Message> {
    let confirm = (!path.trim().is_empty()).then_some(Message::Confirm);
    let entry = field("Where the file is", path)
        .id(FIELD)
        .on_input(Message::Typed)
        .on_submit_maybe(confirm.clone());
    let why = "This desktop has no dialog for files; installing xdg-desktop-portal or zenity gives it one. You can also drop a file on the window.";
    column![
        small(why),
        row![entry, primary("Choose").on_press_maybe(confirm)].spacing(space::S).align_y(Center)
    ]
    .spacing(space::M)
    .into()
}

fn showing(code: &Handle) -> Element<'_, Message> {
    let advice = "Your friend takes a photo or a screenshot of this, and in People chooses “From a picture”.";
    column![container(image(code).width(CODE_SIDE)).center_x(Fill), small(advice)]
        .spacing(space::M)
        .into()
}

fn closing<'a>(remembers: bool) -> Element<'a, Message> {
    let tick = if remembers { Icon::SquareCheck } else { Icon::Square };
    column![
        body("This desktop has no tray. Cordial can go on without its window, so that messages keep coming. Start it again to bring the window back."),
        quiet(tick, "Do not ask again").on_press(Message::Remember(!remembers)),
        buttons(
            secondary("Quit").on_press(Message::Chose(Closing::Quit)).into(),
            primary("Keep running").on_press(Message::Chose(Closing::Background)).into()
        ),
    ]
    .spacing(space::M)
    .into()
}
