//! The commands that write messages, and change them.

use std::path::{Path, PathBuf};
use std::pin::pin;
use std::time::Duration;

use clap::Subcommand;
use cordial_core::view::{Conversation, Message, SpaceKind};
use cordial_core::{BlockId, Composition, Enclosure};
use indicatif::{ProgressBar, ProgressFinish};
use serde::Serialize;
use tokio::time::timeout;

use super::commands::{AT_ONCE, Cli};
use super::output::Output;
use super::{input, text};
use crate::api::{Client, Error, Gauge, Id, Original, Request, Secrecy};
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
    /// Delete a message of yours, for everyone
    #[command(after_help = "Example: cordial delete 3fa85f64")]
    Delete {
        /// Its id, or the start of it
        #[arg(value_name = "MESSAGE")]
        block: String,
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
    /// A file to send with it. A photo is turned upright, and loses its location
    #[arg(long, value_name = "FILE")]
    attach: Vec<PathBuf>,
    /// What an attachment shows; the first is for the first, and so on
    #[arg(long, value_name = "TEXT", requires = "attach")]
    alt: Vec<String>,
}

#[derive(Serialize)]
struct Count {
    count: usize,
}

impl Write {
    /// The text that it would publish.
    pub(super) fn text(&self) -> Option<&str> {
        match self {
            Self::Post { text, .. } => text.as_deref(),
            Self::Respond { message, .. } | Self::Send { message, .. } => message.text.as_deref(),
            Self::Edit { text, .. } => Some(text),
            _ => None,
        }
    }
}

/// What a command was taken to mean, since it may have been given only the start of an id.
enum Target {
    /// Where a new message goes.
    Place(String),
    /// The start of the message that is acted on.
    Message(String),
}

async fn target(client: &Client, request: &Request) -> Option<Target> {
    Some(match request {
        Request::Post(_) | Request::Respond { .. } => Target::Place(String::new()),
        Request::Send { chat, .. } => {
            let Conversation { chat, .. } = client.ask(Request::outline(chat)).await.ok()?;
            Target::Place(format!(" to {}", chat.name))
        }
        Request::Echo(given) | Request::Delete(given) | Request::React { message: given, .. } => {
            let message: Box<Message> = client.ask(Request::Message(given.clone())).await.ok()?;
            Target::Message(words::gist(&message))
        }
        _ => return None,
    })
}

impl Cli<'_> {
    pub(super) async fn write(&self, command: Write) -> Result<(), Error> {
        let (request, done) = match command {
            Write::Post { lines: Some(file), .. } => return self.post_lines(&file).await,
            Write::Post { text, files, .. } => {
                let message =
                    self.compose(Typed { text, files }, async |_| Ok(SpaceKind::Feed)).await?;
                (Request::Post(vec![message]), "Posted")
            }
            Write::Respond { block, message } => {
                let parent = Request::Message(block.clone());
                let place = async |client: &Client| {
                    Ok(client.ask::<Box<Message>>(parent).await?.space.kind)
                };
                (
                    Request::Respond {
                        message: self.compose(message, place).await?,
                        parent: block,
                    },
                    "Responded",
                )
            }
            Write::Send { chat, message } => {
                let outline = Request::outline(&chat);
                let place = async |client: &Client| {
                    Ok(client.ask::<Conversation>(outline).await?.chat.kind)
                };
                (
                    Request::Send {
                        message: self.compose(message, place).await?,
                        chat,
                        parent: None,
                    },
                    "Sent",
                )
            }
            Write::Echo { block, undo: false } => (Request::Echo(block), "Reposted"),
            Write::Echo { block, .. } => (Request::UndoEcho(block), "No longer reposted"),
            Write::React { block, emoji: None, .. } => {
                (Request::React { message: block, emoji: None }, "Taken back")
            }
            Write::React { block, emoji, .. } => {
                (Request::React { message: block, emoji }, "Reacted")
            }
            Write::Edit { block, text } => {
                (Request::Edit { message: block, text: input::text(text)? }, "Edited")
            }
            Write::Delete { block } => (Request::Delete(block), "Deleted"),
        };
        let write = async |client: &Client| {
            let is_shown = self.output == Output::Text;
            let target = if is_shown { target(client, &request).await } else { None };
            Ok((client.write(request).await?, target))
        };
        let (id, target) = self.with_client(write).await?;
        self.output.print(&Id::of(id), |_| match target {
            Some(Target::Place(place)) => format!("{done}{place}: {}", text::short(&id)),
            Some(Target::Message(gist)) => format!("{done}: {gist}"),
            None => format!("{done}."),
        })
    }

    /// Checks all that can be checked at once, and then takes in the files, for the kind of `place` meant.
    async fn compose(
        &self,
        Typed { text, files: Files { attach, alt } }: Typed,
        place: impl AsyncFnOnce(&Client) -> Result<SpaceKind, Error>,
    ) -> Result<Composition, Error> {
        let mut message = Composition::from(input::text(text.unwrap_or_default())?);
        if attach.is_empty() {
            return Ok(message);
        } else if alt.len() > attach.len() {
            return Err(Error::new("invalid", "there are more descriptions than attachments"));
        }
        Enclosure::check_count(attach.len())?;
        let originals: Vec<_> = attach.into_iter().map(Original::File).collect();
        originals.iter().try_for_each(Original::check)?;
        // Taking files in needs no node, so the profile is not kept from others meanwhile.
        let (client, kind) =
            self.with_client(async |client| Ok((client.clone(), place(client).await?))).await?;
        let mut alts = alt.into_iter();
        for original in originals {
            let secrecy = if kind.is_private() { Secrecy::Sealed } else { Secrecy::Public };
            let attaching = client.attach(original, secrecy, Gauge::default());
            let mut enclosure = self.output.busy("Attaching", attaching).await?;
            enclosure.alt = alts.next().unwrap_or_default();
            message.attachments.push(enclosure);
        }
        Ok(message)
    }

    async fn post_lines(&self, file: &Path) -> Result<(), Error> {
        let lines = input::lines(file)?;
        let bar = ProgressBar::new(lines.len() as u64).with_finish(ProgressFinish::AndClear);
        let post = async move |client: &Client| {
            let (mut count, all) = (0, lines.len());
            let mut interrupted = pin!(signals::interrupted()?);
            for lines in lines.chunks(AT_ONCE) {
                let posts = lines.iter().map(|line| line.as_str().into()).collect();
                // Only between two parts, so that the count is true.
                let posted = match timeout(Duration::ZERO, &mut interrupted).await {
                    Ok(()) => Err(Error::new("interrupted", "stopped")),
                    Err(_) => client.ask::<Vec<BlockId>>(Request::Post(posts)).await,
                };
                match posted {
                    Ok(ids) => count += ids.len(),
                    Err(error) if count == 0 => return Err(error),
                    Err(error) => {
                        let message = format_args!("{error}, after {count} of {all} posts");
                        return Err(Error::new(&error.code, message));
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
