//! The `feed` command, and reading a long list a page at a time.

use std::collections::HashSet;
use std::time::Duration;

use cordial_core::view::{Cursor, FeedQuery, Message, Older, Page, Showing};

use super::context::{Cli, PAGE_SIZE};
use super::message_text;
use crate::api::{Ask, Client, Error, Request, SearchQuery};
use crate::words::storage;

/// How long older posts are waited for.
const LONGEST_FETCH: Duration = Duration::from_secs(60);

#[derive(Debug, clap::Args)]
pub(super) struct Feed {
    /// How many to show
    #[arg(long, default_value_t = 50, value_name = "N")]
    limit: usize,
    /// Only what this person wrote or reposted
    #[arg(long, value_name = "ID")]
    author: Option<String>,
    /// Only what has this hashtag
    #[arg(long, conflicts_with_all = ["older", "before", "no_replies", "replies", "no_reposts", "media"])]
    tag: Option<String>,
    /// The page before this message, which is the last of the page that you have
    #[arg(long, value_name = "MESSAGE")]
    before: Option<String>,
    /// Leave out replies to other people
    #[arg(long)]
    no_replies: bool,
    /// Only replies to other people
    #[arg(long, conflicts_with = "no_replies")]
    replies: bool,
    /// Leave out reposts
    #[arg(long)]
    no_reposts: bool,
    /// Only what has pictures or files
    #[arg(long)]
    media: bool,
    /// Fetch what the setting `history` has left out, as far as it takes
    #[arg(long)]
    older: bool,
}

impl Cli<'_> {
    pub(super) async fn feed(&self, feed: Feed) -> Result<(), Error> {
        let (posts, missing) = self.with_client(async |client| feed.read(client).await).await?;
        let is_whole =
            feed.author.as_ref().or(feed.tag.as_ref()).or(feed.before.as_ref()).is_none()
                && feed.showing() == Showing::ALL;
        self.output.print(&posts, |posts| match posts.is_empty() {
            true if feed.limit == 0 => String::new(),
            true if !is_whole => "No such posts are here.".into(),
            _ => message_text::feed(posts),
        })?;
        if let Some(missing) = missing {
            let advice = if missing == Older::OnOffer {
                " `cordial feed --older` fetches them."
            } else {
                ""
            };
            self.output.aside(&format!("\n{}{advice}", storage::older(missing)));
        }
        Ok(())
    }
}

impl Feed {
    fn showing(&self) -> Showing {
        let reposts = !(self.no_reposts || self.replies || self.media);
        Showing { posts: !self.replies, replies: !self.no_replies, reposts, only_media: self.media }
    }

    /// The posts that are asked for, and whether any are missing among them.
    async fn read(&self, client: &Client) -> Result<(Vec<Message>, Option<Older>), Error> {
        let mut query = FeedQuery::newest(self.limit);
        query.showing = self.showing();
        if let Some(given) = &self.author {
            query.author = Some(client.ask(Request::Person(given.clone())).await?.id);
        }
        if let Some(message) = self.before.clone() {
            query.from = Some(client.ask(Request::PlaceAfter { message, feed: query }).await?);
        }
        let Some(tag) = &self.tag else { return posts(client, query, self.older).await };
        let is_theirs = |it: &Message| {
            query.author.is_none_or(|author| it.author == author || it.echoed_by.contains(&author))
        };
        let page =
            |from, limit| Request::Search { sought: SearchQuery::Tag(tag.clone()), from, limit };
        Ok((gather(client, self.limit, page, is_theirs).await?.0, None))
    }
}

/// With `fetches`, the missing posts that a friend has are fetched first.
async fn posts(
    client: &Client,
    query: FeedQuery,
    fetches: bool,
) -> Result<(Vec<Message>, Option<Older>), Error> {
    let author = query.author.map(|id| id.to_string());
    let page = |from: Option<Cursor>, limit| {
        let mut part = query;
        (part.from, part.limit) = (from.or(query.from), limit);
        Request::FeedPart(part)
    };
    loop {
        let (posts, until) = gather(client, query.limit, page, |_| true).await?;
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

/// Requests page after page, and returns the first `limit` distinct messages that `wanted` accepts, and
/// where the next page starts.
pub(super) async fn gather<R: Ask<Reply = Page>>(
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
