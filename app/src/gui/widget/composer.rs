//! Where a post or a response is typed. What is typed is kept until it is sent.

use std::time::Duration;

use cordial_core::BlockId;
use iced::keyboard::key::{Key, Named};
use iced::widget::text::Wrapping;
use iced::widget::text_editor::{self, Binding, Content, KeyPress};
use iced::widget::{Id, column, container, operation, row};
use iced::{Center, Element, Fill, Task};

use super::{Icon, note, primary, problem, small};
use crate::api::{Error, Request};
use crate::gui::screen::Context;
use crate::gui::theme::space;
use crate::gui::theme::style::{self, Ink};

pub(in crate::gui) const EDITOR: Id = Id::new("composer");
/// The pause in typing after which the draft is saved.
const PAUSE: Duration = Duration::from_millis(400);

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Restored(Option<BlockId>, Result<String, Error>),
    Edit(text_editor::Action),
    /// Typing has paused after this many edits.
    Paused(u64),
    Send,
    Sent(Result<BlockId, Error>),
}

pub(in crate::gui) struct Composer {
    parent: Option<BlockId>,
    content: Content,
    edits: u64,
    saved_edits: u64,
    is_sending: bool,
    error: Option<Error>,
}

impl Composer {
    /// A composer for a post, or for a response to `parent`.
    pub(in crate::gui) fn new(parent: Option<BlockId>, cx: &Context) -> (Self, Task<Message>) {
        let composer = Self {
            parent,
            content: Content::new(),
            edits: 0,
            saved_edits: 0,
            is_sending: false,
            error: None,
        };
        (composer, cx.ask(Request::Draft(parent), move |draft| Message::Restored(parent, draft)))
    }

    pub(in crate::gui) fn parent(&self) -> Option<BlockId> {
        self.parent
    }

    pub(in crate::gui) fn is_empty(&self) -> bool {
        self.content.lines().all(|line| line.text.trim().is_empty())
    }

    pub(in crate::gui) fn focus<M>() -> Task<M> {
        operation::focus(EDITOR)
    }

    /// Saves the draft now, if it has changed.
    pub(in crate::gui) fn save<M: Send + 'static>(&mut self, cx: &Context) -> Task<M> {
        if self.is_sending || std::mem::replace(&mut self.saved_edits, self.edits) == self.edits {
            return Task::none();
        }
        let draft = Request::SaveDraft { parent: self.parent, text: self.content.text() };
        cx.ask(draft, |_: Result<(), Error>| ()).discard()
    }

    pub(in crate::gui) fn update(&mut self, message: Message, cx: &Context) -> Task<Message> {
        match message {
            Message::Restored(parent, Ok(draft)) if parent == self.parent && self.edits == 0 => {
                self.content = Content::with_text(&draft);
                self.content.perform(text_editor::Action::Move(text_editor::Motion::DocumentEnd));
            }
            // What is being sent must stay what was typed, in case it comes back.
            Message::Edit(action) if action.is_edit() && !self.is_sending => {
                self.content.perform(action);
                (self.edits, self.error) = (self.edits + 1, None);
                let edits = self.edits;
                return Task::perform(async { tokio::time::sleep(PAUSE).await }, move |()| {
                    Message::Paused(edits)
                });
            }
            Message::Edit(action) if !action.is_edit() => self.content.perform(action),
            Message::Paused(edits) if edits == self.edits => return self.save(cx),
            Message::Send if !self.is_sending && !self.is_empty() => return self.send(cx),
            Message::Sent(result) if self.is_sending => {
                (self.is_sending, self.error) = (false, result.err());
                if self.error.is_none() {
                    self.content = Content::new();
                }
                return self.save(cx);
            }
            _ => {}
        }
        Task::none()
    }

    fn send(&mut self, cx: &Context) -> Task<Message> {
        self.is_sending = true;
        let (client, parent, text) =
            (cx.client.clone(), self.parent, self.content.text().trim_end().to_owned());
        let request = match parent {
            None => Request::Post(vec![text]),
            Some(parent) => Request::Respond { parent: parent.to_string(), text },
        };
        let send = async move {
            let id = client.write(request).await?;
            // It is sent whatever becomes of this, and must not be offered for sending again.
            let _: Result<(), _> =
                client.ask(Request::SaveDraft { parent, text: String::new() }).await;
            Ok(id)
        };
        Task::perform(send, Message::Sent)
    }

    pub(in crate::gui) fn view(&self, placeholder: String) -> Element<'_, Message> {
        let editor = iced::widget::text_editor(&self.content)
            .id(EDITOR)
            .placeholder(placeholder)
            .on_action(Message::Edit)
            .key_binding(key_binding)
            .wrapping(Wrapping::WordOrGlyph)
            .padding(space::M)
            .min_height(if self.parent.is_none() { 44 } else { 20 })
            .max_height(200)
            .style(style::editor);
        let label = match self.parent {
            _ if self.is_sending => "Saving…",
            None => "Post",
            Some(_) => "Send response",
        };
        let send = primary(label)
            .on_press_maybe((!self.is_sending && !self.is_empty()).then_some(Message::Send));
        let hint = match &self.error {
            Some(error) => problem(&error.message),
            None => note(Icon::Globe, "Public: your followers can pass it on", Ink::Muted),
        };
        let below = row![container(hint).width(Fill), small("Ctrl+Enter"), send]
            .spacing(space::M)
            .align_y(Center);
        column![editor, below].spacing(space::S).into()
    }
}

fn key_binding(press: KeyPress) -> Option<Binding<Message>> {
    let is_focused = matches!(press.status, text_editor::Status::Focused { .. });
    match Binding::from_key_press(press.clone()) {
        _ if is_focused && press.key == Key::Named(Named::Enter) && press.modifiers.command() => {
            Some(Binding::Custom(Message::Send))
        }
        // Ctrl+1 is a shortcut of the window, and no digit.
        Some(Binding::Insert(_)) if press.modifiers.command() && !press.modifiers.alt() => None,
        binding => binding,
    }
}
