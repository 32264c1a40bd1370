//! The home feed, under a composer.

use cordial_core::view::DraftOf;
use iced::widget::{column, row};
use iced::{Center, Element, Fill, Task};

use super::{Action, Context, Route};
use crate::gui::keys::Key;
use crate::gui::theme::space;
use crate::gui::widget::composer::{self, Composer, Readers};
use crate::gui::widget::page::Page;
use crate::gui::widget::timeline::{self, Source, Timeline};
use crate::gui::widget::{Icon, empty, heading, panel, primary, secondary, small};
use crate::words;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Composer(composer::Message),
    Timeline(timeline::Message),
    Go(Route),
}

pub(in crate::gui) struct Home {
    pub(super) composer: Composer,
    timeline: Timeline,
}

impl Home {
    pub(super) fn new(cx: &Context) -> (Self, Task<Message>) {
        let (composer, restoring) = Composer::new(DraftOf::Post, cx);
        (Self { composer, timeline: Timeline::new(Source::All) }, restoring.map(Message::Composer))
    }

    pub(super) fn refresh(&mut self, cx: &Context) -> Task<Message> {
        self.timeline.refresh(cx).map(Message::Timeline)
    }

    pub(super) fn lacks_older_posts(&self) -> bool {
        self.timeline.older.is_some()
    }

    pub(super) fn key(&mut self, key: Key) -> Task<Message> {
        self.timeline.key(key).map(Message::Timeline)
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        match message {
            Message::Composer(composer::Message::Intend(intent)) => Action::Intend(intent),
            Message::Composer(message) => {
                let was_sent = matches!(message, composer::Message::Sent(Ok(_)));
                let show =
                    was_sent.then(|| Task::done(Message::Timeline(timeline::Message::ShowNewest)));
                Task::batch(
                    show.into_iter()
                        .chain([self.composer.update(message, cx).map(Message::Composer)]),
                )
                .into()
            }
            Message::Timeline(message) => self.timeline.update(message, cx).map(Message::Timeline),
            Message::Go(route) => Action::Go(route),
        }
    }

    pub(super) fn view<'a>(&'a self, cx: &Context) -> Page<'a, Message> {
        let composer = panel(
            self.composer
                .view("What would you like to share?".into(), Readers::Followers)
                .map(Message::Composer),
        );
        let feed = if cx.status.restoring && self.timeline.is_empty() {
            column![].into()
        } else if self.timeline.is_empty() {
            let explanation = "Your posts and your friends' appear here. Write the first one, or bring a friend along.";
            empty(
                Icon::Sprout,
                "Nothing here yet",
                explanation,
                Some(("Invite a friend", Message::Go(Route::People(None)))),
            )
        } else {
            self.timeline.view(cx.me()).map(Message::Timeline)
        };
        Page {
            news: self.timeline.news().map(|news| news.map(Message::Timeline)),
            ..Page::new(column![advice(cx), composer, feed].spacing(space::L))
        }
    }
}

/// A panel that suggests the next step in setting up a new or restored profile. It does not block
/// the rest of the screen.
fn advice<'a>(cx: &Context) -> Option<Element<'a, Message>> {
    let (title, about, buttons) = if cx.status.restoring {
        let accept = primary("Accept an invite").on_press(Message::Go(Route::People(None)));
        ("One step is left", words::safety::RESTORING, row![accept])
    } else if cx.custody.has_phrase && cx.settings.window.phrase_reminder {
        let about = "It is the only way back into your profile if this computer is lost, and the only way to lock a thief out.";
        let show = secondary("Show it").on_press(Message::Go(Route::Safety));
        ("Write down your recovery phrase", about, row![show])
    } else if cx.custody.has_phrase {
        let about =
            "That erases it from this computer, so that a thief who takes it can be locked out.";
        (
            "Type your recovery phrase back",
            about,
            row![secondary("Go on").on_press(Message::Go(Route::Safety))],
        )
    } else {
        return None;
    };
    let about = column![heading(title), small(about)].spacing(space::XS).width(Fill);
    Some(
        panel(
            row![about, buttons.spacing(space::XS).align_y(Center)]
                .spacing(space::M)
                .align_y(Center),
        )
        .into(),
    )
}
