//! Choosing roster changes to send to a peer who disagrees with us on whether we are both members:
//! a newcomer, a member who has not heard of us, or someone who does not know that they are out.

use std::collections::BTreeSet;

use super::{Clock, Kind, LOG, Roster, STAMPS, Stamp};
use crate::format::block::{Block, RawBlock};
use crate::format::body::private::{Body, RosterOp};
use crate::format::id::{AgentId, BlockId};
use crate::format::view::Role;
use crate::lace::Chain;
use crate::lace::store::StoreResult;

/// Enough for a few heads, and for a history of any length.
const MOST_LANDMARKS: usize = 48;

impl Roster<'_> {
    /// Ids of held roster changes, at exponentially growing distances back, so that `peer` can find
    /// one that we both hold. A non-member is told only of changes about themselves. If they
    /// learnt the id of a later change, they could sign a `Leave` that follows it. That change
    /// would then be part of the proof that they are out, and would be sent to them.
    pub(crate) fn landmarks(&self, peer: AgentId) -> StoreResult<Vec<BlockId>> {
        if !self.is_member(peer)? {
            return Ok(self
                .about(peer)?
                .entries
                .iter()
                .rev()
                .take(MOST_LANDMARKS)
                .map(|change| change.id)
                .collect());
        }
        let mut landmarks: Vec<_> = self.group.heads.iter().rev().take(16).copied().collect();
        for number in (1..32).map_while(|power| self.group.all.len().checked_sub(1 << power)) {
            let change = LOG.get(self.txn, &(self.space, number.to_be_bytes()))?;
            landmarks.extend(change.map(|(_, block)| block.id()));
        }
        Ok(landmarks)
    }

    /// The roster changes that `peer` may have and that their `landmarks` do not cover, in causal
    /// order.
    pub(crate) fn changes_for(
        &self,
        peer: AgentId,
        landmarks: &[BlockId],
    ) -> StoreResult<Vec<RawBlock>> {
        let allowed =
            if self.is_member(peer)? { &self.group.all } else { &self.proof_of_exclusion(peer)? };
        self.changes_among(allowed, landmarks)
    }

    /// The roster changes that `landmarks` do not cover, for another device of ours, which may have
    /// them all.
    pub(crate) fn changes_after(&self, landmarks: &[BlockId]) -> StoreResult<Vec<RawBlock>> {
        self.changes_among(&self.group.all, landmarks)
    }

    /// Whether `agent` is out, and knew `me` as a member when they went.
    pub(crate) fn has_parted_from(&self, agent: AgentId, me: AgentId) -> StoreResult<bool> {
        Ok(self.names(agent)?
            && !self.is_member(agent)?
            && self.is_member(me)?
            && self.admission(me)?.is_in(&self.proof_of_exclusion(agent)?))
    }

    /// The answer to a `peer` who thinks themselves a member by changes that we have not recorded,
    /// because their authors are out. It is the proof of that, which those authors may have too.
    pub(crate) fn rebuttal(&self, peer: AgentId, offered: &[Block]) -> StoreResult<Vec<RawBlock>> {
        let (mut authors, mut admits_peer) = (BTreeSet::new(), false);
        for block in offered {
            if let Some((space, Body::RosterChange(change))) = Body::of(block)
                && space == self.space
                && !STAMPS.contains(self.txn, &(space, block.id()))?
            {
                authors.insert(block.author());
                admits_peer |= matches!(change.op, Some(RosterOp::Add { who, .. }) if who == peer);
            }
        }
        let mut proof = Clock::default();
        for author in authors.into_iter().filter(|_| admits_peer) {
            if !self.is_member(author)? {
                proof.join(&self.proof_of_exclusion(author)?);
            }
        }
        self.changes_among(&proof, &Vec::from_iter(offered.iter().rev().map(Block::id)))
    }

    /// The roster changes that prove to `agent`, who is not a member, why they are not. The set
    /// includes nothing later, so they learn nothing of the group since.
    fn proof_of_exclusion(&self, agent: AgentId) -> StoreResult<Clock> {
        let mut proof = Clock::default();
        for change in &self.about(agent)?.entries {
            if change.counts {
                proof.join(&change.stamp.past);
                proof.add(change.stamp.dot);
            } else if change.kind.grants(Role::Member) {
                self.add_causes(&change.stamp, &mut proof)?;
            }
        }
        Ok(proof)
    }

    /// Adds to `proof` what has voided the change `void`: the ends of its author's authority, or of
    /// the authority of those who had appointed them.
    fn add_causes(&self, void: &Stamp, proof: &mut Clock) -> StoreResult<()> {
        let (mut to_visit, mut seen) = (vec![void.by], BTreeSet::from([void.by]));
        while let Some(admin) = to_visit.pop() {
            for change in &self.about(admin)?.entries {
                let is_end = change.kind.ends(Role::Admin).is_some()
                    || matches!(change.kind, Kind::HandsOver(_));
                if is_end && change.counts && void.is_concurrent_with(&change.stamp) {
                    proof.join(&change.stamp.closure());
                } else if change.kind.grants(Role::Admin)
                    && void.follows(change)
                    && seen.insert(change.stamp.by)
                {
                    to_visit.push(change.stamp.by);
                }
            }
        }
        Ok(())
    }

    fn changes_among(&self, allowed: &Clock, landmarks: &[BlockId]) -> StoreResult<Vec<RawBlock>> {
        let mut held = Clock::default();
        for &id in landmarks.iter().take(MOST_LANDMARKS) {
            let stamp = STAMPS.get(self.txn, &(self.space, id))?;
            stamp.inspect(|stamp| held.join(&stamp.closure()));
        }
        let mut changes = Vec::new();
        // What a peer lacks is mostly near the end of the log.
        let wanted = allowed.count_beyond(&held);
        for number in (0..self.group.all.len()).rev() {
            if changes.len() as u64 == wanted {
                break;
            }
            let (dot, change) = self.logged(number)?;
            changes.extend((allowed.contains(dot) && !held.contains(dot)).then_some(change));
        }
        changes.reverse();
        // The receiver needs the cuts to judge the changes before them, so those go ahead as well.
        let is_cut = |change: &&RawBlock| {
            let block =
                Block::from_store((*change).clone()).ok().filter(|it| it.succession().is_some());
            matches!(block.as_ref().and_then(Body::of), Some((_, Body::RosterChange(it))) if matches!(it.op, Some(RosterOp::Cut { .. })))
        };
        let cuts: Vec<_> = changes.iter().skip(1).filter(is_cut).cloned().collect();
        Ok([cuts, changes].concat())
    }

    /// Whether any of `changes` is loose: not held on its chain. Its author may be out of the
    /// group, so that ordinary sync never delivers it, and members would then disagree for good.
    pub(crate) fn has_loose(&self, changes: &[RawBlock]) -> StoreResult<bool> {
        for change in changes {
            let block = Block::from_store(change.clone())?;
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
