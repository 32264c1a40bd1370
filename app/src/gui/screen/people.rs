//! The People screen: invites, requests, everyone the user knows, and suggestions.

use cordial_core::view::{PendingRequest, Person, Suggestion};
use cordial_core::{AgentId, SpaceId};
use iced::widget::{Column, column, row};
use iced::{Center, Element, Fill, Task};

use super::invites::{self, Invites};
use super::{Action, Context, Route};
use crate::api::{AnyRequest, Ask, Error, Id, Request, RequestKind};
use crate::gui::intent::Intent;
use crate::gui::theme::style::{self, TextColour};
use crate::gui::theme::{size, space};
use crate::gui::widget::page::Page;
use crate::gui::widget::timeline::PAGE;
use crate::gui::widget::{
    Icon, avatar, avatar_with_presence, button, cancel, empty, entry, heading, icon, loading, name,
    panel, primary, problem, secondary, section, small, tip, warning, when,
};
use crate::words;

const AVATAR: f32 = 40.0;

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    People(Result<Vec<Person>, Error>),
    Requests(Result<Vec<PendingRequest>, Error>),
    Suggestions(Result<Vec<Suggestion>, Error>),
    /// Sends the node a request about this person, beside whom any error is shown.
    Ask(AgentId, AnyRequest<Id>),
    Answered(AgentId, Result<Id, Error>),
    Confirm(Option<(AgentId, Option<SpaceId>)>),
    Go(Route),
    Intend(Intent),
    ShowMore,
    Invites(invites::Message),
}

pub(in crate::gui) struct People {
    pub(super) invites: Invites,
    /// The request that the user is being asked to confirm declining: who made it, and for which
    /// group, if any.
    declining: Option<(AgentId, Option<SpaceId>)>,
    requests: Vec<PendingRequest>,
    people: Option<Vec<Person>>,
    /// Suggestions are expensive to compute, so they are loaded only at first and when the number
    /// of up-to-date friends changes.
    suggestions: Vec<Suggestion>,
    shown: usize,
    /// The last error, with the person whom it concerns, if any.
    error: Option<(Option<AgentId>, Error)>,
}

impl People {
    pub(super) fn new(code: Option<String>) -> Self {
        Self {
            invites: Invites::new(code),
            declining: None,
            requests: Vec::new(),
            people: None,
            suggestions: Vec::new(),
            shown: PAGE,
            error: None,
        }
    }

    pub(super) fn refresh(cx: &Context) -> Task<Message> {
        Task::batch([
            cx.ask(Request::People, Message::People),
            cx.ask(Request::Requests, Message::Requests),
        ])
    }

    /// The rows of suggested people, without those who are muted or blocked, or who have sent a
    /// friend request.
    fn suggested(&self, cx: &Context) -> Vec<Element<'_, Message>> {
        let has_asked = |id| self.requests.iter().any(|it| it.id == id && it.group.is_none());
        let open =
            self.suggestions.iter().filter(|it| !cx.silenced.contains(&it.id) && !has_asked(it.id));
        let rows: Vec<_> = open.map(|person| self.suggestion(person)).collect();
        let heading = (!rows.is_empty()).then(|| section("People your friends know"));
        heading.into_iter().map(Into::into).chain(rows).collect()
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        match message {
            Message::People(Ok(people)) => {
                let friends = |people: &[Person]| {
                    people.iter().filter(|it| it.is_friend() && it.up_to_date).count()
                };
                let friends_changed = self.people.as_deref().map(friends) != Some(friends(&people));
                self.suggestions
                    .retain(|suggested| people.iter().all(|known| known.id != suggested.id));
                self.people = Some(people);
                if friends_changed {
                    return cx.ask(Request::Suggestions, Message::Suggestions).into();
                }
            }
            Message::Suggestions(suggestions) => self.suggestions = suggestions.unwrap_or_default(),
            Message::Requests(Ok(requests)) => self.requests = requests,
            Message::People(Err(error)) | Message::Requests(Err(error)) => {
                self.error = Some((None, error))
            }
            Message::Ask(agent, request) => {
                return cx.ask(request, move |result| Message::Answered(agent, result)).into();
            }
            Message::Answered(agent, result) => {
                self.error = result.err().map(|error| (Some(agent), error))
            }
            Message::Go(route) => return Action::Go(route),
            Message::Intend(intent) => return Action::Intend(intent),
            Message::Confirm(agent) => self.declining = agent,
            Message::ShowMore => self.shown += PAGE,
            Message::Invites(message) => {
                return self.invites.update(message, cx).map(Message::Invites);
            }
        }
        Action::none()
    }

    pub(super) fn view<'a>(&'a self, cx: &Context) -> Page<'a, Message> {
        let people = self.people.as_deref().unwrap_or_default();
        let mut list = Column::new()
            .spacing(space::S)
            .push(self.invites.view(people, cx).map(Message::Invites))
            .push(
                entry(
                    icon(Icon::Megaphone).size(size::HEADING),
                    column![
                        heading("Followers"),
                        small("Let anyone read your posts, with a follow link")
                    ],
                    false,
                )
                .on_press(Message::Go(Route::Followers)),
            );
        if !self.requests.is_empty() {
            list = list
                .push(section("Requests"))
                .extend(self.requests.iter().take(self.shown).map(|request| self.request(request)));
        }
        list = match self.people.as_deref() {
            None => list.push(loading("Loading…")),
            Some([]) => list.push(empty(
                Icon::Users,
                "Nobody yet",
                "Swap an invite with a friend, and they appear here.",
                None,
            )),
            Some(people) => list
                .push(section("Your people"))
                .extend(people.iter().take(self.shown).map(|person| self.person(person))),
        };
        let has_more = people.len().max(self.requests.len()) > self.shown;
        Page::new(
            list.push(has_more.then(|| secondary("Show more").on_press(Message::ShowMore)))
                .extend(self.suggested(cx))
                .push(self.error_about(None)),
        )
    }

    fn request<'a>(&self, request: &'a PendingRequest) -> Element<'a, Message> {
        let (id, group) = (request.id, request.group);
        let wish = Some(
            group.map_or(RequestKind::Friendship, |group| RequestKind::Group(group.to_string())),
        );
        let answer =
            |approves| Message::Ask(id, Request::decision(id.to_string(), wish.clone(), approves));
        let (explanation, no, yes) = if self.declining == Some((id, group)) {
            (
                "Decline? They are not told, and would need a new invite.".into(),
                cancel(Message::Confirm(None)),
                primary("Yes, decline").on_press(answer(false)),
            )
        } else {
            (
                format!("Asks {}. {}", words::wish(request), words::why_asking(request)),
                secondary("Decline").on_press(Message::Confirm(Some((id, group)))).into(),
                primary(if group.is_some() { "Let in" } else { "Be friends" })
                    .on_press(answer(true)),
            )
        };
        let who = column![name(&request.label, size::BODY), small(explanation)].width(Fill);
        let line = row![avatar((id, &request.name, None), AVATAR), who, no, yes];
        panel(
            column![line.spacing(space::M).align_y(Center), self.error_about(Some(id))]
                .spacing(space::S),
        )
        .into()
    }

    fn person<'a>(&self, person: &'a Person) -> Element<'a, Message> {
        let id = person.id;
        let line = row![
            avatar_with_presence(person, AVATAR),
            column![name(&person.label, size::BODY), relationship(person)].width(Fill),
            message_button(person).map(|button| button.map(Message::Go)),
            follow_button(
                person,
                Message::Ask(id, Request::Follow(id.to_string()).any()),
                Message::Intend
            ),
        ];
        let content = column![
            line.spacing(space::M).align_y(Center),
            words::fork_warning(person).map(warning),
            self.error_about(Some(id))
        ];
        button(content.spacing(space::S))
            .padding([space::M, space::L])
            .style(style::card(false))
            .on_press(Message::Go(Route::Profile(id)))
            .into()
    }

    fn suggestion<'a>(&self, person: &'a Suggestion) -> Element<'a, Message> {
        let id = person.id;
        let who = column![
            name(&person.label, size::BODY),
            small(words::ties(person)),
            self.error_about(Some(id))
        ];
        let follow =
            primary("Follow").on_press(Message::Ask(id, Request::Follow(id.to_string()).any()));
        let line = row![
            who.width(Fill),
            tip(follow, "If you have a friend in common, this also asks them to be friends")
        ];
        entry(
            avatar((id, &person.name, person.picture), AVATAR),
            line.spacing(space::M).align_y(Center),
            false,
        )
        .padding([space::M, space::L])
        .on_press(Message::Go(Route::Profile(id)))
        .into()
    }

    fn error_about<'a>(&self, agent: Option<AgentId>) -> Option<Element<'a, Message>> {
        self.error
            .as_ref()
            .filter(|(about, _)| *about == agent)
            .map(|(_, error)| problem(&error.message))
    }
}

/// The user's relationship with `person`, and whether that person is online.
pub(super) fn relationship<'a, M: 'a>(person: &Person) -> Element<'a, M> {
    let online = person.connected.then(|| small("Online").style(TextColour::Online.style()));
    let seen = person.last_seen.map(|_| small(words::network::last_seen(person, when::ago)));
    row![online, seen, small(words::relationship(person))].spacing(space::S).wrap().into()
}

pub(super) fn message_button<'a>(person: &Person) -> Option<Element<'a, Route>> {
    let chat = person.chat.filter(|_| person.is_friend())?;
    Some(secondary("Message").on_press(Route::Chat(chat)).into())
}

/// The Follow button, or the Unfollow button, which asks for confirmation.
pub(super) fn follow_button<'a, M: Clone + 'a>(
    person: &Person,
    follow: M,
    intend: fn(Intent) -> M,
) -> Element<'a, M> {
    match person.following {
        true => secondary("Unfollow").on_press(intend(Intent::Unfollow(person.clone().into()))),
        false => primary("Follow").on_press(follow),
    }
    .into()
}
