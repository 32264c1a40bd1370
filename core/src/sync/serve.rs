//! Answering a fetch. It takes no state: the request says where to go on from.

use super::Sync;
use crate::context::Context;
use crate::id::{ChainId, Position};
use crate::lace::{Chain, Record, Slot};
use crate::limits;
use crate::link::LinkId;
use crate::store::Stored;
use crate::wire::{Channel, FetchId, Frame, Wanted};

/// More positions than a correct peer ever lists in one request.
const MOST_POSITIONS: usize = limits::BODIES_PER_FETCH;

impl Sync {
    pub(crate) fn on_fetch(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        fetch: FetchId,
        id: ChainId,
        wanted: Wanted,
    ) -> Stored<()> {
        let shared = self.peers.get(&link).and_then(|peer| peer.topics.get(&id.topic));
        let chain = Chain::load(&cx.txn, id)?;
        let slots: Box<dyn Iterator<Item = Slot>> = match &wanted {
            _ if !shared.is_some_and(|shared| shared.access.send) => Box::new(std::iter::empty()),
            Wanted::Blocks { head, held } => {
                Box::new(chain.way_to(&cx.txn, *head, listed(held))?)
            }
            Wanted::Bodies(positions) => {
                Box::new(chain.locate_all(&cx.txn, listed(positions))?.into_iter())
            }
        };

        let (mut page, mut bytes) = (Vec::new(), 0);
        for slot in slots {
            let record = Record::load(&cx.txn, slot)?;
            match wanted {
                Wanted::Blocks { .. } => self.served(link, id, slot),
                Wanted::Bodies(_) if record.raw.body.is_none() => continue,
                Wanted::Bodies(_) => {}
            }
            bytes += record.raw.size();
            page.push(record.into_parcel(cx.now.wall));
            if bytes >= limits::PAGE_BYTES {
                break;
            }
        }
        cx.send(link, Channel::Backlog, Frame::Page(fetch, page));
        Ok(())
    }
}

/// The positions that a peer listed, as far as a correct one would list any.
fn listed(positions: &[Position]) -> &[Position] {
    &positions[..positions.len().min(MOST_POSITIONS)]
}
