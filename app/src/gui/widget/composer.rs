//! Where a post, a response or a chat message is typed. What is typed is kept until it is sent.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use cordial_core::BlockId;
use cordial_core::view::{self, Draft, DraftOf};
use iced::keyboard::key::{Key, Named};
use iced::widget::text::Wrapping;
use iced::widget::text_editor::{self, Binding, Content, KeyPress, Motion};
use iced::widget::{Id, column, container, operation, row};
use iced::{Center, Element, Fill, Task, padding};

use super::{Icon, glyph, note, primary, problem, small, transcript};
use crate::api::{Error, Request};
use crate::gui::screen::Context;
use crate::gui::theme::space;
use crate::gui::theme::style::{self, Ink};

pub(in crate::gui) const EDITOR: Id = Id::new("composer");
/// The pause in typing after which the draft is saved.
const PAUSE: Duration = Duration::from_millis(400);

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Restored(DraftOf, Result<Draft, Error>),
    /// Quotes a message of the chat, or stops quoting.
    Quote(Option<Box<view::Message>>),
    Edit(text_editor::Action),
    /// Typing has paused after this many edits.
    Paused(u64),
    Send,
    Sent(Result<BlockId, Error>),
}

/// Who will be able to read what is typed.
pub(in crate::gui) enum Readers {
    Followers,
    /// These, and anyone whom they pass it on to.
    Public(String),
    Private(String),
}

pub(in crate::gui) struct Composer {
    of: DraftOf,
    /// The message in the chat that the next one replies to.
    quote: Option<Box<view::Message>>,
    content: Content,
    edits: u64,
    /// How many of them the stored draft has. A send that is under way looks at it too.
    saved_edits: Arc<AtomicU64>,
    /// Texts that have left the editor, with their quotes. They go one at a time, to keep their order.
    sending: VecDeque<(String, Option<Box<view::Message>>)>,
    error: Option<Error>,
}

impl Composer {
    pub(in crate::gui) fn new(of: DraftOf, cx: &Context) -> (Self, Task<Message>) {
        let (quote, content, edits, saved_edits, sending, error) = Default::default();
        let composer = Self { of, quote, content, edits, saved_edits, sending, error };
        (composer, cx.ask(Request::Draft(of), move |draft| Message::Restored(of, draft)))
    }

    /// The post that this responds to.
    pub(in crate::gui) fn parent(&self) -> Option<BlockId> {
        if let DraftOf::Response(parent) = self.of { Some(parent) } else { None }
    }

    pub(in crate::gui) fn is_empty(&self) -> bool {
        self.content.lines().all(|line| line.text.trim().is_empty())
    }

    pub(in crate::gui) fn focus<M>() -> Task<M> {
        operation::focus(EDITOR)
    }

    /// Saves the draft now, if it has changed.
    pub(in crate::gui) fn save<M: Send + 'static>(&mut self, cx: &Context) -> Task<M> {
        if self.saved_edits.swap(self.edits, Relaxed) == self.edits {
            return Task::none();
        }
        let draft = Request::SaveDraft {
            of: self.of,
            message: self.unsent(1).into(),
            quote: self.quote.as_ref().map(|quoted| quoted.id),
        };
        cx.ask(draft, |_: Result<(), Error>| ()).discard()
    }

    pub(in crate::gui) fn update(&mut self, message: Message, cx: &Context) -> Task<Message> {
        match message {
            Message::Restored(of, Ok(draft)) if of == self.of && self.edits == 0 => {
                self.fill(&draft.message.text);
                self.quote = draft.quote;
            }
            Message::Quote(quote) => {
                (self.quote, self.edits) = (quote, self.edits + 1);
                return Task::batch([self.save(cx), Self::focus()]);
            }
            Message::Edit(action) if action.is_edit() => {
                self.content.perform(action);
                (self.edits, self.error) = (self.edits + 1, None);
                let edits = self.edits;
                return Task::perform(async { tokio::time::sleep(PAUSE).await }, move |()| {
                    Message::Paused(edits)
                });
            }
            Message::Edit(action) => self.content.perform(action),
            Message::Paused(edits) if edits == self.edits => return self.save(cx),
            Message::Send if !self.is_empty() => {
                // The editor is free at once, since people type on.
                let text = std::mem::take(&mut self.content).text().trim_end().to_owned();
                self.sending.push_back((text, self.quote.take()));
                self.edits += 1;
                if self.sending.len() == 1 {
                    return self.send(cx);
                }
            }
            // It was for a composer that this one has replaced.
            Message::Sent(_) if self.sending.is_empty() => {}
            Message::Sent(Ok(_)) => {
                self.sending.pop_front();
                self.edits += 1;
                return if self.sending.is_empty() { self.save(cx) } else { self.send(cx) };
            }
            Message::Sent(Err(error)) => {
                self.fill(&self.unsent(0));
                self.quote = self.sending.drain(..).next().and_then(|(_, quote)| quote);
                (self.edits, self.error) = (self.edits + 1, Some(error));
                return self.save(cx);
            }
            _ => {}
        }
        Task::none()
    }

    fn fill(&mut self, text: &str) {
        self.content = Content::with_text(text);
        self.content.perform(text_editor::Action::Move(Motion::DocumentEnd));
    }

    /// All that is typed and not known to be sent, but for the first `skipped` texts on their way.
    fn unsent(&self, skipped: usize) -> String {
        let waiting = self.sending.iter().skip(skipped).map(|(text, _)| text.clone());
        let typed = Some(self.content.text()).filter(|text| !text.is_empty());
        waiting.chain(typed).collect::<Vec<_>>().join("\n")
    }

    fn send(&self, cx: &Context) -> Task<Message> {
        let Some((text, quote)) = self.sending.front().cloned() else { return Task::none() };
        let parent = quote.map(|quoted| quoted.id);
        let (client, of, all, rest) = (cx.client.clone(), self.of, self.unsent(0), self.unsent(1));
        let (first, saves, saves_before) =
            (text.clone(), Arc::clone(&self.saved_edits), self.saved_edits.load(Relaxed));
        let request = match of {
            DraftOf::Response(parent) => {
                Request::Respond { parent: parent.to_string(), message: text.into() }
            }
            DraftOf::Chat(chat) => {
                Request::Send { chat: chat.to_string(), parent, message: text.into() }
            }
            _ => Request::Post(vec![text.into()]),
        };
        let send = async move {
            let sent = client.write(request).await;
            // The screen may be gone by now, and may have saved a newer draft without this text.
            let is_newer = saves.load(Relaxed) != saves_before;
            let (text, quote) = match &sent {
                Ok(_) if is_newer => return sent,
                Ok(_) => (rest, None),
                Err(_) if is_newer => {
                    let newer: Draft = client.ask(Request::Draft(of)).await.unwrap_or_default();
                    (format!("{first}\n{}", newer.message.text).trim_end().into(), parent)
                }
                Err(_) => (all, parent),
            };
            let _: Result<(), _> =
                client.ask(Request::SaveDraft { of, message: text.into(), quote }).await;
            sent
        };
        Task::perform(send, Message::Sent)
    }

    pub(in crate::gui) fn view(
        &self,
        placeholder: String,
        readers: Readers,
    ) -> Element<'_, Message> {
        let is_chat = matches!(self.of, DraftOf::Chat(_));
        let editor = iced::widget::text_editor(&self.content)
            .id(EDITOR)
            .placeholder(placeholder)
            .on_action(Message::Edit)
            .key_binding(move |press| key_binding(press, is_chat))
            .wrapping(Wrapping::WordOrGlyph)
            .padding(space::M)
            .min_height(if self.of == DraftOf::Post { 44 } else { 20 })
            .max_height(200)
            .style(style::editor);
        let label = match self.of {
            _ if is_chat => "Send",
            _ if !self.sending.is_empty() => "Saving…",
            DraftOf::Post => "Post",
            _ => "Send response",
        };
        let send = primary(label).on_press_maybe((!self.is_empty()).then_some(Message::Send));
        let readers = match readers {
            Readers::Followers => {
                note(Icon::Globe, "Public: your followers can pass it on", Ink::Muted)
            }
            Readers::Public(who) => {
                note(Icon::Globe, format!("Public: {who} can read it"), Ink::Accent)
            }
            Readers::Private(who) => {
                note(Icon::Lock, format!("Private: only {who} can read it"), Ink::Muted)
            }
        };
        let error = self.error.as_ref().map(|error| problem(&error.message));
        let content = match is_chat {
            true => {
                let quote = self.quote.as_ref().map(|quoted| {
                    let quote = transcript::quote(Some(&quoted.label), Some(&quoted.text));
                    let drop = glyph(Icon::X, "Do not quote", Message::Quote(None));
                    let line = row![small("Replying to"), container(quote).width(Fill), drop];
                    line.spacing(space::S).align_y(Center).padding(padding::bottom(space::S))
                });
                // The editor keeps its place, or it would lose the focus as the quote comes and goes.
                let entry = column![
                    container(quote).width(Fill),
                    row![editor, send].spacing(space::S).align_y(Center)
                ];
                column![entry, readers]
            }
            false => {
                let below = row![container(readers).width(Fill), small("Ctrl+Enter"), send];
                column![editor, below.spacing(space::M).align_y(Center)]
            }
        };
        content.push(error).spacing(space::S).into()
    }
}

fn key_binding(press: KeyPress, enter_sends: bool) -> Option<Binding<Message>> {
    let is_focused = matches!(press.status, text_editor::Status::Focused { .. });
    let sends = press.modifiers.command() || enter_sends && !press.modifiers.shift();
    match Binding::from_key_press(press.clone()) {
        _ if is_focused && press.key == Key::Named(Named::Enter) && sends => {
            Some(Binding::Custom(Message::Send))
        }
        // Ctrl+1 is a shortcut of the window, and no digit.
        Some(Binding::Insert(_)) if press.modifiers.command() && !press.modifiers.alt() => None,
        Some(Binding::Move(Motion::Up | Motion::Down)) if press.modifiers.alt() => None,
        binding => binding,
    }
}
