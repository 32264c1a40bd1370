//! Acts for someone who disagrees with us on whether we are both members: a newcomer, a member
//! who has not heard of us, or someone who does not know that they are out.

use super::{Clock, LOG, Roster, STAMPS};
use crate::block::{Block, RawBlock};
use crate::id::{AgentId, BlockId};
use crate::lace::Chain;
use crate::store::Stored;

/// Enough for a few heads, and for a history of any length.
const MOST_LANDMARKS: usize = 48;

impl Roster<'_> {
    /// Held acts, ever further back, so that `peer` finds one that they share. Someone who is no
    /// member is told only of acts about themselves, or they could name later ones in a leaving,
    /// and be sent those as its grounds.
    pub(crate) fn landmarks(&self, peer: AgentId) -> Stored<Vec<BlockId>> {
        if !self.is_member(peer)? {
            return Ok(self
                .about(peer)?
                .iter()
                .rev()
                .take(MOST_LANDMARKS)
                .map(|act| act.id)
                .collect());
        }
        let mut landmarks: Vec<_> = self.group.heads.iter().rev().take(16).copied().collect();
        for number in (1..32).map_while(|power| self.group.all.len().checked_sub(1 << power)) {
            let act = LOG.get(self.txn, &(self.space, number.to_be_bytes()))?;
            landmarks.extend(act.map(|(_, block)| block.id()));
        }
        Ok(landmarks)
    }

    /// The acts that `peer` may have and their `landmarks` do not cover, each after all it follows.
    pub(crate) fn acts_for(&self, peer: AgentId, landmarks: &[BlockId]) -> Stored<Vec<RawBlock>> {
        let allowed = if self.is_member(peer)? { &self.group.all } else { &self.grounds(peer)? };
        self.acts_among(allowed, landmarks)
    }

    /// The same for another device of ours, which may have them all.
    pub(crate) fn acts_after(&self, landmarks: &[BlockId]) -> Stored<Vec<RawBlock>> {
        self.acts_among(&self.group.all, landmarks)
    }

    fn acts_among(&self, allowed: &Clock, landmarks: &[BlockId]) -> Stored<Vec<RawBlock>> {
        let mut held = Clock::default();
        for &id in landmarks.iter().take(MOST_LANDMARKS) {
            let stamp = STAMPS.get(self.txn, &(self.space, id))?;
            stamp.inspect(|stamp| held.join(&stamp.closure()));
        }
        let mut acts = Vec::new();
        if !held.covers(allowed) {
            for entry in LOG.scan(self.txn, self.space) {
                let (_, (dot, act)) = entry?;
                acts.extend((allowed.contains(dot) && !held.contains(dot)).then_some(act));
            }
        }
        Ok(acts)
    }

    /// Whether any of `acts` is not held on its chain. Its author may be out, so that dissemination
    /// never brings it, and members would then disagree for good.
    pub(crate) fn has_loose(&self, acts: &[RawBlock]) -> Stored<bool> {
        for act in acts {
            let block = Block::from_store(act.clone())?;
            if Chain::load(self.txn, block.header().chain)?
                .locate(self.txn, block.position())?
                .is_none()
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
