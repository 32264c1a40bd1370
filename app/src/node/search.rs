//! Searching. The scanning of search segments runs on other threads. The engine's thread only
//! builds missing segments and confirms the hits.

use cordial_core::view::{Cursor, Page};
use cordial_core::{Hits, SegmentName, Terms};

use super::Handle;
use super::worker::Worker;
use crate::api::{Error, SearchQuery};
use crate::blocking;

impl Handle {
    pub(super) async fn search(
        &self,
        sought: SearchQuery,
        from: Option<Cursor>,
        limit: usize,
    ) -> Result<Page, Error> {
        let terms = match sought {
            SearchQuery::Words(words) => Terms::words(&words),
            SearchQuery::Within { words, author, chat } => {
                self.read(move |worker| {
                    let names = worker.query();
                    let author = author.map(|given| names.resolve_friend(&given)).transpose()?;
                    let chat = chat.map(|given| names.resolve_chat(&given)).transpose()?;
                    Ok(Terms::words(&words).within(author, chat))
                })
                .await?
            }
            SearchQuery::Tag(tag) => Terms::tag(&tag),
        };
        if terms.is_empty() {
            return Err(cordial_core::Error::Empty("text to search for").into());
        }
        let mut page = Page::default();
        page.next = from;
        loop {
            let (terms, from) = (terms.clone(), page.next);
            let begin = move |worker: &Worker| {
                Ok((worker.query().segments()?, worker.query().search(terms, from)))
            };
            let (segments, hits) = self.read(begin).await?;
            let hits = self.scan(segments, hits).await?;
            page = self
                .read(move |worker| {
                    Ok(worker.query().confirm(hits, limit, &mut page).map(|()| page)?)
                })
                .await?;
            if page.next.is_none() || page.messages.len() >= limit {
                return Ok(page);
            }
        }
    }

    /// Scans the segments in `names` for hits. A segment that is not on disk, or is damaged, is
    /// built on the spot.
    async fn scan(&self, names: Vec<SegmentName>, mut hits: Hits) -> Result<Hits, Error> {
        let (mut names, mut made) = (names.into_iter(), Vec::new());
        loop {
            let (segments, missing);
            segments = self.segments.clone();
            (hits, names, missing) = blocking(move || {
                let _ = hits.scan(&made);
                let missing = names
                    .find(|name| segments.read(*name, &mut made).is_err() || !hits.scan(&made));
                Ok((hits, names, missing))
            })
            .await?;
            let Some(name) = missing else { return Ok(hits) };
            made = self.read(move |worker| worker.make_segment(name)).await?;
        }
    }
}
