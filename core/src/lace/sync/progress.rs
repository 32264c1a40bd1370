//! The progress of a catch-up. A catch-up begins with the first block that a page brings, so a peer
//! who only claims to have more blocks causes no progress to be shown.

use std::collections::BTreeMap;

use super::Sync;
use crate::format::changes::Subject;
use crate::format::id::Topic;
use crate::format::view::CatchUp;
use crate::lace::Chain;
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Txn};

impl Sync {
    pub(crate) fn catch_up(&self, txn: &Txn<'_>) -> StoreResult<Option<CatchUp>> {
        if self.fetched == 0 {
            return Ok(None);
        }
        let mut lengths = BTreeMap::new();
        for peer in self.peers.values() {
            for chain in peer.fetches.chains() {
                let length = lengths.entry(chain).or_default();
                *length = peer.length(chain).max(*length);
            }
        }
        let mut remaining = 0;
        for (chain, length) in lengths {
            remaining += length.saturating_sub(Chain::load(txn, chain)?.count());
        }
        Ok((remaining > 0).then_some(CatchUp { received: self.fetched, remaining }))
    }

    /// Whether a peer who gives us `topic` has disclosed a block of it that we lack.
    pub(crate) fn is_behind(&self, txn: &Txn<'_>, topic: Topic) -> StoreResult<bool> {
        let givers = self.peers.values().filter(|peer| peer.gives(topic));
        for belief in givers.flat_map(|peer| &peer.topics[&topic].chains) {
            let held = Chain::load(txn, topic.on(belief.device))?;
            for head in &belief.heads {
                if !held.holds_through(txn, *head)? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    pub(super) fn note_if_caught_up(&mut self, cx: &mut Context<'_>) {
        if self.fetching.is_empty() {
            cx.changes.note_if(std::mem::take(&mut self.fetched) > 0, Subject::Network);
        }
    }
}
