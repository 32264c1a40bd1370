//! The screen of a direct chat or a group, with its composer.
//!
//! It shows a range of at most [`MOST_LINES`] lines. While the user is at the end of the chat, the
//! range advances with new messages. Otherwise it keeps its first line, so that nothing moves.

use cordial_core::view::{
    self, ChatState, Conversation, Cursor, DraftOf, Happening, Line, Part, SpaceKind,
};
use cordial_core::{BlockId, GroupChange, SpaceId};
use iced::widget::{column, container, row};
use iced::{Center, Element, Fill, Task};

use super::{Action, Context, Route};
use crate::api::{Error, Id, Request};
use crate::gui::intent::Intent;
use crate::gui::keys::Key;
use crate::gui::theme::style::{self, TextColour};
use crate::gui::theme::{size, space};
use crate::gui::widget::composer::{self, Composer, Readers};
use crate::gui::widget::page::{self, Page};
use crate::gui::widget::timeline::PAGE;
use crate::gui::widget::transcript::{self, Marks};
use crate::gui::widget::{
    Icon, brief, button, chat_avatar, empty, glyph, loading, note, one_line, primary, problem,
    secondary, small, timer,
};
use crate::words;

const MOST_LINES: usize = 4 * PAGE;
const TITLE_LETTERS: usize = 32;
const AVATAR: f32 = 36.0;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    /// The answer to the load with this number.
    Loaded(u64, Result<Box<Conversation>, Error>),
    Earlier,
    FoundEarlier(Option<Cursor>),
    Later,
    /// Goes to the end of the chat. With `true`, also marks everything as read.
    Latest(bool),
    FirstUnread,
    Details,
    Mute(bool),
    /// Shows or hides the choices for the timer.
    ChooseTimer,
    SetTimer(Option<std::time::Duration>),
    Change(GroupChange<String>),
    Changed(Result<Id, Error>),
    Line(transcript::Message),
    Composer(composer::Message),
}

pub(in crate::gui) struct Chat {
    pub(super) id: SpaceId,
    pub(super) composer: Composer,
    shown: Option<Conversation>,
    /// The part of the chat to load instead of the lines that are shown, and the line to scroll to
    /// in it.
    jump: Option<(Part, Option<BlockId>)>,
    loads: u64,
    marks: Marks,
    is_choosing_timer: bool,
    error: Option<Error>,
}

impl Chat {
    /// Opens the chat at the message `at`, or with `None` at the first unread message.
    pub(super) fn new(id: SpaceId, at: Option<BlockId>, cx: &Context) -> (Self, Task<Message>) {
        let (composer, restoring) = Composer::new(DraftOf::Chat(id), cx);
        let (jump, marks) = (
            Some((at.map_or(Part::Unread, Part::Around), at)),
            Marks { selected: at, ..Marks::default() },
        );
        (
            Self {
                id,
                composer,
                shown: None,
                jump,
                loads: 0,
                marks,
                is_choosing_timer: false,
                error: None,
            },
            restoring.map(Message::Composer),
        )
    }

    pub(super) fn title(&self) -> &str {
        self.shown.as_ref().map_or("Chat", |shown| &shown.chat.name)
    }

    fn lines(&self) -> &[Line] {
        self.shown.as_ref().map_or(&[], |shown| &shown.lines)
    }

    fn is_following(&self, cx: &Context) -> bool {
        cx.is_at_end && self.shown.as_ref().is_none_or(|shown| !shown.has_later)
    }

    pub(super) fn refresh(&mut self, cx: &Context) -> Task<Message> {
        let (part, limit) = match (self.jump, self.lines().first()) {
            (Some((part @ (Part::Latest | Part::Unread), _)), _) => (part, 2 * PAGE),
            (Some((part, _)), _) => (part, MOST_LINES),
            (None, Some(first)) if !self.is_following(cx) => (Part::From(first.place), MOST_LINES),
            (None, _) => (Part::Latest, self.lines().len().max(2 * PAGE)),
        };
        self.loads += 1;
        let (load, request) =
            (self.loads, Request::Conversation { chat: self.id.to_string(), part, limit });
        cx.ask(request, move |loaded| Message::Loaded(load, loaded.map(Box::new)))
    }

    pub(super) fn key(&mut self, key: Key) -> Task<Message> {
        let ids: Vec<_> = self.lines().iter().filter_map(|line| Some(line.message()?.id)).collect();
        let at = ids.iter().position(|id| Some(*id) == self.marks.selected);
        let next = match (key, at) {
            (Key::Newest, _) => return Task::done(Message::Latest(true)),
            (Key::Open, _) => return Composer::focus(),
            (Key::Respond, Some(at)) => {
                return Task::done(Message::Line(transcript::Message::Reply(ids[at])));
            }
            (Key::OnMessage(action), Some(at)) => {
                let intent = self
                    .lines()
                    .iter()
                    .filter_map(Line::message)
                    .nth(at)
                    .and_then(|it| Intent::of(action, it));
                return intent.map_or_else(Task::none, |it| {
                    Task::done(Message::Line(transcript::Message::Intend(it)))
                });
            }
            (Key::Next, Some(at)) => ids.get(at + 1),
            (Key::Previous, Some(at)) => ids.get(at.saturating_sub(1)),
            (Key::Next | Key::Previous, None) => ids.last(),
            _ => None,
        };
        next.map_or_else(Task::none, |&id| {
            (self.marks.selected, self.marks.pointed_at) = (Some(id), Some(id));
            page::reveal(id)
        })
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        let edge = |line: Option<&Line>| line.map(Line::id);
        match message {
            Message::Loaded(load, _) if load != self.loads => {}
            Message::Loaded(_, Ok(loaded)) => return self.show(*loaded, cx).into(),
            Message::Loaded(_, Err(error)) => self.error = Some(error),
            Message::Earlier => {
                let Some(first) = self.lines().first() else { return Action::none() };
                let (chat, part) = (self.id.to_string(), Part::Before(first.place));
                let found = |earlier: Result<Conversation, _>| {
                    Message::FoundEarlier(earlier.ok().and_then(|e| Some(e.lines.first()?.place)))
                };
                return cx.ask(Request::Conversation { chat, part, limit: PAGE }, found).into();
            }
            Message::FoundEarlier(None) => {}
            Message::FoundEarlier(Some(start)) => {
                return self.go(Part::From(start), edge(self.lines().first()), cx);
            }
            Message::Later => {
                let Some(last) = self.lines().last() else { return Action::none() };
                return self.go(Part::From(last.place), Some(last.id()), cx);
            }
            Message::Latest(is_all_read) => {
                self.jump = Some((Part::Latest, None));
                let reading = is_all_read.then(|| self.mark_read(None, cx));
                return Task::batch(
                    reading.into_iter().chain([self.refresh(cx), Composer::focus()]),
                )
                .into();
            }
            Message::FirstUnread => {
                (self.jump, self.marks.first_unread) = (Some((Part::Unread, None)), None);
                return Task::batch([self.refresh(cx), Composer::focus()]).into();
            }
            Message::Details => {
                let chat = self.shown.as_ref().map(|shown| &shown.chat);
                let partner =
                    chat.filter(|chat| chat.kind == SpaceKind::Direct).and_then(|chat| chat.with);
                return Action::Go(partner.map_or(Route::Group(self.id), Route::Profile));
            }
            Message::Mute(is_muted) => {
                return cx
                    .ask(
                        Request::MuteChat { chat: self.id.to_string(), muted: is_muted },
                        |_: Result<Id, Error>| (),
                    )
                    .discard()
                    .into();
            }
            Message::ChooseTimer => self.is_choosing_timer ^= true,
            Message::SetTimer(lifetime) => {
                self.is_choosing_timer = false;
                let setting = cx.ask(
                    Request::SetTimer { chat: self.id.to_string(), lifetime },
                    Message::Changed,
                );
                return Task::batch([setting, Composer::focus()]).into();
            }
            Message::Change(change) => {
                let change = Request::ChangeGroup { group: self.id.to_string(), change };
                return cx.ask(change, Message::Changed).into();
            }
            Message::Changed(changed) => self.error = changed.err(),
            Message::Line(message) => return self.update_line(message, cx),
            Message::Composer(composer::Message::Intend(intent)) => return Action::Intend(intent),
            Message::Composer(composer::Message::Stray(_)) if !self.has_composer() => {}
            Message::Composer(message) => {
                let was_sent = matches!(message, composer::Message::Sent(Ok(_)));
                if was_sent {
                    (self.marks.first_unread, self.marks.selected) = (None, None);
                }
                let is_typing = matches!(&message, composer::Message::Edit(it) if it.is_edit());
                let task = self.composer.update(message, cx).map(Message::Composer);
                let typing = (is_typing && !self.composer.is_empty())
                    .then(|| cx.ask(Request::Typing(self.id), drop).discard());
                let sent = was_sent.then(|| Task::done(Message::Latest(false)));
                return Task::batch(sent.into_iter().chain([task]).chain(typing)).into();
            }
        }
        Action::none()
    }

    fn update_line(&mut self, message: transcript::Message, cx: &Context) -> Action<Message> {
        let find = |id| self.lines().iter().filter_map(Line::message).find(|m| m.id == id).cloned();
        match message {
            transcript::Message::Point(id) => self.marks.pointed_at = Some(id),
            transcript::Message::Visit(agent) => return Action::Go(Route::Profile(agent)),
            transcript::Message::Confirm(what, whom) => {
                let change = match (what, whom.to_string()) {
                    (Happening::Named { name }, _) => GroupChange::Rename(name),
                    (Happening::Promoted, whom) => GroupChange::Promote(whom),
                    (Happening::Dismissed, whom) => GroupChange::Demote(whom),
                    (Happening::Removed, whom) => GroupChange::Remove(whom),
                    (_, whom) => GroupChange::Add(whom),
                };
                return self.update(Message::Change(change), cx);
            }
            transcript::Message::Seek(id) => {
                self.marks.selected = Some(id);
                return self.go(Part::Around(id), Some(id), cx);
            }
            transcript::Message::Intend(intent) => return Action::Intend(intent),
            transcript::Message::Seen(place) => {
                return self.mark_read(Some(vec![place]), cx).into();
            }
            transcript::Message::Reply(id) => {
                let quoting =
                    self.composer.update(composer::Message::Quote(find(id).map(Box::new)), cx);
                // The quote makes the composer taller, which would cover the last line.
                let stay = self.is_following(cx).then(page::scroll_to_end);
                return Task::batch(stay.into_iter().chain([quoting.map(Message::Composer)]))
                    .into();
            }
        }
        Action::none()
    }

    fn mark_read(&self, places: Option<Vec<Cursor>>, cx: &Context) -> Task<Message> {
        cx.ask(Request::MarkRead { chat: self.id, places }, |_: Result<(), Error>| ()).discard()
    }

    fn go(&mut self, part: Part, to: Option<BlockId>, cx: &Context) -> Action<Message> {
        self.jump = Some((part, to));
        self.refresh(cx).into()
    }

    fn show(&mut self, loaded: Conversation, cx: &Context) -> Task<Message> {
        let (jump, is_following) = (self.jump.take(), self.is_following(cx));
        let mut tasks = Vec::new();
        if self.shown.as_ref().is_none_or(|shown| !shown.chat.takes_messages()) {
            tasks.push(Composer::focus());
        }
        if self.marks.first_unread.is_none()
            && (matches!(jump, Some((Part::Unread, _))) || !is_following || !cx.is_focused)
        {
            self.marks.first_unread = loaded.first_unread;
        }
        tasks.extend(match (jump, loaded.first_unread) {
            (Some((Part::Unread, _)), Some(line)) | (Some((_, Some(line))), _) => {
                Some(page::bring_to_top(line))
            }
            (Some(_), _) => Some(page::scroll_to_end()),
            (None, _) => is_following.then(page::scroll_to_end),
        });
        (self.shown, self.error) = (Some(loaded), None);
        Task::batch(tasks)
    }

    pub(super) fn view<'a>(&'a self, cx: &Context) -> Page<'a, Message> {
        let error = self.error.as_ref().map(|error| problem(&error.message));
        let Some(Conversation { chat, lines, has_earlier, has_later, .. }) = &self.shown else {
            return Page::new(error.unwrap_or_else(|| loading("Loading the chat…")));
        };
        let turn = |label, message| container(secondary(label).on_press(message)).center_x(Fill);
        let body = column![
            error,
            has_earlier.then(|| turn("Earlier messages", Message::Earlier)),
            transcript::view(lines, &self.marks, cx).map(Message::Line),
            has_later.then(|| turn("Later messages", Message::Later)),
            (lines.is_empty() && chat.state == ChatState::Open).then(|| {
                let explanation =
                    format!("Only you and {} can read what you write here.", chat.name);
                empty(Icon::Lock, "No messages yet", explanation, None)
            }),
        ];
        // Unread messages at the end are about to be marked as read if the user is watching, so
        // they are not counted.
        let is_watching = self.is_following(cx) && cx.is_focused;
        let in_sight = lines.iter().rev().take_while(|line| is_watching && line.unread).count();
        let unread = words::unread(chat.unread.saturating_sub(in_sight))
            .map(|unread| primary(format!("{unread} unread")).on_press(Message::FirstUnread));
        let latest = (!self.is_following(cx)).then(|| {
            glyph(
                Icon::ArrowDownToLine,
                "Go to the end, and mark all as read (Alt+.)",
                Message::Latest(true),
            )
        });
        let requests = (chat.requests > 0)
            .then(|| secondary(format!("{} asking", chat.requests)).on_press(Message::Details));
        let mute = match chat.muted {
            true => glyph(Icon::BellOff, "Muted. Notify me again", Message::Mute(false)),
            false => glyph(Icon::Bell, "Mute this chat’s notifications", Message::Mute(true)),
        };
        let is_friend = chat.kind == SpaceKind::Direct && chat.state == ChatState::Open;
        let pay = chat.with.filter(|_| is_friend).map(|friend| {
            let go = transcript::Message::Intend(Intent::Go(Route::Wallet(Some(friend))));
            glyph(Icon::Coins, "Pay in coins", Message::Line(go))
        });
        let timer = timer::is_settable(chat)
            .then(|| glyph(Icon::Timer, "Disappearing messages", Message::ChooseTimer));
        let details = glyph(Icon::Info, "Details", Message::Details);
        Page {
            heading: Some(heading(chat)),
            news: Some(
                row![requests, unread, latest, pay, timer, mute, details]
                    .spacing(space::S)
                    .align_y(Center)
                    .into(),
            ),
            footer: Some(self.footer(chat)),
            ..Page::new(body.spacing(space::S))
        }
    }

    /// Whether the composer is shown. In a chat where the user cannot write, it stays until it is
    /// empty, so that nothing typed is lost.
    fn has_composer(&self) -> bool {
        self.shown.as_ref().is_none_or(|it| it.chat.takes_messages()) || !self.composer.is_empty()
    }

    fn footer<'a>(&'a self, chat: &view::Chat) -> Element<'a, Message> {
        let readers = match chat.kind {
            SpaceKind::Direct => Readers::Private(format!("you and {}", brief(&chat.name))),
            SpaceKind::PrivateGroup => Readers::Private("this group’s members".into()),
            _ => Readers::Public("everyone who follows you or the group’s founder".into()),
        };
        let placeholder = format!(
            "Message {}{}",
            brief(&chat.name),
            if chat.public { ", in public" } else { "" }
        );
        let composer = self
            .has_composer()
            .then(|| self.composer.view(placeholder, readers).map(Message::Composer));
        let closed =
            words::why_unsendable(chat).map(|why| note(Icon::Info, why, TextColour::Muted));
        let invitation = chat.invited.then(|| {
            let line = row![
                small(words::INVITED).width(Fill),
                secondary("Decline").on_press(Message::Change(GroupChange::Leave)),
                primary("Join").on_press(Message::Change(GroupChange::Accept)),
            ];
            line.spacing(space::S).align_y(Center)
        });
        // The container is there even when it is empty. Otherwise the composer would change its
        // index, and lose the focus, whenever the note appeared or disappeared.
        let timer = match self.is_choosing_timer {
            true => Some(timer::choices(chat).map(Message::SetTimer)),
            false => words::timer(chat).map(|it| note(Icon::Timer, it, TextColour::Muted)),
        };
        let gap = if closed.is_some() || chat.invited || timer.is_some() { space::S } else { 0.0 };
        let above = column![invitation, closed, timer].spacing(space::S);
        column![container(above).width(Fill), composer].spacing(gap).into()
    }
}

fn heading(chat: &view::Chat) -> Element<'_, Message> {
    let online = if chat.connected && chat.kind == SpaceKind::Direct { ", online" } else { "" };
    let (symbol, colour) = if chat.public {
        (Icon::Globe, TextColour::Accent)
    } else {
        (Icon::Lock, TextColour::Muted)
    };
    let about = match words::typing(chat) {
        Some(typing) => note(Icon::Ellipsis, typing, TextColour::Accent),
        None => note(symbol, words::sentence(&format!("{}{online}", words::kind_of(chat))), colour),
    };
    let who = row![
        chat_avatar(chat, AVATAR),
        column![one_line(&words::shorten(&chat.name, TITLE_LETTERS), size::BODY, true), about]
    ];
    let who = who.spacing(space::M).align_y(Center);
    button(who).padding(0).width(Fill).style(style::link).on_press(Message::Details).into()
}
