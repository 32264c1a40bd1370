//! The `storage` command: what takes the room, and making some.

use clap::Subcommand;
use cordial_core::view::{Among, Room};

use super::context::Cli;
use crate::api::{Client, Error, Request, Storage};
use crate::calls::request::outline;
use crate::words::{self, storage};

#[derive(Debug, Subcommand)]
pub(super) enum StorageCommand {
    /// Erase the attachments that others have sent, and that a friend who is online still holds
    #[command(
        after_help = "They are fetched again when you ask for them.\n\nExample: cordial storage drop --chat Family"
    )]
    Drop {
        /// Only those of this chat
        #[arg(long, conflicts_with_all = ["person", "posts"])]
        chat: Option<String>,
        /// Only those that this person has sent
        #[arg(long, value_name = "ID", conflicts_with = "posts")]
        person: Option<String>,
        /// Only those of posts and public groups
        #[arg(long)]
        posts: bool,
    },
}

impl Cli<'_> {
    pub(super) async fn storage(&self, command: Option<StorageCommand>) -> Result<(), Error> {
        let Some(StorageCommand::Drop { chat, person, posts }) = command else {
            return self.show(Request::Storage, text).await;
        };
        let dropping = self.with_client(async |client: &Client| {
            let among = match (chat, person) {
                (Some(chat), _) => Among::Chat(client.ask(outline(chat)).await?.chat.id),
                (_, Some(person)) => Among::Person(client.ask(Request::Person(person)).await?.id),
                _ if posts => Among::Posts,
                _ => Among::All,
            };
            client.drop_files(among).await
        });
        self.output.print(&self.output.busy("Asking", dropping).await?, storage::dropped)
    }
}

fn text(Storage { on_disk, held }: &Storage) -> String {
    let row = |name: &str, room: Room| {
        let [messages, files, droppable] =
            [room.messages, room.files, room.droppable].map(words::size);
        format!("{messages:>10} {files:>10} {droppable:>10}  {name}")
    };
    let heading =
        |title: &str| format!("\n{:>10} {:>10} {:>10}  {title}", "messages", "files", "can go");
    let mut lines =
        vec![storage::on_disk(*on_disk), heading("by chat"), row(storage::POSTS, held.posts)];
    lines.extend(held.chats.iter().map(|it| row(&it.name, it.room)));
    lines.push(heading("by person"));
    lines.extend(held.people.iter().map(|it| row(&it.name, it.room)));
    lines.join("\n")
}
