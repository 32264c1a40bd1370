//! The files that are going to go with a message.

use std::time::Duration;

use cordial_core::Enclosure;
use iced::widget::{Column, Id, column, container, row, scrollable};
use iced::{Center, Element, Fill, Size, Task};

use crate::api::{Error, Gauge, Original, Secrecy};
use crate::gui::screen::Context;
use crate::gui::theme::{size, space, style};
use crate::gui::widget::page::slim_scrollbar;
use crate::gui::widget::{Icon, field, gauge, glyph, icon, one_line, picture, problem, small};
use crate::words;

const TILE: f32 = 44.0;
const MOST_HEIGHT: f32 = 150.0;
const BETWEEN_LOOKS: Duration = Duration::from_millis(150);

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Add(Vec<Original>),
    /// The file with this number has been taken into the profile.
    Taken(u64, Result<Box<Enclosure>, Error>),
    /// The progress is to be drawn again.
    Tick,
    Describe(u64, String),
    Remove(u64),
}

enum State {
    Waiting(Original),
    Taking(String, Gauge),
    Ready(Enclosure),
}

#[derive(Default)]
pub(super) struct Enclosures {
    files: Vec<(u64, State)>,
    added: u64,
    error: Option<Error>,
}

impl Enclosures {
    pub(super) fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub(super) fn is_busy(&self) -> bool {
        self.files.iter().any(|(_, state)| !matches!(state, State::Ready(_)))
    }

    pub(super) fn ready(&self) -> Vec<Enclosure> {
        let ready = |(_, state): &(_, State)| {
            if let State::Ready(it) = state { Some(it.clone()) } else { None }
        };
        self.files.iter().filter_map(ready).collect()
    }

    pub(super) fn take(&mut self) -> Vec<Enclosure> {
        let ready = self.ready();
        (self.files, self.error) = Default::default();
        ready
    }

    /// Makes `ready` the ones that are ready.
    pub(super) fn restore(&mut self, ready: Vec<Enclosure>) {
        self.files.retain(|(_, state)| !matches!(state, State::Ready(_)));
        ready.into_iter().for_each(|enclosure| self.push(State::Ready(enclosure)));
    }

    fn push(&mut self, state: State) {
        self.added += 1;
        self.files.push((self.added, state));
    }

    pub(super) fn update(
        &mut self,
        message: Message,
        secrecy: Secrecy,
        cx: &Context,
    ) -> Task<Message> {
        let tick =
            || Task::perform(async { tokio::time::sleep(BETWEEN_LOOKS).await }, |()| Message::Tick);
        let was_busy = self.is_busy();
        match message {
            Message::Tick => return if was_busy { tick() } else { Task::none() },
            Message::Add(originals) => {
                self.error = Enclosure::check_count(self.files.len() + originals.len())
                    .err()
                    .map(Error::from);
                let room = cordial_core::limits::ATTACHMENTS.saturating_sub(self.files.len());
                originals
                    .into_iter()
                    .take(room)
                    .for_each(|original| self.push(State::Waiting(original)));
            }
            Message::Taken(number, Ok(enclosure)) => {
                self.state(number)
                    .into_iter()
                    .for_each(|state| *state = State::Ready((*enclosure).clone()));
            }
            Message::Taken(number, Err(error)) => {
                self.files.retain(|(other, _)| *other != number);
                self.error = Some(error);
            }
            Message::Describe(number, alt) => {
                if let Some(State::Ready(enclosure)) = self.state(number) {
                    enclosure.alt = alt;
                }
            }
            Message::Remove(number) => {
                self.files.retain(|(other, _)| *other != number);
                self.error = None;
            }
        }
        Task::batch(
            [self.take_next(secrecy, cx)]
                .into_iter()
                .chain((!was_busy && self.is_busy()).then(tick)),
        )
    }

    fn state(&mut self, number: u64) -> Option<&mut State> {
        self.files.iter_mut().find(|(other, _)| *other == number).map(|(_, state)| state)
    }

    /// One at a time, since a photo takes much memory to turn.
    fn take_next(&mut self, secrecy: Secrecy, cx: &Context) -> Task<Message> {
        let next = self.files.iter_mut().find(|(_, state)| !matches!(state, State::Ready(_)));
        let Some((number, state)) = next else { return Task::none() };
        let State::Waiting(original) = state else { return Task::none() };
        let (client, original, gauge, number) =
            (cx.client.clone(), original.clone(), Gauge::default(), *number);
        *state = State::Taking(original.name(), gauge.clone());
        let take = async move { client.attach(original, secrecy, gauge).await.map(Box::new) };
        Task::perform(take, move |taken| Message::Taken(number, taken))
    }

    pub(super) fn view(&self) -> Option<Element<'_, Message>> {
        let rows =
            Column::with_children(self.files.iter().map(|(number, state)| file(*number, state)));
        let list = scrollable(rows.spacing(space::XS).padding(2)).id(Id::new("enclosures"));
        let list = container(list.direction(slim_scrollbar()).spacing(2).style(style::scroller))
            .max_height(MOST_HEIGHT);
        let error = self.error.as_ref().map(|error| problem(&error.message));
        (!self.is_empty() || error.is_some()).then(|| column![list, error].into())
    }
}

fn file(number: u64, state: &State) -> Element<'_, Message> {
    let sign = |symbol| {
        container(icon(symbol).size(size::HEADING)).center(TILE).style(style::quote).into()
    };
    let (tile, about): (Element<'_, Message>, Element<'_, Message>) = match state {
        State::Ready(Enclosure { thumbnail: Some(small), alt, .. }) => {
            let describe = field("Describe it for those who cannot see it", alt)
                .id(Id::from(format!("alt {number}")));
            let describe = describe.on_input(move |alt| Message::Describe(number, alt));
            (picture::tile(small.file.id, Size::new(TILE, TILE), space::S), describe.into())
        }
        State::Ready(Enclosure { name, file, .. }) => (
            sign(Icon::File),
            column![one_line(name, size::BODY, false), small(words::size(file.size))].into(),
        ),
        State::Taking(name, taken) => {
            let (done, all) = taken.read();
            (
                sign(Icon::Hourglass),
                column![one_line(name, size::BODY, false), gauge(done, all)].into(),
            )
        }
        State::Waiting(original) => {
            (sign(Icon::Hourglass), one_line(&original.name(), size::BODY, false))
        }
    };
    let remove = glyph(Icon::X, "Do not attach", Message::Remove(number));
    row![tile, container(about).width(Fill), remove].spacing(space::S).align_y(Center).into()
}
