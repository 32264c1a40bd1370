//! The commands that single a message out: hiding, pinning, bookmarking, and linking to it.

use clap::Subcommand;
use serde::Serialize;

use super::context::Cli;
use super::{message_text, text};
use crate::api::{Ask, Error, Request};

#[derive(Debug, Subcommand)]
pub(super) enum Marks {
    /// Hide someone's reply in a thread of yours, or their message in your public group, for everyone
    #[command(after_help = "Example: cordial hide 3fa85f64")]
    Hide(Marked),
    /// Put a post of yours at the top of your profile
    #[command(after_help = "Example: cordial pin 3fa85f64")]
    Pin(Marked),
    /// Keep a message in your bookmarks, which nobody else sees
    #[command(after_help = "Example: cordial bookmark 3fa85f64")]
    Bookmark(Marked),
    /// Show your bookmarks, the latest first
    #[command(after_help = "Example: cordial bookmarks")]
    Bookmarks,
    /// Print a link that opens a message, for anyone who has that message
    #[command(after_help = "Example: cordial link 3fa85f64")]
    Link {
        /// Its id, or the start of it
        message: String,
    },
}

#[derive(Debug, clap::Args)]
pub(super) struct Marked {
    /// Its id, or the start of it
    message: String,
    /// Take that back
    #[arg(long)]
    undo: bool,
}

#[derive(Serialize)]
struct Link {
    link: String,
}

impl Cli<'_> {
    pub(super) async fn marks(&self, command: Marks) -> Result<(), Error> {
        let (request, undo, [done, undone]) = match command {
            Marks::Hide(Marked { message, undo }) => (
                Request::Hide { message, hidden: !undo }.any(),
                undo,
                [
                    "Hidden, for everyone as the news reaches them. Its author sees that it is.",
                    "No longer hidden.",
                ],
            ),
            Marks::Pin(Marked { message, undo }) => (
                Request::Pin { message, pinned: !undo }.any(),
                undo,
                ["It is at the top of your profile.", "No longer pinned."],
            ),
            Marks::Bookmark(Marked { message, undo }) => (
                Request::Bookmark { message, bookmarked: !undo }.any(),
                undo,
                ["Bookmarked.", "No longer bookmarked."],
            ),
            Marks::Bookmarks => {
                let none = "No bookmark yet. `cordial bookmark MESSAGE` adds one.";
                let one = |it: &_| message_text::arrival(it, None).trim_end().into();
                return self
                    .list(Request::Bookmarks, |all| text::list(all, "\n\n", none, one))
                    .await;
            }
            Marks::Link { message } => {
                let link = self.ask(Request::Message(message)).await?.id.link();
                return self.output.print(&Link { link }, |it| it.link.clone());
            }
        };
        self.confirm(request, if undo { undone } else { done }).await
    }
}
