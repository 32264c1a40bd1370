//! Carrying out intents, and what comes of dialogs.

use std::time::Duration;

use cordial_core::view::{Message as Said, Target};
use iced::{Task, clipboard};

use super::{Message, Shell};
use crate::api::{Closing, Error, FileInfo, Request, Settings};
use crate::gui::desktop::files;
use crate::gui::dialog::{self, Dialog, Outcome, Picker, Viewer};
use crate::gui::intent::Intent;
use crate::gui::screen::Route;
use crate::gui::widget::composer::Composer;
use crate::{blocking, words};

const TOAST_TIME: Duration = Duration::from_secs(4);

fn complaint<T>(result: Result<T, Error>) -> Message {
    Message::Toast(result.err().map(|error| words::sentence(&error.message)))
}

impl Shell {
    pub(super) fn intend(&mut self, intent: Intent) -> Task<Message> {
        let client = self.cx.client.clone();
        match intent {
            Intent::Go(route @ (Route::Home | Route::People(_) | Route::Chat(_))) => {
                self.switch(route)
            }
            Intent::Go(route) => self.go(route),
            Intent::Follow(Target::Mention(agent)) => self.go(Route::Profile(agent)),
            // A tag's own page has only posts.
            Intent::Follow(Target::Tag(tag))
                if matches!(self.current.route, Route::Chat(_) | Route::Line(..)) =>
            {
                self.go(Route::SearchFor(format!("#{tag}")))
            }
            Intent::Follow(Target::Tag(tag)) => self.go(Route::Tag(tag)),
            Intent::Follow(Target::Link(url)) => {
                let open = move || open::that_detached(&url).map_err(Error::io("open a browser"));
                Task::perform(blocking(open), complaint)
            }
            Intent::Follow(_) => Task::none(),
            Intent::Copy(text) => Task::batch([clipboard::write(text), self.say("Copied".into())]),
            Intent::React(id, emoji) => Task::perform(
                async move { client.write(Request::React { message: id.to_string(), emoji }).await },
                complaint,
            ),
            Intent::PickReaction(id)
            | Intent::Menu(id)
            | Intent::Edit(id)
            | Intent::Delete(id)
            | Intent::View(id, _) => self
                .cx
                .ask(Request::Message(id.to_string()), move |found| Message::Found(intent, found)),
            Intent::Fetch(file) => {
                self.cx.ask(Request::Fetch(file.to_string()), complaint::<FileInfo>)
            }
            Intent::Save(file, name) => {
                Task::perform(files::save(client, file, name), |saved| match saved {
                    Ok(path) => {
                        Message::Toast(path.map(|path| format!("Saved as {}", path.display())))
                    }
                    failed => complaint(failed),
                })
            }
            Intent::ChooseFiles => {
                let route = self.current.route.clone();
                Task::perform(files::choose(), |paths| Message::Chosen(route, paths))
            }
            Intent::PickEmoji => self.open(Dialog::Emoji(Picker::new(None))),
            Intent::ShowCode(code) => match Dialog::code(&code) {
                Ok(dialog) => self.open(dialog),
                failed => Task::done(complaint(failed)),
            },
            Intent::Quit => Task::done(Message::Quit),
        }
    }

    /// Goes on with an intent, now that its message is `found`.
    pub(super) fn intend_for(
        &mut self,
        intent: Intent,
        found: Result<Box<Said>, Error>,
    ) -> Task<Message> {
        let Ok(said) = found else { return Task::done(complaint(found)) };
        self.open(match intent {
            Intent::PickReaction(id) => {
                Dialog::Emoji(Picker::new(Some((id, said.reacted.iter().any(|it| it.mine)))))
            }
            Intent::Edit(_) => Dialog::Edit(Composer::editing(said).into(), false),
            Intent::Delete(_) => Dialog::Delete(said, None),
            Intent::View(_, at) => Dialog::Viewer(Viewer::new(said, at)),
            _ => Dialog::Menu(said),
        })
    }

    pub(super) fn open(&mut self, dialog: Dialog) -> Task<Message> {
        let dialog = self.dialog.insert(dialog);
        Task::batch([dialog.focus(), dialog.refresh(&self.cx)]).map(Message::Dialog)
    }

    pub(super) fn say(&mut self, words: String) -> Task<Message> {
        let number = self.toast.0 + 1;
        self.toast = (number, Some(words));
        Task::perform(async { tokio::time::sleep(TOAST_TIME).await }, move |()| {
            Message::ToastOver(number)
        })
    }

    pub(super) fn converse(&mut self, message: dialog::Message) -> Task<Message> {
        let Some(mut dialog) = self.dialog.take() else { return Task::none() };
        let task = match dialog.update(message, &self.cx) {
            Outcome::Run(task) => task.map(Message::Dialog),
            Outcome::Aside(intent) => self.intend(intent),
            // Or the next letters would be taken for commands.
            Outcome::Close if dialog.interrupts_typing() && self.current.screen.has_composer() => {
                return Composer::focus();
            }
            Outcome::Close => return Task::none(),
            Outcome::Intend(intent) => return self.intend(intent),
            Outcome::Files(paths) => {
                return Task::batch([self.take_files(paths), Composer::focus()]);
            }
            Outcome::Insert(text) => {
                let message = self.current.screen.inserting(text);
                return Task::batch([self.tell(self.current.number, message), Composer::focus()]);
            }
            Outcome::Closing(closing, remembers) => {
                let (value, then) = if closing == Closing::Quit {
                    ("quit", Message::Quit)
                } else {
                    ("background", Message::Hide)
                };
                let remember = Request::Configure { key: "on-close".into(), value: value.into() };
                let remembering = remembers.then(|| {
                    self.cx.ask(remember, |reply: Result<Settings, _>| match reply {
                        Ok(_) => Message::Settings(reply),
                        Err(_) => complaint(reply),
                    })
                });
                return Task::batch(remembering).chain(Task::done(then));
            }
        };
        self.dialog = Some(dialog);
        task
    }
}
