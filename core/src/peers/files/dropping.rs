//! Making room by dropping files that others still hold.
//!
//! A file goes only once a linked peer has offered it. Meanwhile we offer it to nobody, so that two who drop
//! the same file at once do not each rely on the other.

use std::collections::BTreeSet;
use std::time::Duration;

use super::{Files, shares};
use crate::format::changes::Subject;
use crate::format::id::FileId;
use crate::format::time::Uptime;
use crate::format::view::Among;
use crate::lace::store::StoreResult;
use crate::peers::links::Links;
use crate::state::{Context, files, room};

/// How long peers have to say that they hold a file.
const ASKING_TIME: Duration = Duration::from_secs(3);

#[derive(Default)]
pub(super) struct Dropping {
    /// The files that peers have been asked about.
    pub(super) files: BTreeSet<FileId>,
    pub(super) until: Option<Uptime>,
}

impl Files {
    /// Asks the peers who may hold them about the files `among` these that can be dropped.
    pub(crate) fn drop_files(
        &mut self,
        cx: &mut Context<'_>,
        links: &Links,
        among: Among,
    ) -> StoreResult<()> {
        let droppable = room::droppable(&cx.txn, cx.me, among)?;
        for (link, peer) in links.established() {
            let mut theirs = Vec::new();
            for (id, topics) in &droppable {
                for topic in topics {
                    theirs.extend(shares(cx, peer, *topic)?.then_some(*id));
                }
            }
            self.dropping.files.extend(&theirs);
            self.transfers.ask(cx, link, theirs);
        }
        self.dropping.until = (self.dropping() > 0).then(|| cx.after(ASKING_TIME));
        Ok(())
    }

    pub(crate) fn dropping(&self) -> usize {
        self.dropping.files.len()
    }

    /// Drops those of the `offered` files that were to go, and returns the others.
    pub(super) fn drop_offered(
        &mut self,
        cx: &mut Context<'_>,
        offered: Vec<FileId>,
    ) -> StoreResult<Vec<FileId>> {
        let (going, others): (Vec<_>, _) =
            offered.into_iter().partition(|id| self.dropping.files.remove(id));
        for id in going {
            if room::is_droppable(&cx.txn, cx.me, id)? {
                files::let_go(cx, id);
            }
            self.transfers.done(cx, id);
            cx.changes.note(Subject::Network);
        }
        Ok(others)
    }

    /// Keeps the files that nobody has offered in time, and offers them again.
    pub(super) fn end_dropping(&mut self, cx: &mut Context<'_>) {
        if self.dropping.until.take_if(|until| *until <= cx.now.uptime).is_some() {
            std::mem::take(&mut self.dropping.files)
                .into_iter()
                .for_each(|id| self.transfers.done(cx, id));
            cx.changes.note(Subject::Network);
            self.review(cx);
        }
    }
}
