//! Everything that a person can read here, as web pages and JSON that need no Cordial.
//!
//! Nothing that anyone else chose goes into a path but an attachment's name, made harmless and put
//! behind its id. It is written a page at a time, so its size is not bounded by memory.

mod file;
mod html;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use cordial_core::FileId;
use cordial_core::view::{
    Chat, Conversation, Cursor, Deals, Line, Message, Page, Part, Person, Progress, Wallet,
};
use serde::{Deserialize, Serialize};

use self::file::{JsonList, TextFile};
use crate::api::{Client, Error, Request, Status};
use crate::{blocking, words};

/// Messages on one web page.
const PER_PAGE: usize = 500;
/// The file by which a folder is known for an export, and may be written over.
const MARKER: &str = "cordial-export.json";

/// What an export holds.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Exported {
    /// The page to open.
    pub path: PathBuf,
    /// Messages of the feed and of all chats.
    pub messages: u64,
    /// Attachments.
    pub files: u64,
    /// Attachments that are not on this computer, and so not in it.
    pub missing_files: u64,
}

#[derive(Serialize)]
struct Summary<'a> {
    version: u32,
    exported: cordial_core::Timestamp,
    profile: &'a Person,
    people: &'a [Person],
    chats: &'a [Chat],
    wallet: &'a Wallet,
}

/// A message, with where each of its attachments is in the folder, if it is.
#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    message: Message,
    files: BTreeMap<FileId, String>,
}

#[derive(Clone)]
enum Source {
    /// One's own posts, or else the whole feed.
    Feed(Option<String>),
    Chat(String),
}

struct Export<'a> {
    client: &'a Client,
    dir: PathBuf,
    done: Exported,
}

impl Client {
    /// Writes the feed, every chat, their attachments and the wallet into `dir`, which must be new, empty, or an
    /// earlier export. All of it is readable there, private chats too.
    pub async fn export(&self, dir: &Path) -> Result<Exported, Error> {
        let Status { id, .. } = self.ask(Request::Status).await?;
        let profile: Person = self.ask(Request::Person(id.to_string())).await?;
        let people: Vec<Person> = self.ask(Request::People).await?;
        let chats: Vec<Chat> = self.ask(Request::Chats).await?;
        let wallet: Wallet = self.ask(Request::Wallet).await?;
        let done = Exported { path: dir.join("index.html"), ..Exported::default() };
        let mut export = Export { client: self, dir: dir.to_owned(), done };
        let dir = dir.to_owned();
        blocking(move || prepare(&dir)).await?;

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
        export.list("feed", "Home", Source::Feed(None)).await?;
        for chat in &chats {
            export
                .list(&html::chat_stem(chat), &chat.name, Source::Chat(chat.id.to_string()))
                .await?;
        }
        export.coins(&wallet).await?;
        export.write("index.html", html::index(&profile, &people, &chats)).await?;
        Ok(export.done)
    }
}

fn prepare(dir: &Path) -> Result<(), Error> {
    let is_taken = fs::read_dir(dir).map_or(dir.exists(), |mut entries| entries.next().is_some());
    if is_taken && !dir.join(MARKER).is_file() {
        let message = format_args!("{} is not an empty folder; choose another name", dir.display());
        return Err(Error::new("file-exists", message));
    }
    cordial_storage::create_private_dir(dir)?;
    Ok(cordial_storage::create_private_dir(&dir.join("files"))?)
}

/// A name that still fits a file system behind an id. Its end says what kind of file it is.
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
        // One's own posts are in the feed too.
        let counts = !matches!(source, Source::Feed(Some(_)));
        let mut list = JsonList::create(self.dir.join(format!("{stem}.json"))).await?;
        let mut from = None;
        for number in 1.. {
            let (messages, next) = self.page(&source, from).await?;
            let mut entries = Vec::new();
            for message in messages {
                entries.push(Entry { files: self.attachments(&message, counts).await?, message });
            }
            self.done.messages += if counts { entries.len() as u64 } else { 0 };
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
            let page: Deals = self.client.ask(Request::Deals { from, limit: PER_PAGE }).await?;
            list.extend(&page.deals).await?;
            web_page.append(page.deals.iter().map(html::deal).collect()).await?;
            from = page.next;
            if from.is_none() {
                return list.end().await;
            }
        }
    }

    /// A feed goes from its newest message and a chat from its oldest, as on the screen.
    async fn page(
        &self,
        source: &Source,
        from: Option<Cursor>,
    ) -> Result<(Vec<Message>, Option<Cursor>), Error> {
        match source.clone() {
            Source::Feed(author) => {
                let page: Page =
                    self.client.ask(Request::Feed { author, from, limit: PER_PAGE }).await?;
                Ok((page.messages, page.next))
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
        counts: bool,
    ) -> Result<BTreeMap<FileId, String>, Error> {
        let mut files = BTreeMap::new();
        for attachment in message.attachments.iter().filter(|it| it.progress == Progress::Here) {
            let name = format!(
                "files/{:.16}-{}",
                attachment.id.to_string(),
                shortened(words::file_name(&attachment.name))
            );
            match self.client.save_file(attachment.id, &self.dir.join(&name)).await {
                Ok(()) => _ = files.insert(attachment.id, name),
                Err(error) if error.code == cordial_core::store::StoreError::Full.code() => {
                    return Err(error);
                }
                Err(error) => tracing::warn!("{name} is left out: {error}"),
            }
        }
        if counts {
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
