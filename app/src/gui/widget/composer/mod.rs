//! Where a post, a response or a chat message is typed. What is typed is kept until it is sent.

mod completion;
mod enclosures;
mod view;

use std::collections::VecDeque;
use std::path::PathBuf;
use std::time::Duration;

use cordial_core::view::{Draft, DraftOf, Message as Said};
use cordial_core::{BlockId, Composition};
use iced::Task;
use iced::widget::text_editor::{self, Content, Edit, Motion};
use iced::widget::{Id, operation};

use self::completion::Completions;
use self::enclosures::Enclosures;
pub(in crate::gui) use self::view::Readers;
use crate::api::{Error, Original, Request, Secrecy};
use crate::gui::desktop::clipboard::{self, Pasted};
use crate::gui::intent::Intent;
use crate::gui::screen::Context;

pub(in crate::gui) const EDITOR: Id = Id::new("composer");
/// The pause in typing after which the draft is saved.
const PAUSE: Duration = Duration::from_millis(400);
/// The wait before a draft that could not be saved is tried again.
const AFTER_FAILURE: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    /// The stored draft, which was asked for after this many edits.
    Restored(DraftOf, u64, Result<Draft, Error>),
    /// Quotes a message of the chat, or stops quoting.
    Quote(Option<Box<Said>>),
    Edit(text_editor::Action),
    /// Typing has paused after this many edits.
    Paused(u64),
    /// Whether the draft with this many edits has been stored.
    Saved(DraftOf, u64, Result<(), Error>),
    /// Something has been pasted, which may be more than text.
    Paste,
    Pasted(Option<Pasted>),
    Completion(completion::Message),
    Enclosures(enclosures::Message),
    /// It is for the screen to pass on.
    Intend(Intent),
    Send,
    Sent(Result<BlockId, Error>),
}

impl Message {
    pub(in crate::gui) fn attach(paths: Vec<PathBuf>) -> Self {
        Self::Enclosures(enclosures::Message::Add(paths.into_iter().map(Original::File).collect()))
    }

    pub(in crate::gui) fn insert(text: String) -> Self {
        Self::Edit(text_editor::Action::Edit(Edit::Paste(text.into())))
    }
}

pub(in crate::gui) struct Composer {
    of: DraftOf,
    /// The message that this changes, in which case no draft is kept.
    edited: Option<Box<Said>>,
    completions: Completions,
    enclosures: Enclosures,
    /// The message in the chat that the next one replies to.
    quote: Option<Box<Said>>,
    content: Content,
    /// Whether the stored draft has been read since this was made.
    is_restored: bool,
    edits: u64,
    /// How many of them the stored draft is known to have.
    saved_edits: u64,
    /// Messages that have left the editor, with their quotes. They go one at a time, to keep their order.
    sending: VecDeque<(Composition, Option<Box<Said>>)>,
    error: Option<Error>,
}

impl Composer {
    pub(in crate::gui) fn new(of: DraftOf, cx: &Context) -> (Self, Task<Message>) {
        let composer = Self::empty(of);
        let restoring = composer.restore(cx);
        (composer, restoring)
    }

    pub(in crate::gui) fn editing(message: Box<Said>) -> Self {
        let of = message.space.id.map(DraftOf::Chat).or(message.parent.map(DraftOf::Response));
        let mut composer = Self::empty(of.unwrap_or(DraftOf::Post));
        composer.fill(&message.text);
        Self { edited: Some(message), ..composer }
    }

    fn empty(of: DraftOf) -> Self {
        Self {
            of,
            edited: None,
            completions: Completions::default(),
            enclosures: Enclosures::default(),
            quote: None,
            content: Content::default(),
            is_restored: false,
            edits: 0,
            saved_edits: 0,
            sending: VecDeque::new(),
            error: None,
        }
    }

    /// The post that this responds to.
    pub(in crate::gui) fn parent(&self) -> Option<BlockId> {
        if let DraftOf::Response(parent) = self.of { Some(parent) } else { None }
    }

    pub(in crate::gui) fn is_empty(&self) -> bool {
        self.content.lines().all(|line| line.text.trim().is_empty()) && self.enclosures.is_empty()
    }

    /// Whether it no longer says what the message that it edits does.
    pub(in crate::gui) fn has_changes(&self) -> bool {
        self.edited.as_ref().is_some_and(|it| it.text.trim_end() != self.content.text().trim_end())
    }

    /// Whether it has anything that its stored draft has not, or has yet to hear from the node. Until
    /// then it must be kept, even if its screen is left.
    pub(in crate::gui) fn is_busy(&self) -> bool {
        self.enclosures.is_busy()
            || self.is_sending()
            || self.saved_edits != self.edits
            || self.error.is_some()
    }

    pub(in crate::gui) fn is_sending(&self) -> bool {
        !self.sending.is_empty()
    }

    fn can_send(&self) -> bool {
        !self.enclosures.is_busy()
            && (!self.is_empty()
                || self.edited.as_ref().is_some_and(|it| !it.attachments.is_empty()))
    }

    pub(in crate::gui) fn focus<M>() -> Task<M> {
        operation::focus(EDITOR)
    }

    /// Takes up the stored draft, which another screen may have changed.
    pub(in crate::gui) fn restore(&self, cx: &Context) -> Task<Message> {
        let (of, edits) = (self.of, self.edits);
        cx.ask(Request::Draft(of), move |draft| Message::Restored(of, edits, draft))
    }

    /// Saves the draft now, if it has changed.
    pub(in crate::gui) fn save(&self, cx: &Context) -> Task<Message> {
        if self.edited.is_some() || self.saved_edits == self.edits {
            return Task::none();
        }
        let (of, edits, quote) = (self.of, self.edits, self.quote.as_ref().map(|quoted| quoted.id));
        let draft = Request::SaveDraft { of, message: self.unsent(1), quote };
        cx.ask(draft, move |saved| Message::Saved(of, edits, saved))
    }

    pub(in crate::gui) fn update(&mut self, message: Message, cx: &Context) -> Task<Message> {
        match message {
            Message::Restored(of, edits, Ok(draft)) if of == self.of => {
                let is_first = !std::mem::replace(&mut self.is_restored, true);
                if edits == self.edits && !self.is_busy() {
                    self.hold(draft.message);
                    self.quote = draft.quote;
                } else if is_first && self.saved_edits == 0 {
                    // What was typed or attached before the draft came goes after it.
                    self.hold(join([draft.message, self.unsent(self.sending.len())]));
                    self.quote = self.quote.take().or(draft.quote);
                    self.edits += 1;
                    return self.save(cx);
                }
            }
            Message::Quote(quote) => {
                (self.quote, self.edits) = (quote, self.edits + 1);
                return Task::batch([self.save(cx), Self::focus()]);
            }
            Message::Edit(action) => {
                let is_edit = action.is_edit();
                self.content.perform(action);
                let completing =
                    self.completions.follow(&self.content, self.of, cx).map(Message::Completion);
                return Task::batch(
                    [completing].into_iter().chain(is_edit.then(|| self.changed())),
                );
            }
            Message::Completion(message) => {
                let has_changed = self.completions.update(message, &mut self.content);
                return Task::batch(
                    has_changed.then(|| Task::batch([self.changed(), Self::focus()])),
                );
            }
            Message::Enclosures(message) => {
                let is_new = matches!(message, enclosures::Message::Taken(..));
                let secrecy =
                    if let DraftOf::Chat(_) = self.of { Secrecy::Sealed } else { Secrecy::Public };
                let task = self.enclosures.update(message, secrecy, cx);
                let changed = self.changed();
                return Task::batch([
                    task.map(Message::Enclosures),
                    if is_new { self.save(cx) } else { changed },
                ]);
            }
            Message::Paste if self.edited.is_none() => {
                return Task::perform(clipboard::read(), Message::Pasted);
            }
            Message::Pasted(Some(Pasted { originals, text })) => {
                // A file manager offers the files' names as text too, which the editor has taken.
                if !text.is_empty() {
                    self.fill(&self.content.text().replacen(&text, "", 1));
                }
                return self.update(Message::Enclosures(enclosures::Message::Add(originals)), cx);
            }
            Message::Paused(edits) if edits == self.edits => return self.save(cx),
            Message::Saved(of, edits, Ok(())) if of == self.of => {
                self.saved_edits = self.saved_edits.max(edits);
            }
            Message::Saved(_, _, Err(_)) => return self.save_after(AFTER_FAILURE),
            Message::Send if self.can_send() => {
                // The editor is free at once, since people type on.
                let text = std::mem::take(&mut self.content).text().trim_end().to_owned();
                self.sending
                    .push_back((Composition::new(text, self.enclosures.take()), self.quote.take()));
                self.completions = Completions::default();
                (self.edits, self.error) = (self.edits + 1, None);
                if self.sending.len() == 1 {
                    return self.send(cx);
                }
            }
            // It was for a dialog that has been closed.
            Message::Sent(_) if !self.is_sending() => {}
            Message::Sent(Ok(_)) => {
                self.sending.pop_front();
                self.edits += 1;
                return if self.is_sending() { self.send(cx) } else { self.save(cx) };
            }
            Message::Sent(Err(error)) => {
                self.hold(self.unsent(0));
                self.quote = self.sending.drain(..).next().and_then(|(_, quote)| quote);
                (self.edits, self.error) = (self.edits + 1, Some(error));
                return self.save(cx);
            }
            _ => {}
        }
        Task::none()
    }

    fn hold(&mut self, message: Composition) {
        if message.text != self.content.text() {
            self.fill(&message.text);
        }
        self.enclosures.restore(message.attachments);
    }

    fn fill(&mut self, text: &str) {
        self.content = Content::with_text(text);
        self.content.perform(text_editor::Action::Move(Motion::DocumentEnd));
    }

    /// Notes a change, which is saved once no other has followed it for a moment.
    fn changed(&mut self) -> Task<Message> {
        (self.edits, self.error) = (self.edits + 1, None);
        self.save_after(PAUSE)
    }

    fn save_after(&self, pause: Duration) -> Task<Message> {
        let edits = self.edits;
        Task::perform(async move { tokio::time::sleep(pause).await }, move |()| {
            Message::Paused(edits)
        })
    }

    /// All that is not known to be sent, but for the first `skipped` messages on their way.
    fn unsent(&self, skipped: usize) -> Composition {
        let waiting = self.sending.iter().skip(skipped).map(|(message, _)| message.clone());
        join(waiting.chain([Composition::new(self.content.text(), self.enclosures.ready())]))
    }

    fn send(&self, cx: &Context) -> Task<Message> {
        let Some((message, quote)) = self.sending.front().cloned() else { return Task::none() };
        let request = match &self.edited {
            Some(edited) => Request::Edit { message: edited.id.to_string(), text: message.text },
            None => {
                Request::SendDraft { of: self.of, message, quote: quote.map(|quoted| quoted.id) }
            }
        };
        let client = cx.client.clone();
        Task::perform(async move { client.write(request).await }, Message::Sent)
    }
}

fn join(messages: impl IntoIterator<Item = Composition>) -> Composition {
    let (mut texts, mut attachments) = (Vec::new(), Vec::new());
    for message in messages {
        texts.extend(Some(message.text).filter(|text| !text.is_empty()));
        attachments.extend(message.attachments);
    }
    Composition::new(texts.join("\n"), attachments)
}
