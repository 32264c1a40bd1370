//! The commands for groups and direct chats.

use std::path::PathBuf;
use std::time::Duration;

use clap::Subcommand;
use clap::builder::BoolishValueParser;
use cordial_core::GroupChange;
use cordial_core::view::{ChatState, Conversation, History, Invite, Line, Part, SpaceKind};

use super::context::{Cli, PAGE_SIZE};
use super::flags::{Qr, lifetime};
use super::output::Output;
use super::{input, text};
use crate::api::{Client, Error, Id, Original, Request};
use crate::words;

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
    /// Add a friend, or confirm an addition that was undone. They read from then on
    #[command(after_help = "Example: cordial group add Family Bob")]
    Add(Whom),
    /// Join a group that you have been added to, which shows its members your address
    #[command(after_help = "Example: cordial group accept Family")]
    Accept(Which),
    /// Change a private group's description, its picture, who may write, or what newcomers read
    #[command(
        after_help = "Example: cordial group set Family --about \"Sunday lunches\" --history shared"
    )]
    Set {
        #[command(flatten)]
        which: Which,
        #[command(flatten)]
        settings: Settings,
    },
    /// Make a member the founder; you stay as an admin
    #[command(after_help = "Example: cordial group transfer Family Bob")]
    Transfer(Whom),
    /// Remove a member
    #[command(after_help = "Example: cordial group remove Family Bob")]
    Remove(Whom),
    /// Make a member an admin
    #[command(after_help = "Example: cordial group promote Family Bob")]
    Promote(Whom),
    /// Make an admin an ordinary member
    #[command(after_help = "Example: cordial group demote Family Bob")]
    Demote(Whom),
    /// Leave a group, decline one that you have been added to, or stop asking to join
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

#[derive(Debug, clap::Args)]
#[group(required = true)]
pub(super) struct Settings {
    /// Whether newcomers read from their joining, or from the moment that this is set to shared
    #[arg(long, value_parser = ["joined", "shared"], ignore_case = true)]
    history: Option<String>,
    /// What the group is for
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    about: Option<String>,
    /// A picture for it; its middle is used
    #[arg(long, value_name = "FILE")]
    picture: Option<PathBuf>,
    /// Take its picture away
    #[arg(long, conflicts_with = "picture")]
    no_picture: bool,
    /// Whether only admins can write
    #[arg(long, value_name = "BOOL", value_parser = BoolishValueParser::new())]
    only_admins: Option<bool>,
}

impl Cli<'_> {
    /// Makes each of the changes. What could be refused for its content comes first, so that a
    /// refusal changes nothing.
    async fn set(&self, group: String, settings: Settings) -> Result<(), Error> {
        let Settings { history, about, picture, no_picture, only_admins } = settings;
        let mut changes =
            Vec::from_iter(about.map(input::text).transpose()?.map(GroupChange::Describe));
        if let Some(picture) = picture {
            let client = self.with_client(async |client| Ok(client.clone())).await?;
            let stored = client.group_picture(Original::File(picture)).await?;
            changes.push(GroupChange::Picture(Some(stored)));
        }
        changes.extend(no_picture.then_some(GroupChange::Picture(None)));
        changes.extend(only_admins.map(GroupChange::OnlyAdmins));
        changes.extend(history.map(|history| match history.eq_ignore_ascii_case("shared") {
            true => GroupChange::History(History::Shared),
            false => GroupChange::History(History::Joined),
        }));
        let set = async |client: &Client| {
            for change in changes {
                client.ask(Request::ChangeGroup { group: group.clone(), change }).await?;
            }
            Ok(client.ask(Request::outline(group)).await?.chat)
        };
        let chat = self.with_client(set).await?;
        self.output.print(&Id::of(chat.id), |_| text::group_heading(&chat))
    }

    pub(super) async fn set_timer(
        &self,
        chat: String,
        lifetime: Option<Duration>,
    ) -> Result<(), Error> {
        let set = async |client: &Client| {
            let Id { id } = client.ask(Request::SetTimer { chat, lifetime }).await?;
            Ok(client.ask(Request::outline(id)).await?.chat)
        };
        let chat = self.with_client(set).await?;
        self.output
            .print(&Id::of(chat.id), |_| words::timer(&chat).unwrap_or("New messages last.".into()))
    }

    /// Marks every message of a chat as read, which tells their authors.
    pub(super) async fn mark_read(&self, chat: String) -> Result<(), Error> {
        let read = async |client: &Client| {
            let chat = client.ask(Request::outline(chat)).await?.chat;
            client.ask(Request::MarkRead { chat: chat.id, places: None }).await.map(|()| chat)
        };
        let chat = self.with_client(read).await?;
        self.output.print(&Id::of(chat.id), |_| format!("Everything in {} is read.", chat.name))
    }

    pub(super) async fn group(&self, command: Group) -> Result<(), Error> {
        let (Which { group }, change) = match command {
            Group::Create { name, public } => {
                let create = Request::CreateGroup { name, public };
                return self.show(create, |id: &Id| text::created(id, public)).await;
            }
            Group::List => {
                let mut chats = self.ask(Request::Chats).await?;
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
            Group::Set { which: Which { group }, settings } => {
                return self.set(group, settings).await;
            }
            Group::Accept(which) => (which, GroupChange::Accept),
            Group::Transfer(Whom { which, id }) => (which, GroupChange::Transfer(id)),
            Group::Add(Whom { which, id }) => (which, GroupChange::Add(id)),
            Group::Remove(Whom { which, id }) => (which, GroupChange::Remove(id)),
            Group::Promote(Whom { which, id }) => (which, GroupChange::Promote(id)),
            Group::Demote(Whom { which, id }) => (which, GroupChange::Demote(id)),
            Group::Leave(which) => (which, GroupChange::Leave),
            Group::Hide(which) => (which, GroupChange::Hide),
            Group::Rename { which, name } => (which, GroupChange::Rename(name)),
        };
        let changed = async |client: &Client| {
            let id = client
                .ask(Request::ChangeGroup { group: group.clone(), change: change.clone() })
                .await?;
            let invites = client.ask(Request::Invites).await?;
            // Withdrawing a request to join removes the group altogether. Its name cannot be looked
            // up then, so the argument is shown as it was typed.
            let outline = Request::outline(&id.id);
            let name =
                client.ask(outline).await.map_or(group, |found: Conversation| found.chat.name);
            let is_to_group =
                |invite: &Invite| invite.group.is_some_and(|to| to.to_string() == id.id);
            Ok((invites.iter().any(is_to_group), id, name))
        };
        let (has_open_invite, id, name) = self.with_client(changed).await?;
        self.output.print(&id, |_| text::changed(&name, &change, has_open_invite))
    }

    /// Prints the end of a chat. Text output marks the messages as read, since a person is reading
    /// it. JSON output does not.
    pub(super) async fn chat(&self, chat: String, limit: usize) -> Result<(), Error> {
        let read = async |client: &Client| {
            let conversation = latest(client, chat, limit).await?;
            if self.output == Output::Text {
                let places = Some(conversation.lines.iter().map(|line| line.place).collect());
                client.ask(Request::MarkRead { chat: conversation.chat.id, places }).await?;
            }
            Ok(conversation)
        };
        let conversation = self.with_client(read).await?;
        let messages: Vec<_> = conversation.lines.iter().filter_map(Line::message).collect();
        self.output.print(&messages, |_| {
            if limit == 0 {
                String::new()
            } else {
                super::message_text::conversation(&conversation)
            }
        })
    }
}

/// Fetches the end of a chat, as far back as its last `limit` messages. Notices do not count
/// towards the limit.
async fn latest(client: &Client, chat: String, limit: usize) -> Result<Conversation, Error> {
    let count = |lines: &[Line]| lines.iter().filter_map(Line::message).count();
    let part = |chat, part, missing: usize| Request::Conversation {
        chat,
        part,
        limit: missing.clamp(20, PAGE_SIZE),
    };
    let mut all = client.ask(part(chat, Part::Latest, limit)).await?;
    let mut found = count(&all.lines);
    while let Some(first) = all.lines.first().filter(|_| all.has_earlier && found < limit) {
        let request = part(all.chat.id.to_string(), Part::Before(first.place), limit - found);
        let earlier = client.ask(request).await?;
        (all.has_earlier, found) = (earlier.has_earlier, found + count(&earlier.lines));
        all.lines.splice(..0, earlier.lines);
    }
    let places = all.lines.iter().enumerate().filter(|(_, line)| line.message().is_some());
    if let Some((last_unwanted, _)) = places.rev().nth(limit) {
        all.lines.drain(..=last_unwanted);
    }
    Ok(all)
}
