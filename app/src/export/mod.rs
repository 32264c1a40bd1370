//! Exporting everything that a person can read here, as web pages and JSON that need no Cordial.
//!
//! The only text from other people that goes into a path is an attachment's name, which is
//! sanitised and prefixed with the file's id. An export is written a page at a time, so it can be
//! larger than memory.

mod file;
mod folder;
mod html;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cordial_core::ErrorCode;
use cordial_core::FileId;
use cordial_core::view::{
    Chat, Conversation, Cursor, Line, Message, Part, Person, Progress, Wallet,
};
use serde::Serialize;

use self::file::{JsonList, TextFile};
use self::folder::{FILES, Folder, MARKER};
use crate::api::{Client, Error, Exported, Request, Status};
use crate::{blocking, words};
use cordial_storage::Obstacle;

/// Messages on one web page.
const PER_PAGE: usize = 500;

#[derive(Serialize)]
struct Summary<'a> {
    version: u32,
    exported: cordial_core::Timestamp,
    profile: &'a Person,
    people: &'a [Person],
    chats: &'a [Chat],
    wallet: &'a Wallet,
}

/// A message, with the path of each of its attachments that was saved in the export.
#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    message: Message,
    files: BTreeMap<FileId, String>,
}

#[derive(Clone)]
enum Source {
    /// The posts of the given author, or with `None`, the whole feed.
    Feed(Option<String>),
    /// What others have written under the posts of this author.
    Replies(String),
    Chat(String),
}

struct Export<'a> {
    client: &'a Client,
    dir: PathBuf,
    done: Exported,
    /// How many messages have been written, and about how many will be.
    progress: (u64, u64),
}

impl Client {
    /// Writes the feed, every chat, their attachments and the wallet into `dir`. Nothing there is
    /// encrypted, not even private chats. Unless the client is [`forced`](Self::forced), `dir` must
    /// be new, empty, or an earlier export from which only deleted messages would be lost.
    pub async fn export(&self, dir: &Path) -> Result<Exported, Error> {
        let exported = self.write_export(dir).await;
        self.meter.set(None);
        exported
    }

    async fn write_export(&self, dir: &Path) -> Result<Exported, Error> {
        let Status { id, blocks, .. } = self.ask(Request::Status).await?;
        let profile = self.ask(Request::Person(id.to_string())).await?;
        let people = self.ask(Request::People).await?;
        let chats = self.ask(Request::Chats).await?;
        let wallet = self.ask(Request::Wallet).await?;
        let done = Exported { path: dir.join("index.html"), ..Exported::default() };
        let (dir, overwrite) = (dir.to_owned(), self.overwrite);
        let folder = blocking(move || Folder::open(dir, id, overwrite)).await?;
        let mut export =
            Export { client: self, dir: folder.new_path().to_owned(), done, progress: (0, blocks) };

        let summary = Summary {
            version: 1,
            exported: crate::clock::now(),
            profile: &profile,
            people: &people,
            chats: &chats,
            wallet: &wallet,
        };
        export.write(MARKER, file::json(&summary)).await?;
        export.list("posts", "My posts", Source::Feed(Some(id.to_string()))).await?;
        export.list("replies", "Replies to my posts", Source::Replies(id.to_string())).await?;
        export.list("feed", "Home", Source::Feed(None)).await?;
        for chat in &chats {
            export
                .list(&html::chat_stem(chat), &chat.name, Source::Chat(chat.id.to_string()))
                .await?;
        }
        export.coins(&wallet).await?;
        export.write("index.html", html::index(&profile, &people, &chats)).await?;

        let (missing, folder) = blocking(move || Ok((folder.missing()?, folder))).await?;
        for ids in missing.chunks(PER_PAGE) {
            if self.ask(Request::Withdrawn(ids.into())).await?.len() < ids.len() {
                return Err(folder.refusal(Obstacle::ExportWithMoreMessages));
            }
        }
        blocking(move || folder.install()).await.map(|()| export.done)
    }
}

/// Shortens a file name so that, with an id in front, it still fits a file system's limit. The
/// middle is cut out, because the end has the extension.
fn shortened(mut name: String) -> String {
    const KEPT_BYTES: usize = 100;
    if name.len() > 2 * KEPT_BYTES {
        name.replace_range(
            name.floor_char_boundary(KEPT_BYTES)..name.ceil_char_boundary(name.len() - KEPT_BYTES),
            "…",
        );
    }
    name
}

impl Export<'_> {
    /// Writes `stem.json`, and the pages `stem.html`, `stem-2.html` and so on.
    async fn list(&mut self, stem: &str, title: &str, source: Source) -> Result<(), Error> {
        // One's own posts, and friends' replies to them, are in the feed too, so only that is counted.
        let is_counted = matches!(source, Source::Feed(None) | Source::Chat(_));
        let mut list = JsonList::create(self.dir.join(format!("{stem}.json"))).await?;
        let mut from = None;
        for number in 1.. {
            let (messages, next) = self.page(&source, from).await?;
            let mut entries = Vec::new();
            for message in messages {
                entries
                    .push(Entry { files: self.attachments(&message, is_counted).await?, message });
            }
            self.done.messages += if is_counted { entries.len() as u64 } else { 0 };
            let (written, all) = &mut self.progress;
            (*written, *all) = (
                *written + entries.len() as u64,
                *all + if is_counted { 0 } else { entries.len() as u64 },
            );
            self.client.meter.set(Some((100 * *written / (*all).max(*written + 1)) as u8));
            list.extend(&entries).await?;
            let page = html::page(title, (stem, number, next.is_some()), &entries);
            self.write(&html::page_name(stem, number), page).await?;
            from = next;
            if from.is_none() {
                break;
            }
        }
        list.end().await
    }

    /// Writes `coins.json` and `coins.html`, the newest deal first.
    async fn coins(&self, wallet: &Wallet) -> Result<(), Error> {
        let mut list = JsonList::create(self.dir.join("coins.json")).await?;
        let web_page = self.write("coins.html", html::wallet(wallet)).await?;
        let mut from = None;
        loop {
            let page = self.client.ask(Request::Deals { from, limit: PER_PAGE }).await?;
            list.extend(&page.deals).await?;
            web_page.append(page.deals.iter().map(html::deal).collect()).await?;
            from = page.next;
            if from.is_none() {
                return list.end().await;
            }
        }
    }

    /// Returns one page of `source`, and where the next starts. As in the window, a feed starts at
    /// its newest message and a chat at its oldest.
    async fn page(
        &self,
        source: &Source,
        from: Option<Cursor>,
    ) -> Result<(Vec<Message>, Option<Cursor>), Error> {
        match source.clone() {
            Source::Feed(author) => {
                let page = self.client.ask(Request::Feed { author, from, limit: PER_PAGE }).await?;
                Ok((page.messages, page.next))
            }
            Source::Replies(author) => {
                let posts = Request::Feed { author: Some(author), from, limit: PER_PAGE };
                let (page, mut replies) = (self.client.ask(posts).await?, Vec::new());
                for post in page
                    .messages
                    .iter()
                    .filter(|it| it.mine && it.parent.is_none() && it.responses > 0)
                {
                    let thread = self.client.ask(Request::Thread(post.id.to_string())).await?;
                    replies.extend(thread.into_iter().filter(|it| !it.mine));
                }
                Ok((replies, page.next))
            }
            Source::Chat(chat) => {
                let (part, limit) = (Part::From(from.unwrap_or_default()), PER_PAGE + 1);
                let Conversation { mut lines, .. } =
                    self.client.ask(Request::Conversation { chat, part, limit }).await?;
                let next = lines.get(PER_PAGE).map(|line| line.place);
                lines.truncate(PER_PAGE);
                Ok((lines.iter().filter_map(Line::message).cloned().collect(), next))
            }
        }
    }

    async fn attachments(
        &mut self,
        message: &Message,
        is_counted: bool,
    ) -> Result<BTreeMap<FileId, String>, Error> {
        let mut files = BTreeMap::new();
        for attachment in message.attachments.iter().filter(|it| it.progress == Progress::Here) {
            let name = format!(
                "{FILES}/{:.16}-{}",
                attachment.id.to_string(),
                shortened(words::file_name(&attachment.name))
            );
            match self.client.save_file(attachment.id, &self.dir.join(&name)).await {
                Ok(()) => _ = files.insert(attachment.id, name),
                Err(error) if error.code == ErrorCode::DiskFull => {
                    return Err(error);
                }
                Err(error) => tracing::warn!(?error.code, "an attachment is left out of an export"),
            }
        }
        if is_counted {
            let saved = message.attachments.iter().filter(|it| files.contains_key(&it.id)).count();
            self.done.files += saved as u64;
            self.done.missing_files += (message.attachments.len() - saved) as u64;
        }
        Ok(files)
    }

    async fn write(&self, name: &str, text: String) -> Result<TextFile, Error> {
        TextFile::create(self.dir.join(name), text).await
    }
}
