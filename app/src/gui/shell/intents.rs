//! Carries out intents, and handles the outcomes of dialogs.

use std::time::Duration;

use cordial_core::view::{Message as MessageView, Target};
use iced::{Task, clipboard};

use super::{Message, Shell};
use crate::api::{Closing, Error, FileInfo, Request, Settings};
use crate::gui::desktop::files;
use crate::gui::dialog::{self, Dialog, Outcome, Picker, Viewer};
use crate::gui::intent::Intent;
use crate::gui::route::Route;
use crate::gui::widget::composer::{self, Composer};
use crate::{blocking, words};

const NOT_HERE: &str = "That message is not on this computer. It may be deleted, or by someone whom you do not follow.";
const TOAST_TIME: Duration = Duration::from_secs(4);

pub(super) fn error_toast<T>(result: Result<T, Error>) -> Message {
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
            // The tag screen lists only posts, so a tag in a chat opens a search instead.
            Intent::Follow(Target::Tag(tag))
                if matches!(self.current.route, Route::Chat(_) | Route::Line(..)) =>
            {
                self.go(Route::SearchFor(format!("#{tag}")))
            }
            Intent::Follow(Target::Tag(tag)) => self.go(Route::Tag(tag)),
            Intent::Follow(Target::Link(url)) => {
                let open = move || open::that_detached(&url).map_err(Error::io("open a browser"));
                Task::perform(blocking(open), error_toast)
            }
            Intent::Follow(Target::Message(id)) => {
                self.cx.ask(Request::Message(id.to_string()), |found| match found {
                    Ok(_) => Message::Found(intent, found),
                    Err(_) => Message::Toast(Some(NOT_HERE.into())),
                })
            }
            Intent::Follow(_) => Task::none(),
            Intent::Copy(text) => {
                Task::batch([clipboard::write(text), self.show_toast("Copied".into())])
            }
            Intent::React(id, emoji) => Task::perform(
                async move { client.write(Request::React { message: id.to_string(), emoji }).await },
                error_toast,
            ),
            Intent::Vote(id, options) => {
                self.cx.ask(Request::Vote { message: id.to_string(), options }, error_toast)
            }
            Intent::Quote(id) => {
                let going = self.compose();
                let quoting = self.current.screen.for_composer(composer::Message::quoting(id));
                Task::batch([going, self.update_screen(self.current.number, quoting)])
            }
            Intent::Uncover(id, uncovers) => {
                _ = if uncovers {
                    self.cx.uncovered.insert(id)
                } else {
                    self.cx.uncovered.remove(&id)
                };
                Task::none()
            }
            Intent::Request(request, done) => self.cx.ask(request, move |reply| match reply {
                Ok(_) => Message::Toast(Some(done.into())),
                failed => error_toast(failed),
            }),
            Intent::PickReaction(id)
            | Intent::Menu(id)
            | Intent::Edit(id)
            | Intent::Delete(id)
            | Intent::DeleteForMe(id)
            | Intent::Info(id)
            | Intent::View(id, _) => self
                .cx
                .ask(Request::Message(id.to_string()), move |found| Message::Found(intent, found)),
            Intent::Unfollow(person) => self.open(Dialog::Unfollow(person, None)),
            Intent::Fetch(file) => {
                self.cx.ask(Request::Fetch(file.to_string()), error_toast::<FileInfo>)
            }
            Intent::Save(file, name) => {
                Task::perform(files::save(client, file, name), |saved| match saved {
                    Ok(path) => {
                        Message::Toast(path.map(|path| format!("Saved as {}", path.display())))
                    }
                    failed => error_toast(failed),
                })
            }
            Intent::ChooseFiles => {
                let route = self.current.destination();
                Task::perform(files::choose(), |paths| Message::Chosen(route, paths))
            }
            Intent::PickEmoji => self.open(Dialog::Emoji(Picker::new(None))),
            Intent::ShowCode(code) => match Dialog::code(&code) {
                Ok(dialog) => self.open(dialog),
                failed => Task::done(error_toast(failed)),
            },
            Intent::Quit => Task::done(Message::Quit),
        }
    }

    /// Opens the dialog for `intent`, once the node has returned the message that it is about.
    pub(super) fn intend_for(
        &mut self,
        intent: Intent,
        found: Result<Box<MessageView>, Error>,
    ) -> Task<Message> {
        let Ok(message) = found else { return Task::done(error_toast(found)) };
        let dialog = match intent {
            Intent::Follow(_) => return self.go(Route::to(&message)),
            Intent::PickReaction(id) => {
                Dialog::Emoji(Picker::new(Some((id, message.reacted.iter().any(|it| it.mine)))))
            }
            Intent::Edit(_) => Dialog::Edit(Composer::editing(message).into(), false),
            Intent::Delete(_) => Dialog::Delete(message, None),
            Intent::DeleteForMe(_) => Dialog::DeleteForMe(message, None),
            Intent::Info(_) => Dialog::Info(message, None),
            Intent::View(_, at) => Dialog::Viewer(Viewer::new(message, at)),
            _ => Dialog::Menu(message),
        };
        self.open(dialog)
    }

    pub(super) fn open(&mut self, dialog: Dialog) -> Task<Message> {
        let dialog = self.dialog.insert(dialog);
        Task::batch([dialog.focus(), dialog.refresh(&self.cx)]).map(Message::Dialog)
    }

    pub(super) fn show_toast(&mut self, text: String) -> Task<Message> {
        let number = self.toast.0 + 1;
        self.toast = (number, Some(text));
        Task::perform(async { tokio::time::sleep(TOAST_TIME).await }, move |()| {
            Message::ToastOver(number)
        })
    }

    pub(super) fn update_dialog(&mut self, message: dialog::Message) -> Task<Message> {
        let Some(mut dialog) = self.dialog.take() else { return Task::none() };
        let task = match dialog.update(message, &self.cx) {
            Outcome::Run(task) => task.map(Message::Dialog),
            Outcome::IntendAndStay(intent) => self.intend(intent),
            // Give the composer the focus back, or the next letters would be taken for shortcuts.
            Outcome::Close if dialog.interrupts_typing() && self.current.screen.has_composer() => {
                return Composer::focus();
            }
            Outcome::Close => return Task::none(),
            Outcome::Intend(intent) => return self.intend(intent),
            Outcome::Files(paths) => {
                return Task::batch([self.take_files(paths), Composer::focus()]);
            }
            Outcome::Insert(text) => {
                let message = self.current.screen.for_composer(composer::Message::insert(text));
                return Task::batch([
                    self.update_screen(self.current.number, message),
                    Composer::focus(),
                ]);
            }
            Outcome::Quit => return Task::done(Message::QuitAnyway),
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
                        Err(_) => error_toast(reply),
                    })
                });
                return Task::batch(remembering).chain(Task::done(then));
            }
        };
        self.dialog = Some(dialog);
        task
    }
}
