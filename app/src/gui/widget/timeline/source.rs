//! Where a timeline's posts come from, and loading a stretch of them.

use cordial_core::view::{Cursor, FeedQuery, Older, Page};

use super::PAGE;
use crate::api::{Client, Error, Request, SearchQuery};

/// How often a filtered feed is asked for more before a stretch is shown with fewer posts than it has room for.
const MOST_ROUNDS: usize = 5;

#[derive(Clone)]
pub(in crate::gui) enum Source {
    /// Its `from`, `lead` and `limit` do not matter.
    Feed(FeedQuery),
    Tag(String),
}

/// What is to be loaded.
#[derive(Clone, Copy, Default)]
pub(super) struct Wanted {
    pub(super) from: Option<Cursor>,
    /// How many newer posts to start with.
    pub(super) lead: usize,
    /// Where the posts start that are shown, if they may have to stay.
    pub(super) shown: Option<Cursor>,
    /// Whether to fetch from friends what the setting `history` has left out there.
    pub(super) fetches_older: bool,
}

#[derive(Clone, Debug)]
pub(in crate::gui) struct Fresh {
    /// The stretch as it would be if it were opened now.
    pub(super) page: Page,
    /// The feed from the first post that is shown, if `page` starts somewhere else.
    pub(super) from_shown: Option<Page>,
    /// The place of the newest post of all.
    pub(super) newest: Option<Cursor>,
    /// Whether posts that belong in the stretch are not on this computer.
    pub(super) older: Option<Older>,
}

impl Source {
    pub(super) async fn load(self, client: Client, wanted: Wanted) -> Result<Fresh, Error> {
        let page = self.page(&client, (wanted.from, wanted.lead), PAGE).await?;
        let from_shown = match wanted.shown.filter(|shown| Some(*shown) != page.start) {
            Some(shown) => Some(self.page(&client, (Some(shown), 0), PAGE).await?),
            None => None,
        };
        let newest = match wanted.from {
            Some(_) => self.page(&client, (None, 0), 1).await?.start,
            None => page.start,
        };
        let older = self.older(&client, page.next, wanted.fetches_older).await?;
        Ok(Fresh { page, from_shown, newest, older })
    }

    async fn page(
        &self,
        client: &Client,
        (from, lead): (Option<Cursor>, usize),
        limit: usize,
    ) -> Result<Page, Error> {
        let mut query = match self {
            Self::Feed(query) => *query,
            Self::Tag(tag) => {
                return client
                    .ask(Request::Search { sought: SearchQuery::Tag(tag.clone()), from, limit })
                    .await;
            }
        };
        (query.from, query.lead, query.limit) = (from, lead, limit);
        let mut page = client.ask(Request::FeedPart(query)).await?;
        for _ in 1..MOST_ROUNDS {
            if page.next.is_none() || page.messages.len() == limit {
                break;
            }
            (query.from, query.lead, query.limit) = (page.next, 0, limit - page.messages.len());
            let more = client.ask(Request::FeedPart(query)).await?;
            page.messages.extend(more.messages);
            page.places.extend(more.places);
            (page.start, page.next) = (page.start.or(more.start), more.next);
        }
        Ok(page)
    }

    async fn older(
        &self,
        client: &Client,
        until: Option<Cursor>,
        fetches: bool,
    ) -> Result<Option<Older>, Error> {
        let Self::Feed(query) = self else { return Ok(None) };
        let author = query.author.map(|id| id.to_string());
        match client.ask(Request::Older { author: author.clone(), until }).await? {
            Some(Older::OnOffer) if fetches => client
                .ask(Request::FetchOlder { author, until })
                .await
                .map(|()| Some(Older::Coming)),
            older => Ok(older),
        }
    }
}
