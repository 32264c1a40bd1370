//! The top of the People screen: making an invite, and accepting one.

use cordial_core::Code;
use cordial_core::view::Person;
use iced::widget::{Id, column, container, row};
use iced::{Center, Element, Fill, Task, clipboard};

use super::Context;
use crate::api::{Accepted, Error, Invitation, Reachability, Request};
use crate::gui::theme::space;
use crate::gui::theme::style::{self, Ink};
use crate::gui::widget::{
    Icon, field, heading, note, panel, primary, problem, quiet, secondary, small,
};
use crate::words;

pub(in crate::gui) const CODE_FIELD: Id = Id::new("invite");

#[derive(Clone, Debug)]
pub(in crate::gui) enum Message {
    Invite,
    Invited(Result<Invitation, Error>),
    Typed(String),
    Paste,
    Pasted(Option<String>),
    Accept,
    Accepted(Result<Box<Accepted>, Error>),
    CopyReply(String),
}

#[derive(Default)]
pub(super) struct Invites {
    made: Option<Result<Invitation, Error>>,
    pub(super) code: String,
    accepted: Option<Result<Box<Accepted>, Error>>,
    reply_is_copied: bool,
}

impl Invites {
    pub(super) fn new(code: Option<String>) -> Self {
        Self { code: code.unwrap_or_default(), ..Self::default() }
    }

    pub(super) fn update(&mut self, message: Message, cx: &Context) -> Task<Message> {
        match message {
            Message::Invite => return cx.ask(Request::usual_invite(), Message::Invited),
            Message::Invited(made) => {
                if let Ok(invitation) = self.made.insert(made) {
                    return clipboard::write(invitation.code.clone());
                }
            }
            Message::Typed(code) => (self.code, self.accepted) = (code, None),
            Message::Paste => return clipboard::read().map(Message::Pasted),
            Message::Pasted(None) => {
                self.accepted = Some(Err(Error::new("empty", "there is no text on the clipboard")))
            }
            Message::Pasted(Some(text)) => {
                return Task::done(Message::Typed(text.replace(char::is_control, " ")));
            }
            Message::Accept => {
                return cx.ask(Request::Accept(self.code.clone()), |result| {
                    Message::Accepted(result.map(Box::new))
                });
            }
            Message::Accepted(result) => {
                self.reply_is_copied = false;
                if self.accepted.insert(result).is_ok() {
                    self.code.clear();
                }
            }
            Message::CopyReply(reply) => {
                self.reply_is_copied = true;
                return clipboard::write(reply);
            }
        }
        Task::none()
    }

    pub(super) fn view<'a>(&'a self, people: &'a [Person], cx: &Context) -> Element<'a, Message> {
        column![panel(self.making(cx.status.reachability)), panel(self.accepting(people, cx))]
            .spacing(space::S)
            .into()
    }

    fn making(&self, reachability: Reachability) -> Element<'_, Message> {
        let label = if let Some(Ok(_)) = self.made { "Copy another" } else { "Copy my invite" };
        let about = column![
            heading("Invite a friend"),
            small("Send it by mail or chat. Each invite is for one person.")
        ];
        let top =
            row![about.spacing(space::XS).width(Fill), primary(label).on_press(Message::Invite)];
        let reach = match reachability {
            Reachability::ThisComputer => " It reaches you from this computer only.",
            Reachability::LocalNetwork => " It may reach you from your own network only.",
            _ => "",
        };
        let made = self.made.as_ref().map(|made| match made {
            Err(error) => problem(&error.message),
            Ok(Invitation { code, expires, .. }) => column![
                note(
                    Icon::Check,
                    format!("Copied. It works until {}.{reach}", words::full_time(*expires)),
                    Ink::Online
                ),
                container(small(code)).padding(space::S).width(Fill).style(style::inset),
            ]
            .spacing(space::S)
            .into(),
        });
        column![top.spacing(space::M).align_y(Center), made].spacing(space::M).into()
    }

    fn accepting<'a>(&'a self, people: &'a [Person], cx: &Context) -> Element<'a, Message> {
        let accept = (!self.code.trim().is_empty()).then_some(Message::Accept);
        let entry = row![
            field("Paste an invite here", &self.code)
                .id(CODE_FIELD)
                .on_input(Message::Typed)
                .on_submit_maybe(accept.clone()),
            secondary("Paste").on_press(Message::Paste),
            primary("Accept").on_press_maybe(accept),
        ];
        let outcome = self.accepted.as_ref().map(|accepted| match accepted {
            Err(error) => problem(&error.message),
            Ok(accepted) => {
                let latest = people.iter().find(|person| person.id == accepted.person.id);
                self.progress(latest.unwrap_or(&accepted.person), &accepted.reply)
            }
        });
        let from = || {
            let name =
                cordial_core::check_name(&Code::find(&self.code, cx.me()).ok()?.name).ok()?;
            Some(note(
                Icon::Mail,
                format!("An invite from {name}. Accepting makes you friends."),
                Ink::Muted,
            ))
        };
        column![
            heading("Got an invite?"),
            entry.spacing(space::S).align_y(Center),
            outcome.or_else(from)
        ]
        .spacing(space::M)
        .into()
    }

    fn progress<'a>(&self, person: &Person, reply: &str) -> Element<'a, Message> {
        let name = &person.label;
        if person.follows_me && person.following {
            return note(Icon::Check, format!("You and {name} are now friends."), Ink::Online);
        }
        if person.lapse.is_some() || person.pending.is_none() {
            return note(
                Icon::Hourglass,
                format!("{name}: {}", words::standing(person)),
                Ink::Muted,
            );
        }
        let waiting = format!(
            "Reaching {name}… This finishes by itself when you are both online. If it does not, send them your reply code."
        );
        let (symbol, label) = if self.reply_is_copied {
            (Icon::Check, "Copied")
        } else {
            (Icon::Copy, "Copy reply code")
        };
        let copy = quiet(symbol, label).on_press(Message::CopyReply(reply.to_owned()));
        row![container(note(Icon::Hourglass, waiting, Ink::Muted)).width(Fill), copy]
            .spacing(space::M)
            .into()
    }
}
