//! Searching. Sheets are scanned beside the engine, whose thread only makes them and checks the hits.

use cordial_core::view::{Cursor, Page};
use cordial_core::{Hits, SheetName, Terms};

use super::Handle;
use super::worker::Worker;
use crate::api::{Error, Sought};
use crate::blocking;

impl Handle {
    pub(super) async fn search(
        &self,
        sought: Sought,
        from: Option<Cursor>,
        limit: usize,
    ) -> Result<Page, Error> {
        let terms = match &sought {
            Sought::Words(words) => Terms::words(words),
            Sought::Tag(tag) => Terms::tag(tag),
        };
        if terms.is_empty() {
            return Err(cordial_core::Error::Empty("text to search for").into());
        }
        let mut page = Page::default();
        page.next = from;
        loop {
            let (terms, from) = (terms.clone(), page.next);
            let begin = move |worker: &Worker| {
                Ok((worker.query().sheets()?, worker.query().search(terms, from)))
            };
            let (sheets, hits) = self.read(begin).await?;
            let hits = self.scan(sheets, hits).await?;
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

    /// A sheet that is not kept, or is damaged, is made now.
    async fn scan(&self, names: Vec<SheetName>, mut hits: Hits) -> Result<Hits, Error> {
        let (mut names, mut made) = (names.into_iter(), Vec::new());
        loop {
            let (sheets, missing);
            sheets = self.sheets.clone();
            (hits, names, missing) = blocking(move || {
                let _ = hits.scan(&made);
                let missing =
                    names.find(|name| sheets.read(*name, &mut made).is_err() || !hits.scan(&made));
                Ok((hits, names, missing))
            })
            .await?;
            let Some(name) = missing else { return Ok(hits) };
            made = self.read(move |worker| worker.make_sheet(name)).await?;
        }
    }
}
