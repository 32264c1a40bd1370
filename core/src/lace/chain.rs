//! The shape of one chain: usually a line, and after a fork a tree of a few branches.

use serde::{Deserialize, Serialize};

use super::run::{Record, Slot};
use crate::id::{ChainId, Index, Position, Topic};
use crate::limits;
use crate::store::{Stored, Table, Tag, Txn};
use crate::wire::Gaps;

const CHAINS: Table<ChainId, (Vec<Branch>, Gaps)> = Table::new(Tag::Chains);

/// Consecutive blocks, from the chain's start or from a fork, up to a head that nothing follows.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Branch {
    /// Local to this store, and unique in it.
    number: u32,
    /// The block that this branch forks after, unless it starts at the first index.
    stem: Option<Slot>,
    head: Position,
}

impl Branch {
    fn slot(&self, index: Index) -> Option<Slot> {
        let within = self.stem.is_none_or(|stem| stem.index < index) && index <= self.head.index;
        within.then_some(Slot { branch: self.number, index })
    }
}

pub(crate) struct Chain {
    id: ChainId,
    branches: Vec<Branch>,
    pub(crate) gaps: Gaps,
}

impl Chain {
    /// What is held of a chain, which may be nothing.
    pub(crate) fn load(txn: &Txn<'_>, id: ChainId) -> Stored<Self> {
        let (branches, gaps) = CHAINS.get_or_default(txn, &id)?;
        Ok(Self { id, branches, gaps })
    }

    pub(crate) fn all_of(txn: &Txn<'_>, topic: Topic) -> Stored<Vec<Self>> {
        let chain = |(id, (branches, gaps))| Self { id, branches, gaps };
        CHAINS.scan(txn, topic).map(|entry| entry.map(chain)).collect()
    }

    /// Every chain that is held.
    pub(crate) fn all<'t>(txn: &'t Txn<'t>) -> impl Iterator<Item = Stored<Self>> {
        let chain = |(id, (branches, gaps))| Self { id, branches, gaps };
        CHAINS.scan(txn, ()).map(move |entry| entry.map(chain))
    }

    pub(super) fn save(&self, txn: &mut Txn<'_>) {
        CHAINS.put(txn, &self.id, &(self.branches.clone(), self.gaps));
    }

    pub(crate) fn id(&self) -> ChainId {
        self.id
    }

    pub(crate) fn heads(&self) -> impl Iterator<Item = Position> {
        self.branches.iter().map(|branch| branch.head)
    }

    /// The length of the longest branch.
    pub(crate) fn length(&self) -> u64 {
        self.heads().map(|head| head.index.length()).max().unwrap_or(0)
    }

    pub(crate) fn is_forked(&self) -> bool {
        self.branches.len() > 1
    }

    /// Where the block at `position` is stored, if it is held.
    pub(crate) fn locate(&self, txn: &Txn<'_>, position: Position) -> Stored<Option<Slot>> {
        for branch in &self.branches {
            let Some(slot) = branch.slot(position.index) else { continue };
            let is_head = position.index == branch.head.index;
            let id = if is_head { branch.head.id } else { Record::id(txn, slot)? };
            if id == position.id {
                return Ok(Some(slot));
            }
        }
        Ok(None)
    }

    /// Where those of `positions` that are held are stored.
    pub(crate) fn locate_all(&self, txn: &Txn<'_>, positions: &[Position]) -> Stored<Vec<Slot>> {
        positions.iter().filter_map(|position| self.locate(txn, *position).transpose()).collect()
    }

    /// The block at `index` on the way from the chain's start to `tip`.
    pub(crate) fn on_way_to(&self, mut tip: Slot, index: Index) -> Option<Slot> {
        while index <= tip.index {
            let branch = self.branches.iter().find(|branch| branch.number == tip.branch)?;
            match branch.slot(index) {
                None => tip = branch.stem?,
                found => return found,
            }
        }
        None
    }

    /// The blocks that lead to `head`, from after the last of `held` that is among them.
    pub(crate) fn way_to<'c>(
        &'c self,
        txn: &Txn<'_>,
        head: Position,
        held: &[Position],
    ) -> Stored<impl Iterator<Item = Slot> + use<'c>> {
        let tip = self.locate(txn, head)?;
        let on_way = move |index| self.on_way_to(tip?, index);
        let shared = self.locate_all(txn, held)?.into_iter();
        let shared = shared.filter(|slot| on_way(slot.index) == Some(*slot));
        let start = shared.map(|slot| slot.index.0.saturating_add(1)).max().unwrap_or(0);
        Ok((start..=head.index.0).map_while(move |index| on_way(Index(index))))
    }

    /// Whether whoever holds `tips` holds `slot`.
    pub(crate) fn leads_to_any(&self, slot: Slot, tips: &[Slot]) -> bool {
        tips.iter().any(|tip| self.on_way_to(*tip, slot.index) == Some(slot))
    }

    /// Held blocks at or below `top`, ever further apart on each branch.
    ///
    /// A peer who is sent these finds the last that it shares, which is at most four times as far
    /// down as the fork between us. So one round trip does, however old the fork is.
    pub(crate) fn landmarks(&self, txn: &Txn<'_>, top: Index) -> Stored<Vec<Position>> {
        let mut landmarks = Vec::new();
        for branch in &self.branches {
            let steps = [0].into_iter().chain((0..16).map(|power| 4u32.pow(power)));
            let indexes = steps.map_while(|step| top.min(branch.head.index).back(step));
            for slot in indexes.map_while(|index| branch.slot(index)) {
                landmarks.push(Position { index: slot.index, id: Record::id(txn, slot)? });
            }
        }
        Ok(landmarks)
    }

    /// Makes room for `new` after `previous`, unless that needs one branch too many.
    pub(super) fn grow(
        &mut self,
        previous: Option<Slot>,
        new: Position,
        branches_in_store: &mut u32,
    ) -> Option<Slot> {
        let continued =
            |branch: &&mut Branch| previous.is_some() && previous == branch.slot(branch.head.index);
        if let Some(branch) = self.branches.iter_mut().find(continued) {
            branch.head = new;
            return branch.slot(new.index);
        }
        if self.branches.len() == limits::BRANCHES {
            return None;
        }
        let branch = Branch { number: *branches_in_store, stem: previous, head: new };
        *branches_in_store = branches_in_store.checked_add(1)?;
        self.branches.push(branch);
        branch.slot(new.index)
    }
}
