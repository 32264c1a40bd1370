//! The commands for groups and direct chats.

use std::time::Duration;

use clap::Subcommand;
use cordial_core::GroupChange;
use cordial_core::view::{Chat, ChatState, Conversation, Invite, Line, Part, SpaceKind};

use super::args::{Qr, lifetime};
use super::commands::{AT_ONCE, Cli};
use super::output::Output;
use super::text;
use crate::api::{Client, Error, Id, Request};

#[derive(Debug, Subcommand)]
pub(super) enum Group {
    /// Make a group, which only its members can read unless it is public
    #[command(after_help = "Example: cordial group create Family")]
    Create {
        /// What it is called
        name: String,
        /// Let everyone who follows you read it
        #[arg(long)]
        public: bool,
    },
    /// List the groups that you are in, and the public ones that you can read
    #[command(after_help = "Example: cordial group list")]
    List,
    /// List a group's members and their roles
    #[command(after_help = "Example: cordial group members Family")]
    Members(Which),
    /// Add a friend, who is a member at once
    #[command(after_help = "Example: cordial group add Family Bob")]
    Add(Whom),
    /// Remove a member
    #[command(after_help = "Example: cordial group remove Family Bob")]
    Remove(Whom),
    /// Make a member an admin
    #[command(after_help = "Example: cordial group promote Family Bob")]
    Promote(Whom),
    /// Make an admin an ordinary member
    #[command(after_help = "Example: cordial group demote Family Bob")]
    Demote(Whom),
    /// Leave a group, or stop asking to join it
    #[command(after_help = "Example: cordial group leave Family")]
    Leave(Which),
    /// Take a group that you are no longer in off your list of chats
    #[command(after_help = "Example: cordial group hide Family")]
    Hide(Which),
    /// Give a group another name
    #[command(after_help = "Example: cordial group rename Family \"The Lees\"")]
    Rename {
        #[command(flatten)]
        which: Which,
        /// The new name
        name: String,
    },
    /// Make an invite by which people join a group
    #[command(after_help = "Example: cordial group invite Family --expires 2d --approve")]
    Invite {
        #[command(flatten)]
        which: Which,
        /// How many people can use it [default: any number]
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
        uses: Option<u32>,
        /// How long it works, such as 30m, 12h or 2w [default: 7d]
        #[arg(long, value_name = "TIME", value_parser = lifetime)]
        expires: Option<Duration>,
        /// Have an admin let in each person who uses it
        #[arg(long)]
        approve: bool,
        #[command(flatten)]
        qr: Qr,
    },
}

#[derive(Debug, clap::Args)]
pub(super) struct Which {
    /// The group's name, its id, or the start of it
    group: String,
}

#[derive(Debug, clap::Args)]
pub(super) struct Whom {
    #[command(flatten)]
    which: Which,
    /// The person's name, their id, or the start of it
    id: String,
}

impl Cli<'_> {
    pub(super) async fn group(&self, command: Group) -> Result<(), Error> {
        let (Which { group }, change) = match command {
            Group::Create { name, public } => {
                let create = Request::CreateGroup { name, public };
                return self.show(create, |id: &Id| text::created(id, public)).await;
            }
            Group::List => {
                let mut chats: Vec<Chat> = self.ask(Request::Chats).await?;
                chats.retain(|chat| {
                    let is_readable = chat.role.is_some() || chat.state == ChatState::Reading;
                    chat.kind != SpaceKind::Direct && is_readable
                });
                return self.output.print(&chats, |groups| text::groups(groups));
            }
            Group::Members(Which { group }) => {
                return self.list(Request::Members(group), text::members).await;
            }
            Group::Invite { which: Which { group }, uses, expires, approve, qr } => {
                let lifetime = expires.unwrap_or(Request::USUAL_INVITE_LIFETIME);
                let invite = Request::InviteToGroup { group, uses, lifetime, approve };
                return self.invite(invite, "those who should join", qr).await;
            }
            Group::Add(Whom { which, id }) => (which, GroupChange::Add(id)),
            Group::Remove(Whom { which, id }) => (which, GroupChange::Remove(id)),
            Group::Promote(Whom { which, id }) => (which, GroupChange::Promote(id)),
            Group::Demote(Whom { which, id }) => (which, GroupChange::Demote(id)),
            Group::Leave(which) => (which, GroupChange::Leave),
            Group::Hide(which) => (which, GroupChange::Hide),
            Group::Rename { which, name } => (which, GroupChange::Rename(name)),
        };
        let changed = async |client: &Client| {
            let id: Id = client
                .ask(Request::ChangeGroup { group: group.clone(), change: change.clone() })
                .await?;
            let invites: Vec<Invite> = client.ask(Request::Invites).await?;
            // A group that one has stopped asking to join is gone, and its name with it.
            let outline = Request::outline(&id.id);
            let name =
                client.ask(outline).await.map_or(group, |found: Conversation| found.chat.name);
            let is_to_it = |invite: &Invite| invite.group.is_some_and(|to| to.to_string() == id.id);
            Ok((invites.iter().any(is_to_it), id, name))
        };
        let (is_open, id, name) = self.with_client(changed).await?;
        self.output.print(&id, |_| text::changed(&name, &change, is_open))
    }

    /// A person who reads a chat has read it. A program has not.
    pub(super) async fn chat(&self, chat: String, limit: usize) -> Result<(), Error> {
        let read = async |client: &Client| {
            let conversation = latest(client, chat, limit).await?;
            if self.output == Output::Text {
                let places = Some(conversation.lines.iter().map(|line| line.place).collect());
                client.ask::<()>(Request::MarkRead { chat: conversation.chat.id, places }).await?;
            }
            Ok(conversation)
        };
        let conversation = self.with_client(read).await?;
        let messages: Vec<_> = conversation.lines.iter().filter_map(Line::message).collect();
        self.output.print(&messages, |_| {
            if limit == 0 { String::new() } else { text::conversation(&conversation) }
        })
    }
}

/// The end of a chat, as far back as its last `limit` messages. Notices do not count.
async fn latest(client: &Client, chat: String, limit: usize) -> Result<Conversation, Error> {
    let count = |lines: &[Line]| lines.iter().filter_map(Line::message).count();
    let part = |chat, part, missing: usize| Request::Conversation {
        chat,
        part,
        limit: missing.clamp(20, AT_ONCE),
    };
    let mut all: Conversation = client.ask(part(chat, Part::Latest, limit)).await?;
    let mut found = count(&all.lines);
    while let Some(first) = all.lines.first().filter(|_| all.has_earlier && found < limit) {
        let request = part(all.chat.id.to_string(), Part::Before(first.place), limit - found);
        let earlier: Conversation = client.ask(request).await?;
        (all.has_earlier, found) = (earlier.has_earlier, found + count(&earlier.lines));
        all.lines.splice(..0, earlier.lines);
    }
    let places = all.lines.iter().enumerate().filter(|(_, line)| line.message().is_some());
    if let Some((last_unwanted, _)) = places.rev().nth(limit) {
        all.lines.drain(..=last_unwanted);
    }
    Ok(all)
}
