//! The commands that read messages, and their files.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::time::Duration;

use clap::Subcommand;
use cordial_core::view::{Chat, Cursor, Message, Notifications, Older, Page, Person, Progress};
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use super::context::{Cli, PAGE_SIZE};
use super::flags::{Force, lifetime};
use super::output::Output;
use super::{input, text};
use crate::api::{Ask, Client, Error, FileInfo, Request, SearchQuery};
use crate::calls::Failure;
use crate::signals;
use crate::words::storage;

/// How long older posts are waited for.
const LONGEST_FETCH: Duration = Duration::from_secs(60);

#[derive(Debug, Subcommand)]
pub(super) enum Read {
    /// Show posts, responses and reposts, the newest first
    #[command(after_help = "Example: cordial feed --author Bob --limit 5")]
    Feed {
        /// How many to show
        #[arg(long, default_value_t = 50, value_name = "N")]
        limit: usize,
        /// Only what this person wrote or reposted
        #[arg(long, value_name = "ID")]
        author: Option<String>,
        /// Only what has this hashtag
        #[arg(long)]
        tag: Option<String>,
        /// Fetch what the setting `history` has left out, as far as it takes
        #[arg(long, conflicts_with = "tag")]
        older: bool,
    },
    /// Show the whole thread that a post or a response is in
    #[command(after_help = "Example: cordial thread 3fa85f64")]
    Thread {
        /// Its id, or the start of it
        #[arg(value_name = "MESSAGE")]
        block: String,
    },
    /// Find posts and messages that have all these words, in any case and with any accents
    #[command(after_help = "Example: cordial search \"plum tart\"")]
    Search {
        /// Words or parts of words, or - for standard input
        #[arg(required = true)]
        text: Vec<String>,
        /// How many to show
        #[arg(long, default_value_t = 50, value_name = "N")]
        limit: usize,
    },
    /// Show responses, mentions, reactions, reposts and new followers, the newest first
    #[command(after_help = "Example: cordial notifications --limit 10")]
    Notifications {
        /// How many to show
        #[arg(long, default_value_t = 50, value_name = "N")]
        limit: usize,
    },
    /// Save an attachment, which is fetched first if need be
    #[command(after_help = "Example: cordial attachment 9b74c9897bac --out tree.jpg")]
    Attachment {
        /// Its id, or the start of it
        id: String,
        /// Where to save it
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// How long to wait while nothing comes
        #[arg(long, default_value = "60s", value_name = "TIME", value_parser = lifetime)]
        wait: Duration,
        #[command(flatten)]
        force: Force,
    },
}

#[derive(Serialize)]
struct Saved {
    path: String,
}

impl Cli<'_> {
    fn print_feed(
        &self,
        feed: &Vec<Message>,
        limit: usize,
        is_filtered: bool,
    ) -> Result<(), Error> {
        self.output.print(feed, |feed| match feed.is_empty() {
            true if limit == 0 => String::new(),
            true if is_filtered => "No such posts are here.".into(),
            _ => text::feed(feed),
        })
    }

    pub(super) async fn read(&self, command: Read) -> Result<(), Error> {
        match command {
            Read::Thread { block } => self.list(Request::Thread(block), text::thread).await,
            Read::Feed { limit, author, tag: Some(tag), .. } => {
                let posts =
                    self.with_client(async |client| tagged(client, author, tag, limit).await);
                self.print_feed(&posts.await?, limit, true)
            }
            Read::Feed { limit, author, tag: None, older } => {
                let is_filtered = author.is_some();
                let (posts, missing) = self
                    .with_client(async |client| feed(client, author, limit, older).await)
                    .await?;
                self.print_feed(&posts, limit, is_filtered)?;
                let advice = |it| {
                    if it == Older::OnOffer { " `cordial feed --older` fetches them." } else { "" }
                };
                missing.inspect(|&it| {
                    self.output.aside(&format!("\n{}{}", storage::older(it), advice(it)))
                });
                Ok(())
            }
            Read::Search { text, limit } => self.search(input::text(text.join(" "))?, limit).await,
            Read::Notifications { limit } => self.notifications(limit).await,
            Read::Attachment { id, out, wait, force } => {
                self.attachment(id, (out, force), wait).await
            }
        }
    }

    async fn search(&self, words: String, limit: usize) -> Result<(), Error> {
        let search = async |client: &Client| {
            let sought = SearchQuery::Words(words.clone());
            let request = |from, limit| Request::Search { sought: sought.clone(), from, limit };
            let (found, _) = gather(client, limit, request, |_| true).await?;
            if self.output == Output::Json {
                return Ok((found, Vec::new(), Vec::new()));
            }
            Ok((
                found,
                client.ask(Request::FindPeople(words)).await?,
                client.ask(Request::Chats).await?,
            ))
        };
        let (found, people, chats): (_, Vec<Person>, Vec<Chat>) = self.with_client(search).await?;
        let names: HashMap<_, _> = chats.iter().map(|chat| (Some(chat.id), &*chat.name)).collect();
        self.output.print(&found, |found| {
            let people = (!people.is_empty()).then(|| text::people(&people, "") + "\n");
            let messages =
                found.iter().map(|it| text::arrival(it, names.get(&it.space.id).copied()));
            let all: Vec<_> = people.into_iter().chain(messages).collect();
            if all.is_empty() {
                "Nothing matches.".into()
            } else {
                all.join("\n").trim_end().into()
            }
        })
    }

    /// Prints notifications. Text output marks them as seen, and JSON output does not.
    async fn notifications(&self, limit: usize) -> Result<(), Error> {
        let read = async |client: &Client| {
            let Notifications { mut items, mut next, .. } =
                client.ask(Request::Notifications { from: None, limit }).await?;
            while next.is_some() && items.len() < limit {
                let rest = Request::Notifications { from: next, limit: limit - items.len() };
                let page = client.ask(rest).await?;
                next = page.next;
                items.extend(page.items);
            }
            if let Some(newest) = items.first().filter(|_| self.output == Output::Text) {
                client.ask(Request::MarkNotified(newest.seq)).await?;
            }
            Ok(items)
        };
        self.output.print(&self.with_client(read).await?, |items| text::notifications(items))
    }

    async fn attachment(
        &self,
        given: String,
        (out, force): (PathBuf, Force),
        idle_timeout: Duration,
    ) -> Result<(), Error> {
        if out.as_os_str() == "-" {
            return Err(Failure::NoFileName.into());
        } else if out.is_dir() {
            return Err(Error::from(Failure::IsAFolder(out.to_path_buf())));
        }
        let file = self.ask(Request::File(given)).await?;
        let session = match file.progress {
            Progress::Here => self.home.open().await?,
            _ => self.home.go_online().await?,
        };
        let (client, interrupted) = (session.client().forced(force.is_on), signals::interrupted()?);
        let save = async {
            fetch(&client, &file, idle_timeout).await?;
            client.save_file(file.id, &out).await
        };
        let saved = tokio::select! {
            saved = save => saved,
            () = interrupted => Err(Failure::StoppedFetching.into()),
        };
        session.close().await.and(saved)?;
        let saved = Saved { path: out.display().to_string() };
        self.output.print(&saved, |saved| format!("Saved as {}", saved.path))
    }
}

/// Fetches a file and waits for it, with a progress bar if standard error is a terminal. Fails if
/// there is no progress for `idle_timeout`.
async fn fetch(client: &Client, file: &FileInfo, idle_timeout: Duration) -> Result<(), Error> {
    let mut progress = client.ask(Request::Fetch(file.id.to_string())).await?.progress;
    let style = ProgressStyle::with_template("{wide_bar} {decimal_bytes} of {decimal_total_bytes}")
        .map_err(Error::misunderstood)?;
    let bar =
        ProgressBar::new(file.refs.first().map_or(0, |file| file.stored_size())).with_style(style);
    loop {
        match &progress {
            Progress::Here => return Ok(()),
            Progress::Coming { received } => bar.set_position(*received),
            Progress::Failed { cause } => {
                return Err(Error::from(Failure::AttachmentUnsaved(cause.to_string())));
            }
            _ => {}
        }
        let change = client
            .until(Request::File(file.id.to_string()), |now: &FileInfo| now.progress != progress);
        progress = tokio::time::timeout(idle_timeout, change)
            .await
            .map_err(|_| Error::from(Failure::NobodyHasFile))??
            .progress;
    }
}

/// The first `limit` posts of the feed, and whether any are missing among them. With `fetches`, those that a
/// friend has are fetched first.
async fn feed(
    client: &Client,
    author: Option<String>,
    limit: usize,
    fetches: bool,
) -> Result<(Vec<Message>, Option<Older>), Error> {
    loop {
        let page = |from, limit| Request::Feed { author: author.clone(), from, limit };
        let (posts, until) = gather(client, limit, page, |_| true).await?;
        let older = Request::Older { author: author.clone(), until };
        let missing = client.ask(older.clone()).await?;
        if !fetches || missing < Some(Older::OnOffer) {
            return Ok((posts, missing));
        }
        client.ask(Request::FetchOlder { author: author.clone(), until }).await?;
        let fetched = client.until(older, |missing| *missing != Some(Older::Coming));
        let Ok(fetched) = tokio::time::timeout(LONGEST_FETCH, fetched).await else {
            return Ok((posts, Some(Older::Coming)));
        };
        fetched?;
    }
}

async fn tagged(
    client: &Client,
    author: Option<String>,
    tag: String,
    limit: usize,
) -> Result<Vec<Message>, Error> {
    let author = match author {
        Some(given) => Some(client.ask(Request::Person(given)).await?.id),
        None => None,
    };
    let is_theirs = |it: &Message| {
        author.is_none_or(|author| it.author == author || it.echoed_by.contains(&author))
    };
    gather(
        client,
        limit,
        |from, limit| Request::Search { sought: SearchQuery::Tag(tag.clone()), from, limit },
        is_theirs,
    )
    .await
    .map(|(posts, _)| posts)
}

/// Requests page after page, and returns the first `limit` distinct messages that `wanted` accepts, and
/// where the next page starts.
async fn gather<R: Ask<Reply = Page>>(
    client: &Client,
    limit: usize,
    request: impl Fn(Option<Cursor>, usize) -> R,
    wanted: impl Fn(&Message) -> bool,
) -> Result<(Vec<Message>, Option<Cursor>), Error> {
    let (mut messages, mut seen, mut from) = (Vec::new(), HashSet::new(), None);
    loop {
        let page = client.ask(request(from, PAGE_SIZE.min(limit - messages.len()))).await?;
        messages.extend(page.messages.into_iter().filter(|it| wanted(it) && seen.insert(it.id)));
        from = page.next;
        if from.is_none() || messages.len() == limit {
            return Ok((messages, from));
        }
    }
}
