//! How far a catch-up has got. It begins with the first block that a page brings, so a peer who
//! only claims to have more shows as nothing.

use std::collections::BTreeMap;

use super::Sync;
use crate::context::Context;
use crate::id::Topic;
use crate::lace::Chain;
use crate::store::{Stored, Txn};
use crate::view::CatchUp;

impl Sync {
    pub(crate) fn catch_up(&self, txn: &Txn<'_>) -> Stored<Option<CatchUp>> {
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
            remaining += length.saturating_sub(Chain::load(txn, chain)?.length());
        }
        Ok((remaining > 0).then_some(CatchUp { received: self.fetched, remaining }))
    }

    /// Whether a peer who would hand it over has disclosed a block of `topic` that we lack.
    pub(crate) fn is_behind(&self, txn: &Txn<'_>, topic: Topic) -> Stored<bool> {
        let givers = self.peers.values().filter(|peer| peer.gives(topic));
        for belief in givers.flat_map(|peer| &peer.topics[&topic].chains) {
            let held = Chain::load(txn, topic.on(belief.device))?.locate_all(txn, &belief.heads)?;
            if held.len() < belief.heads.len() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub(super) fn note_if_caught_up(&mut self, cx: &mut Context<'_>) {
        if self.fetching.is_empty() {
            cx.changes.messages |= std::mem::take(&mut self.fetched) > 0;
        }
    }
}
