//! Answering a fetch. The server keeps no state between pages, since each request says where to
//! continue from.

use super::Sync;
use crate::format::id::{ChainId, Position};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::{Channel, FetchId, Frame, Wanted};
use crate::lace::context::Context;
use crate::lace::store::StoreResult;
use crate::lace::{Chain, Record, Slot};

/// The most positions that one request lists.
pub(super) const MOST_POSITIONS: usize = limits::BODIES_PER_FETCH;

impl Sync {
    pub(crate) fn on_fetch(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        fetch: FetchId,
        id: ChainId,
        wanted: Wanted,
    ) -> StoreResult<()> {
        let shared = self.peers.get(&link).and_then(|peer| peer.topics.get(&id.topic));
        let chain = Chain::load(&cx.txn, id)?;
        let slots: Box<dyn Iterator<Item = Slot>> = match &wanted {
            _ if !shared.is_some_and(|shared| shared.access.send) => Box::new(std::iter::empty()),
            Wanted::Blocks { head, held } => {
                Box::new(chain.path_to(&cx.txn, *head, listed(held))?)
            }
            Wanted::Bodies(positions) => {
                Box::new(chain.locate_all(&cx.txn, listed(positions))?.into_iter())
            }
        };

        let (mut page, mut bytes) = (Vec::new(), 0);
        let corrections = crate::lace::Corrections::load(&cx.txn)?;
        for slot in slots {
            let record = Record::load(&cx.txn, slot)?;
            match wanted {
                Wanted::Blocks { .. } => self.served(link, id, slot),
                Wanted::Bodies(_) if record.raw.body.is_none() => continue,
                Wanted::Bodies(_) => {}
            }
            bytes += record.raw.size();
            page.push(record.into_parcel(cx.now.wall, &corrections));
            if bytes >= limits::PAGE_BYTES {
                break;
            }
        }
        cx.send(link, Channel::Backlog, Frame::Page(fetch, page));
        Ok(())
    }
}

/// Truncates a peer's list of positions to the most that a correct peer would send.
fn listed(positions: &[Position]) -> &[Position] {
    &positions[..positions.len().min(MOST_POSITIONS)]
}
