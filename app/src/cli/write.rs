//! The commands that write messages, and change them.

use std::path::{Path, PathBuf};
use std::pin::pin;
use std::time::Duration;

use clap::Subcommand;
use cordial_core::view::SpaceKind;
use cordial_core::{AttachedFile, Composition};
use indicatif::{ProgressBar, ProgressFinish};
use serde::Serialize;
use tokio::time::timeout;

use super::context::{Cli, PAGE_SIZE};
use super::output::Output;
use super::{input, text};
use crate::api::{Ask, AttachProgress, Client, Error, Id, Original, Request, Secrecy};
use crate::calls::Failure;
use crate::{signals, words};

#[derive(Debug, Subcommand)]
pub(super) enum Write {
    /// Write a public post
    #[command(
        after_help = "Example: cordial post \"The #plums are ripe, @Bob\" --attach tree.jpg --alt \"A full tree\""
    )]
    Post {
        /// The text, or - for standard input
        #[arg(required_unless_present_any = ["lines", "attach"], allow_hyphen_values = true)]
        text: Option<String>,
        /// Write one post for each line of this file that is not empty
        #[arg(long, value_name = "FILE", conflicts_with_all = ["text", "attach"])]
        lines: Option<PathBuf>,
        #[command(flatten)]
        files: Files,
    },
    /// Respond to a post, or reply to a message in a chat
    #[command(
        visible_alias = "reply",
        after_help = "Example: cordial respond 3fa85f64 \"Save me some\""
    )]
    Respond {
        /// Its id, or the start of it
        #[arg(value_name = "MESSAGE")]
        block: String,
        #[command(flatten)]
        message: Typed,
    },
    /// Write to a group or to a friend
    #[command(after_help = "Example: cordial send Family \"Lunch is at one\"")]
    Send {
        /// The group's or the friend's name, their id, or the start of it
        #[arg(value_name = "GROUP|ID")]
        chat: String,
        #[command(flatten)]
        message: Typed,
    },
    /// Repost a post or a response to your followers
    #[command(visible_alias = "repost", after_help = "Example: cordial echo 3fa85f64")]
    Echo {
        /// Its id, or the start of it
        #[arg(value_name = "MESSAGE")]
        block: String,
        /// Take your repost back
        #[arg(long)]
        undo: bool,
    },
    /// React to a message, in place of any earlier reaction of yours
    #[command(after_help = "Example: cordial react 3fa85f64 :thumbsup:")]
    React {
        /// Its id, or the start of it
        #[arg(value_name = "MESSAGE")]
        block: String,
        /// One emoji, or its name between colons
        #[arg(required_unless_present = "undo")]
        emoji: Option<String>,
        /// Take your reaction back
        #[arg(long, conflicts_with = "emoji")]
        undo: bool,
    },
    /// Change the text of a message of yours
    #[command(after_help = "Example: cordial edit 3fa85f64 \"The pears are ripe\"")]
    Edit {
        /// Its id, or the start of it
        #[arg(value_name = "MESSAGE")]
        block: String,
        /// The new text, or - for standard input
        #[arg(allow_hyphen_values = true)]
        text: String,
    },
    /// Delete a message for everyone: yours, or anyone's in a private group of which you are an admin
    #[command(after_help = "Example: cordial delete 3fa85f64")]
    Delete {
        /// Its id, or the start of it
        #[arg(value_name = "MESSAGE")]
        block: String,
        /// Delete any message of a chat from your own computers only
        #[arg(long)]
        for_me: bool,
    },
}

#[derive(Debug, clap::Args)]
pub(super) struct Typed {
    /// The text, or - for standard input
    #[arg(required_unless_present = "attach", allow_hyphen_values = true)]
    text: Option<String>,
    #[command(flatten)]
    files: Files,
}

#[derive(Debug, clap::Args)]
pub(super) struct Files {
    /// A file to send with it. A photo, a film or a recording loses its location and other metadata
    #[arg(long, value_name = "FILE")]
    attach: Vec<PathBuf>,
    /// What an attachment shows; the first is for the first, and so on
    #[arg(long, value_name = "TEXT", requires = "attach")]
    alt: Vec<String>,
    /// Send the files untouched, with all that they say of where and how they were made
    #[arg(long, requires = "attach")]
    as_is: bool,
}

#[derive(Serialize)]
struct Count {
    count: usize,
}

impl Write {
    /// The text that this command would publish.
    pub(super) fn text(&self) -> Option<&str> {
        match self {
            Self::Post { text, .. } => text.as_deref(),
            Self::Respond { message, .. } | Self::Send { message, .. } => message.text.as_deref(),
            Self::Edit { text, .. } => Some(text),
            _ => None,
        }
    }
}

/// What a command applies to. The confirmation describes it, because the person may have given only
/// an id prefix and should see what that matched.
enum Target {
    Feed,
    Chat(String),
    Message(String),
    Undescribed,
}

impl Target {
    fn of(command: &Write) -> Self {
        match command {
            Write::Post { .. } | Write::Respond { .. } => Self::Feed,
            Write::Send { chat, .. } => Self::Chat(chat.clone()),
            Write::Echo { block, undo: false }
            | Write::React { block, .. }
            | Write::Delete { block, .. } => Self::Message(block.clone()),
            Write::Echo { .. } | Write::Edit { .. } => Self::Undescribed,
        }
    }

    /// Returns the chat's name or the start of the message, for the confirmation. It is called
    /// before the command runs, since the command may delete the message.
    async fn describe(&self, client: &Client) -> Option<String> {
        Some(match self {
            Self::Feed => String::new(),
            Self::Chat(chat) => {
                let chat = client.ask(Request::outline(chat)).await.ok()?.chat;
                format!(" to {}{}", chat.name, if chat.public { ", in public" } else { "" })
            }
            Self::Message(given) => {
                words::summary(&*client.ask(Request::Message(given.clone())).await.ok()?)
            }
            Self::Undescribed => return None,
        })
    }
}

impl Cli<'_> {
    pub(super) async fn write(&self, command: Write) -> Result<(), Error> {
        let target = Target::of(&command);
        let (request, done) = match command {
            Write::Post { lines: Some(file), .. } => return self.post_lines(&file).await,
            Write::Post { text, files, .. } => {
                let message =
                    self.compose(Typed { text, files }, async |_| Ok(SpaceKind::Feed)).await?;
                (Request::Post(vec![message]).any(), "Posted")
            }
            Write::Respond { block, message } => {
                let parent = Request::Message(block.clone());
                let space_kind = async |client: &Client| Ok(client.ask(parent).await?.space.kind);
                let message = self.compose(message, space_kind).await?;
                (Request::Respond { message, parent: block }.any(), "Responded")
            }
            Write::Send { chat, message } => {
                let outline = Request::outline(&chat);
                let space_kind = async |client: &Client| Ok(client.ask(outline).await?.chat.kind);
                let message = self.compose(message, space_kind).await?;
                (Request::Send { message, chat, parent: None }.any(), "Sent")
            }
            Write::Echo { block, undo: false } => (Request::Echo(block).any(), "Reposted"),
            Write::Echo { block, .. } => (Request::UndoEcho(block).any(), "No longer reposted"),
            Write::React { block, emoji, .. } => {
                let done = if emoji.is_some() { "Reacted" } else { "Taken back" };
                (Request::React { message: block, emoji }.any(), done)
            }
            Write::Edit { block, text } => {
                (Request::Edit { message: block, text: input::text(text)? }.any(), "Edited")
            }
            Write::Delete { block, for_me: false } => (Request::Delete(block).any(), "Deleted"),
            Write::Delete { block, .. } => (Request::DeleteForMe(block).any(), "Deleted for you"),
        };
        let write = async |client: &Client| {
            let is_shown = self.output == Output::Text;
            let described = if is_shown { target.describe(client).await } else { None };
            Ok((client.write(request).await?, described))
        };
        let (id, described) = self.with_client(write).await?;
        self.output.print(&Id::of(id), |_| match described {
            Some(summary) if matches!(target, Target::Message(_)) => format!("{done}: {summary}"),
            Some(place) => format!("{done}{place}: {}", text::short(&id)),
            None => format!("{done}."),
        })
    }

    /// Builds a message and copies its attachments into the profile, after making all the cheap
    /// checks. `space_kind` looks up where the message is going, which decides whether the files
    /// are sealed.
    async fn compose(
        &self,
        Typed { text, files: Files { attach, alt, as_is } }: Typed,
        space_kind: impl AsyncFnOnce(&Client) -> Result<SpaceKind, Error>,
    ) -> Result<Composition, Error> {
        let mut message = Composition::from(input::text(text.unwrap_or_default())?);
        if attach.is_empty() {
            return Ok(message);
        } else if alt.len() > attach.len() {
            return Err(Failure::TooManyDescriptions.into());
        }
        AttachedFile::check_count(attach.len())?;
        let originals: Vec<_> = attach.into_iter().map(Original::File).collect();
        originals.iter().try_for_each(Original::check)?;
        // Copying files needs no node, so the session is closed first and other processes can use
        // the profile meanwhile.
        let (client, kind) = self
            .with_client(async |client| Ok((client.clone(), space_kind(client).await?)))
            .await?;
        let mut alts = alt.into_iter();
        for original in originals {
            let secrecy = if kind.is_private() { Secrecy::Sealed } else { Secrecy::Public };
            let attaching = async {
                match as_is {
                    true => {
                        client.attach_as_it_is(original, secrecy, AttachProgress::default()).await
                    }
                    false => client.attach(original, secrecy, AttachProgress::default()).await,
                }
            };
            let mut attached = self.output.busy("Attaching", attaching).await?;
            attached.alt = input::text(alts.next().unwrap_or_default())?;
            message.attachments.push(attached);
        }
        Ok(message)
    }

    async fn post_lines(&self, file: &Path) -> Result<(), Error> {
        let lines = input::lines(file)?;
        let bar = ProgressBar::new(lines.len() as u64).with_finish(ProgressFinish::AndClear);
        let post = async move |client: &Client| {
            let (mut count, all) = (0, lines.len());
            let mut interrupted = pin!(signals::interrupted()?);
            for lines in lines.chunks(PAGE_SIZE) {
                let posts = lines.iter().map(|line| line.as_str().into()).collect();
                // An interrupt is honoured only between batches, so that the reported count is
                // exact.
                let posted = match timeout(Duration::ZERO, &mut interrupted).await {
                    Ok(()) => Err(Failure::Stopped.into()),
                    Err(_) => client.ask(Request::Post(posts)).await,
                };
                match posted {
                    Ok(ids) => count += ids.len(),
                    Err(error) if count == 0 => return Err(error),
                    Err(error) => {
                        let message = format_args!("{error}, after {count} of {all} posts");
                        return Err(error.reworded(message));
                    }
                }
                bar.set_position(count as u64);
            }
            Ok(Count { count })
        };
        let posted = self.with_client(post).await?;
        self.output
            .print(&posted, |posted| format!("Posted {}.", words::count(posted.count, "post")))
    }
}
