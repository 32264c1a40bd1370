//! How a group's details look. Only what the reader's role allows is offered.

use cordial_core::view::{Chat, ChatState, Member, PendingRequest, Person, Role};
use cordial_core::{AgentId, GroupChange};
use iced::widget::{Column, Row, column, container, row};
use iced::{Center, Element, Fill};

use super::{Facts, Group, Message, RENAME_FIELD, Spot};
use crate::api::{Request, Wish};
use crate::gui::screen::{Context, invites};
use crate::gui::theme::style::{self, Ink};
use crate::gui::theme::{size, space};
use crate::gui::widget::page::Page;
use crate::gui::widget::{
    Face, Icon, avatar_online, body, button, chat_avatar, field, heading, loading, name, note,
    panel, primary, problem, quiet, secondary, section, small,
};
use crate::words;

const AVATAR: f32 = 32.0;

impl Group {
    pub(in crate::gui::screen) fn view<'a>(&'a self, cx: &Context) -> Page<'a, Message> {
        let Some(facts) = &self.facts else {
            return Page::new(self.error_at(Spot::Name).unwrap_or_else(|| loading("Loading…")));
        };
        let Facts { chat, members, addable, requests, .. } = &**facts;
        let manages = chat.role.is_some_and(Role::manages);
        let addable = if manages { &addable[..] } else { &[] };
        let list = |title, rows: Vec<Element<'a, Message>>| {
            (!rows.is_empty()).then(|| {
                column![section(title), panel(Column::with_children(rows).spacing(space::M))]
                    .spacing(space::S)
            })
        };
        let roll = if chat.role.is_some() || chat.public {
            "Members"
        } else {
            "Members when you were last in it"
        };
        let has_more = members.len().max(addable.len()).max(requests.len()) > self.shown;
        let content = column![
            panel(self.introduction(chat, manages)),
            manages.then(|| panel(self.invites(facts))),
            list(
                "Asking to join",
                requests.iter().take(self.shown).map(|r| self.request(r)).collect()
            ),
            list(
                roll,
                members.iter().take(self.shown).map(|m| self.member(facts, m, cx.me())).collect()
            ),
            list(
                "Friends you can add",
                addable.iter().take(self.shown).map(|p| self.friend(p)).collect()
            ),
            has_more.then(|| secondary("Show more").on_press(Message::ShowMore)),
            self.leaving(chat),
        ];
        Page::new(content.spacing(space::S))
    }

    fn introduction<'a>(&'a self, chat: &'a Chat, manages: bool) -> Element<'a, Message> {
        let top = match &self.new_name {
            Some(new) => {
                let save = Message::Change(Spot::Name, GroupChange::Rename(new.clone()));
                let entry = field("The group’s name", new).id(RENAME_FIELD);
                row![
                    entry.on_input(|new| Message::Renaming(Some(new))).on_submit(save.clone()),
                    secondary("Cancel").on_press(Message::Renaming(None)),
                    primary("Save").on_press(save),
                ]
            }
            None => row![
                chat_avatar(chat, 2.0 * AVATAR),
                column![
                    name(&chat.name, size::HEADING),
                    small(words::sentence(&words::kind_of(chat)))
                ]
                .width(Fill),
                manages.then(
                    || secondary("Rename").on_press(Message::Renaming(Some(chat.name.clone())))
                ),
            ],
        };
        let readers = match chat.public {
            true => note(
                Icon::Globe,
                "Everyone who follows the founder can read all of it. Messages reach the others through the founder.",
                Ink::Accent,
            ),
            false => note(
                Icon::Lock,
                "Only members can read it. Newcomers can read what was written before they came.",
                Ink::Muted,
            ),
        };
        let closed = words::why_closed(chat).map(|why| note(Icon::Info, why, Ink::Muted));
        column![top.spacing(space::M).align_y(Center), self.error_at(Spot::Name), readers, closed]
            .spacing(space::M)
            .into()
    }

    fn invites<'a>(&'a self, facts: &'a Facts) -> Element<'a, Message> {
        let about = column![
            heading("Invite people"),
            small("Anyone who has the invite can use it, for a week.")
        ];
        let top = row![
            about.spacing(space::XS).width(Fill),
            primary("Copy an invite").on_press(Message::Invite)
        ];
        let tick = if self.needs_approval { Icon::SquareCheck } else { Icon::Square };
        let approval = quiet(tick, "An admin has to approve each person")
            .on_press(Message::Approval(!self.needs_approval));
        let open = facts.invites.iter().map(|invite| {
            let withdraw = Message::Ask(Spot::Invites, Request::Revoke(invite.id.to_string()));
            let line = row![
                small(format!("An invite {}", words::invite(invite))).width(Fill),
                quiet(Icon::X, "Withdraw").on_press(withdraw)
            ];
            line.align_y(Center).into()
        });
        let copied = self.invitation.as_ref().map(|it| invites::copied(it).map(Message::Intend));
        column![
            top.spacing(space::M).align_y(Center),
            approval,
            copied,
            self.error_at(Spot::Invites)
        ]
        .extend(open)
        .spacing(space::S)
        .into()
    }

    fn request<'a>(&self, request: &'a PendingRequest) -> Element<'a, Message> {
        let (id, spot) = (request.id, Spot::Person(request.id));
        let wish = Some(Wish::Group(self.id.to_string()));
        let decline =
            Message::Ask(spot, Request::Decline { person: id.to_string(), wish: wish.clone() });
        let question = "Decline? They are not told, and would need a new invite.";
        let buttons = row![
            secondary("Decline").on_press(Message::Confirm(Some(spot))),
            primary("Let in")
                .on_press(Message::Ask(spot, Request::Approve { person: id.to_string(), wish })),
        ];
        let who = who((id, &request.name, None), &request.label, false, words::why_asking(request));
        self.person(spot, who, buttons, Some((question, "Yes, decline", decline)))
    }

    fn member<'a>(
        &self,
        Facts { chat, invites, .. }: &Facts,
        member: &'a Member,
        me: AgentId,
    ) -> Element<'a, Message> {
        let (id, spot) = (member.id, Spot::Person(member.id));
        let change = |change: fn(String) -> GroupChange<String>| {
            Message::Change(spot, change(id.to_string()))
        };
        let outranks = chat.role.is_some_and(|mine| mine.manages() && mine < member.role);
        let appoint = (outranks && chat.role == Some(Role::Founder) && !chat.public).then(|| {
            match member.role {
                Role::Admin => {
                    quiet(Icon::ShieldOff, "Dismiss as admin").on_press(change(GroupChange::Demote))
                }
                _ => quiet(Icon::Shield, "Make admin").on_press(change(GroupChange::Promote)),
            }
        });
        let remove = outranks
            .then(|| quiet(Icon::UserRoundMinus, "Remove").on_press(Message::Confirm(Some(spot))));
        let role = words::sentence(words::role(member.role)) + if id == me { " (you)" } else { "" };
        let role = role
            + if member.blocked {
                ". You have blocked them, but they can read what you write"
            } else {
                ""
            };
        let question = match chat.public {
            true => "Remove them? They can still read along while they follow you.",
            false => "Remove them? They keep what they have read, and get nothing new.",
        };
        let who = who((id, &member.name, member.picture), &member.label, member.connected, role);
        let warning = self.confirming == Some(spot) && !invites.is_empty();
        let warning = warning.then(|| note(Icon::TriangleAlert, words::OPEN_INVITE, Ink::Danger));
        let person = self.person(
            spot,
            who,
            row![appoint, remove],
            Some((question, "Yes, remove", change(GroupChange::Remove))),
        );
        column![person, warning].spacing(space::S).into()
    }

    fn friend<'a>(&self, friend: &'a Person) -> Element<'a, Message> {
        let spot = Spot::Person(friend.id);
        let add = secondary("Add")
            .on_press(Message::Change(spot, GroupChange::Add(friend.id.to_string())));
        self.person(
            spot,
            who(
                (friend.id, &friend.name, friend.picture),
                &friend.label,
                friend.connected,
                "Friend".into(),
            ),
            row![add],
            None,
        )
    }

    fn person<'a>(
        &self,
        spot: Spot,
        who: Element<'a, Message>,
        buttons: Row<'a, Message>,
        confirmation: Option<(&'a str, &'a str, Message)>,
    ) -> Element<'a, Message> {
        let question = confirmation.filter(|_| self.confirming == Some(spot));
        let buttons = question.is_none().then(|| buttons.spacing(space::S).align_y(Center));
        let line = row![container(who).width(Fill), buttons].spacing(space::M).align_y(Center);
        column![line, question.map(confirm), self.error_at(spot)].spacing(space::S).into()
    }

    fn leaving<'a>(&self, chat: &Chat) -> Option<Element<'a, Message>> {
        let leave = Message::Change(Spot::Leaving, GroupChange::Leave);
        let question = match (chat.state, chat.role) {
            (ChatState::Joining | ChatState::Approval, _) => {
                return Some(secondary("Stop asking to join").on_press(leave).into());
            }
            (ChatState::Left | ChatState::Removed, _) => {
                let hide = Message::Change(Spot::Leaving, GroupChange::Hide);
                return Some(secondary("Take it off my list").on_press(hide).into());
            }
            (_, None) => return None,
            (_, Some(Role::Founder)) if chat.public => return None,
            (_, Some(Role::Founder)) => {
                "Leave? If the group has no admin, its oldest member becomes one now. No more can be appointed later."
            }
            _ => "Leave? To come back, you will need an invite.",
        };
        let content = match self.confirming {
            Some(Spot::Leaving) => panel(confirm((question, "Yes, leave", leave))).into(),
            _ => Element::from(
                secondary("Leave group").on_press(Message::Confirm(Some(Spot::Leaving))),
            ),
        };
        Some(
            column![content, self.error_at(Spot::Leaving)]
                .spacing(space::S)
                .padding([space::M, 0.0])
                .into(),
        )
    }

    fn error_at<'a>(&self, spot: Spot) -> Option<Element<'a, Message>> {
        self.error.as_ref().filter(|(at, _)| *at == spot).map(|(_, error)| problem(&error.message))
    }
}

fn who<'a>(
    face @ (id, ..): Face<'_>,
    label: &str,
    is_online: bool,
    about: String,
) -> Element<'a, Message> {
    let line = row![
        avatar_online(face, is_online, AVATAR),
        column![name(label, size::BODY), small(about)]
    ];
    button(line.spacing(space::M).align_y(Center))
        .padding(0)
        .style(style::link)
        .on_press(Message::Visit(id))
        .into()
}

fn confirm<'a>((question, yes, message): (&'a str, &'a str, Message)) -> Element<'a, Message> {
    row![
        body(question).width(Fill),
        secondary("Cancel").on_press(Message::Confirm(None)),
        primary(yes).on_press(message)
    ]
    .spacing(space::S)
    .align_y(Center)
    .into()
}
