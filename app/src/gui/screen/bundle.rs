//! Swapping messages with one friend by file.

use std::path::{Path, PathBuf};

use cordial_core::AgentId;
use cordial_core::view::Person;
use iced::widget::{Id, column, row};
use iced::{Center, Element, Task};

use super::{Action, Context};
use crate::api::{Error, Request};
use crate::gui::desktop::files::as_typed;
use crate::gui::intent::Intent;
use crate::gui::theme::space;
use crate::gui::theme::style::Ink;
use crate::gui::widget::page::Page;
use crate::gui::widget::{
    Icon, field, heading, loading, note, panel, primary, problem, secondary, small,
};
use crate::words;

pub(in crate::gui) const PATH_FIELDS: [Id; 2] = [Id::new("export"), Id::new("import")];

#[derive(Clone, Copy, Debug)]
pub(in crate::gui) enum Way {
    Out,
    In,
}

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Loaded(Result<Box<Person>, Error>),
    Typed(Way, String),
    Dropped(PathBuf),
    Choose,
    Start(Way),
    Ended(Way, Result<u64, Error>),
}

#[derive(Default)]
struct Transfer {
    path: String,
    is_busy: bool,
    outcome: Option<Result<u64, Error>>,
}

pub(in crate::gui) struct Bundle {
    friend: AgentId,
    label: Option<String>,
    /// By [`Way`].
    transfers: [Transfer; 2],
}

impl Bundle {
    pub(super) fn new(friend: AgentId, cx: &Context) -> (Self, Task<Message>) {
        let person =
            cx.ask(Request::Person(friend.to_string()), |p| Message::Loaded(p.map(Box::new)));
        (Self { friend, label: None, transfers: Default::default() }, person)
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        match message {
            Message::Loaded(person) => {
                let (name, label) =
                    person.map_or_else(|_| Default::default(), |p| (p.name, p.label));
                self.transfers[Way::Out as usize].path = usual_path(&name).display().to_string();
                self.label = Some(label);
            }
            Message::Typed(way, path) => {
                let transfer = &mut self.transfers[way as usize];
                (transfer.path, transfer.outcome) = (path, None);
            }
            Message::Dropped(path) => {
                self.transfers[Way::In as usize].path = path.display().to_string();
                return self.update(Message::Start(Way::In), cx);
            }
            Message::Start(way) if !self.transfers[way as usize].is_busy => {
                let transfer = &mut self.transfers[way as usize];
                (transfer.is_busy, transfer.outcome) = (true, None);
                let (client, friend, path) =
                    (cx.client.clone(), self.friend.to_string(), as_typed(&transfer.path));
                let work = async move {
                    match way {
                        Way::Out => client.export_bundle(&friend, &path).await,
                        Way::In => client.import_bundle(&path).await,
                    }
                };
                return Task::perform(work, move |outcome| Message::Ended(way, outcome)).into();
            }
            Message::Choose => return Action::Intend(Intent::ChooseFiles),
            Message::Start(_) => {}
            Message::Ended(way, outcome) => {
                let transfer = &mut self.transfers[way as usize];
                (transfer.is_busy, transfer.outcome) = (false, Some(outcome));
            }
        }
        Action::none()
    }

    pub(super) fn view(&self) -> Page<'_, Message> {
        let Some(name) = &self.label else { return Page::new(loading("Loading…")) };
        let out = format!(
            "It holds the posts and messages that {name} would get from you online. Only they can open it."
        );
        let out = column![
            heading(format!("Save a bundle for {name}")),
            small(out),
            self.transfer(Way::Out, "Save")
        ];
        let back = small("Drop the file on this window, choose it, or type where it is.");
        let back = column![heading("Import a bundle"), back, self.transfer(Way::In, "Import")];
        Page::new(
            column![panel(out.spacing(space::S)), panel(back.spacing(space::S))].spacing(space::S),
        )
    }

    fn transfer<'a>(&'a self, way: Way, verb: &'a str) -> Element<'a, Message> {
        let Transfer { path, is_busy, outcome } = &self.transfers[way as usize];
        let start = (!is_busy && !path.trim().is_empty()).then_some(Message::Start(way));
        let entry = field("The file", path).id(PATH_FIELDS[way as usize].clone());
        let entry =
            entry.on_input(move |path| Message::Typed(way, path)).on_submit_maybe(start.clone());
        let outcome = match (outcome, way) {
            (None, _) => is_busy.then(|| note(Icon::Hourglass, "Working…", Ink::Muted)),
            (Some(Err(error)), _) => Some(problem(&error.message)),
            (Some(Ok(_)), Way::Out) => Some(note(Icon::Check, words::EXPORTED, Ink::Online)),
            (Some(Ok(new)), Way::In) => Some(note(Icon::Check, words::imported(*new), Ink::Online)),
        };
        column![
            row![
                entry,
                matches!(way, Way::In).then(|| secondary("Choose").on_press(Message::Choose)),
                primary(verb).on_press_maybe(start)
            ]
            .spacing(space::S)
            .align_y(Center),
            outcome
        ]
        .spacing(space::S)
        .into()
    }
}

/// Someone else chose `name`, so only its letters and digits go into a path.
fn usual_path(name: &str) -> PathBuf {
    let folders = directories::UserDirs::new();
    let folder = folders.as_ref().map(|all| all.download_dir().unwrap_or(all.home_dir()));
    let name: String = name.chars().filter(|c| c.is_alphanumeric()).take(32).collect();
    folder.unwrap_or(Path::new(".")).join(format!("for-{name}.cordial"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_friends_name_never_chooses_the_folder() {
        assert_eq!(usual_path("../../Zoë"), usual_path("Zoë"));
    }
}
