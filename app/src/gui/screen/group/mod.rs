//! A group's details: its name, who is in it and in what role, its invites, and leaving it.

mod view;

use cordial_core::view::{Chat, Conversation, Invite, Member, PendingRequest, Person};
use cordial_core::{AgentId, GroupChange, SpaceId};
use iced::widget::{self, operation};
use iced::{Task, clipboard};

use super::{Action, Context, Route};
use crate::api::{Client, Error, Id, Invitation, Request};
use crate::gui::intent::Intent;
use crate::gui::widget::timeline::PAGE;

pub(in crate::gui) const RENAME_FIELD: widget::Id = widget::Id::new("rename");

/// The part of the screen that an error belongs beside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::gui) enum Spot {
    Name,
    Invites,
    Person(AgentId),
    Leaving,
}

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Loaded(Result<Box<Facts>, Error>),
    Change(Spot, GroupChange<String>),
    Ask(Spot, Request),
    Answered(Spot, Result<Id, Error>),
    /// Asks whether to do what cannot be undone there, or stops asking.
    Confirm(Option<Spot>),
    /// Opens, changes or closes the field for a new name.
    Renaming(Option<String>),
    Approval(bool),
    Invite,
    Invited(Result<Invitation, Error>),
    ShowMore,
    Visit(AgentId),
    Intend(Intent),
}

#[derive(Clone, Debug)]
pub(in crate::gui) struct Facts {
    chat: Chat,
    members: Vec<Member>,
    /// Friends who are not members.
    addable: Vec<Person>,
    requests: Vec<PendingRequest>,
    invites: Vec<Invite>,
}

pub(in crate::gui) struct Group {
    id: SpaceId,
    facts: Option<Box<Facts>>,
    pub(super) new_name: Option<String>,
    confirming: Option<Spot>,
    needs_approval: bool,
    invitation: Option<Invitation>,
    shown: usize,
    error: Option<(Spot, Error)>,
}

impl Group {
    pub(super) fn new(id: SpaceId) -> Self {
        Self {
            id,
            facts: None,
            new_name: None,
            confirming: None,
            needs_approval: false,
            invitation: None,
            shown: PAGE,
            error: None,
        }
    }

    pub(super) fn refresh(&self, cx: &Context) -> Task<Message> {
        Task::perform(load(cx.client.clone(), self.id), Message::Loaded)
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Action<Message> {
        let group = self.id.to_string();
        match message {
            Message::Loaded(Ok(facts)) => self.facts = Some(facts),
            Message::Loaded(Err(error)) => self.error = Some((Spot::Name, error)),
            Message::Change(spot, change) => {
                return self.update(Message::Ask(spot, Request::ChangeGroup { group, change }), cx);
            }
            Message::Ask(spot, request) => {
                return cx.ask(request, move |answer| Message::Answered(spot, answer)).into();
            }
            Message::Answered(spot, Err(error)) => self.error = Some((spot, error)),
            Message::Answered(spot, Ok(_)) => {
                (self.confirming, self.error) = (None, None);
                match spot {
                    Spot::Name => self.new_name = None,
                    Spot::Invites => self.invitation = None,
                    Spot::Leaving => return Action::Go(Route::Home),
                    Spot::Person(_) => {}
                }
            }
            Message::Confirm(spot) => (self.confirming, self.error) = (spot, None),
            Message::Renaming(name) => {
                self.error = None;
                if std::mem::replace(&mut self.new_name, name).is_none() {
                    return operation::focus(RENAME_FIELD).into();
                }
            }
            Message::Approval(needs_approval) => self.needs_approval = needs_approval,
            Message::Invite => {
                let (lifetime, approve) = (Request::USUAL_INVITE_LIFETIME, self.needs_approval);
                let invite = Request::InviteToGroup { group, uses: None, lifetime, approve };
                return cx.ask(invite, Message::Invited).into();
            }
            Message::Invited(Ok(invitation)) => {
                return clipboard::write(self.invitation.insert(invitation).code.clone()).into();
            }
            Message::Invited(Err(error)) => self.error = Some((Spot::Invites, error)),
            Message::ShowMore => self.shown += PAGE,
            Message::Intend(intent) => return Action::Intend(intent),
            Message::Visit(agent) => return Action::Go(Route::Profile(agent)),
        }
        Action::none()
    }
}

async fn load(client: Client, group: SpaceId) -> Result<Box<Facts>, Error> {
    let chat = client.ask::<Conversation>(Request::outline(group)).await?.chat;
    let members: Vec<Member> = client.ask(Request::Members(group.to_string())).await?;
    let mut addable: Vec<Person> = client.ask(Request::People).await?;
    addable.retain(|person| person.is_friend() && members.iter().all(|m| m.id != person.id));
    let mut requests: Vec<PendingRequest> = client.ask(Request::Requests).await?;
    requests.retain(|request| request.group == Some(group));
    let mut invites: Vec<Invite> = client.ask(Request::Invites).await?;
    invites.retain(|invite| invite.group == Some(group));
    Ok(Box::new(Facts { chat, members, addable, requests, invites }))
}
