//! The shape of one chain: usually a line, and after a fork a tree of branches.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::run::{Record, Slot};
use crate::format::id::{ChainId, Index, Position, Topic};
use crate::format::limits;
use crate::format::wire::Gaps;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// The most heads of a peer's that are looked for in the store, of those that are not heads here.
const MOST_LOOKED_UP: usize = 256;

const CHAINS: Table<ChainId, (Vec<Branch>, Gaps)> = Table::new(Tag::Chains);

/// Consecutive blocks, from the chain's start or from a fork up to a head.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Branch {
    /// The branch's number, which is unique within this store and means nothing outside it.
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
    /// Loads what is held of a chain. A chain that is not held has no branches.
    pub(crate) fn load(txn: &Txn<'_>, id: ChainId) -> StoreResult<Self> {
        let (branches, gaps) = CHAINS.get_or_default(txn, &id)?;
        Ok(Self { id, branches, gaps })
    }

    pub(crate) fn all_of(txn: &Txn<'_>, topic: Topic) -> StoreResult<Vec<Self>> {
        let chain = |(id, (branches, gaps))| Self { id, branches, gaps };
        CHAINS.scan(txn, topic).map(|entry| entry.map(chain)).collect()
    }

    /// Every chain that is held.
    pub(crate) fn all<'t>(txn: &'t Txn<'t>) -> impl Iterator<Item = StoreResult<Self>> {
        let chain = |(id, (branches, gaps))| Self { id, branches, gaps };
        CHAINS.scan(txn, ()).map(move |entry| entry.map(chain))
    }

    pub(super) fn save(&self, txn: &mut Txn<'_>) {
        CHAINS.put(txn, &self.id, &(self.branches.clone(), self.gaps));
    }

    pub(crate) fn id(&self) -> ChainId {
        self.id
    }

    /// The head of each branch, in the order in which the branches came.
    pub(crate) fn heads(&self) -> impl DoubleEndedIterator<Item = Position> + ExactSizeIterator {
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
    pub(crate) fn locate(&self, txn: &Txn<'_>, position: Position) -> StoreResult<Option<Slot>> {
        if let Some(branch) = self.branches.iter().find(|branch| branch.head == position) {
            return Ok(branch.slot(position.index));
        }
        let longer = self.branches.iter().filter(|branch| position.index < branch.head.index);
        for slot in longer.filter_map(|branch| branch.slot(position.index)) {
            if Record::id(txn, slot)? == position.id {
                return Ok(Some(slot));
            }
        }
        Ok(None)
    }

    /// What to remember of the `heads` that a peer says it holds of this chain: those that we hold,
    /// and a few that we lack. So a peer costs us no more memory than the chain itself does.
    pub(crate) fn worth_keeping(
        &self,
        txn: &Txn<'_>,
        heads: &[Position],
    ) -> StoreResult<Vec<Position>> {
        if heads.len() <= limits::BRANCHES {
            return Ok(heads.to_vec());
        }
        let mut ours: BTreeSet<_> = self.heads().collect();
        let (mut kept, others): (Vec<_>, Vec<_>) = heads.iter().partition(|head| ours.remove(head));
        let (mut behind, mut lacking) = (Vec::new(), Vec::new());
        for head in others.into_iter().take(MOST_LOOKED_UP) {
            match self.locate(txn, head)? {
                Some(_) => behind.push(head),
                None => lacking.push(head),
            }
        }
        kept.extend(behind.into_iter().take(ours.len()));
        kept.extend(lacking.into_iter().take(limits::BRANCHES));
        Ok(kept)
    }

    /// The slots of `positions`, leaving out the blocks that are not held.
    pub(crate) fn locate_all(
        &self,
        txn: &Txn<'_>,
        positions: &[Position],
    ) -> StoreResult<Vec<Slot>> {
        positions.iter().filter_map(|position| self.locate(txn, *position).transpose()).collect()
    }

    /// The block at `index` on the path from the chain's start to `tip`.
    pub(crate) fn ancestor_at(&self, mut tip: Slot, index: Index) -> Option<Slot> {
        while index <= tip.index {
            let branch = self.branches.iter().find(|branch| branch.number == tip.branch)?;
            match branch.slot(index) {
                None => tip = branch.stem?,
                found => return found,
            }
        }
        None
    }

    /// The blocks on the path to `head`, starting after the last of `held` that is on that path.
    pub(crate) fn path_to<'c>(
        &'c self,
        txn: &Txn<'_>,
        head: Position,
        held: &[Position],
    ) -> StoreResult<impl Iterator<Item = Slot> + use<'c>> {
        let tip = self.locate(txn, head)?;
        let on_path = move |index| self.ancestor_at(tip?, index);
        let shared = self.locate_all(txn, held)?.into_iter();
        let shared = shared.filter(|slot| on_path(slot.index) == Some(*slot));
        let start = shared.map(|slot| slot.index.0.saturating_add(1)).max().unwrap_or(0);
        Ok((start..=head.index.0).map_while(move |index| on_path(Index(index))))
    }

    /// Whether `slot` is one of `tips` or an ancestor of one, so that whoever holds `tips` holds
    /// it.
    pub(crate) fn is_ancestor_of_any(&self, slot: Slot, tips: &[Slot]) -> bool {
        tips.iter().any(|tip| self.ancestor_at(*tip, slot.index) == Some(slot))
    }

    /// Held blocks at or below `top`, at exponentially growing distances on each branch.
    ///
    /// A peer who is sent these finds the last one that it also holds, which is at most four times
    /// as far back as the fork between us. So one round trip is enough, however old the fork is.
    /// There are at most `most`, from the first branch and then from the newest.
    pub(crate) fn landmarks(
        &self,
        txn: &Txn<'_>,
        top: Index,
        most: usize,
    ) -> StoreResult<Vec<Position>> {
        let mut landmarks = Vec::new();
        for branch in self.branches.iter().take(1).chain(self.branches.iter().skip(1).rev()) {
            let steps = [0].into_iter().chain((0..16).map(|power| 4u32.pow(power)));
            let indexes = steps.map_while(|step| top.min(branch.head.index).back(step));
            for slot in indexes.map_while(|index| branch.slot(index)).take(most - landmarks.len()) {
                landmarks.push(Position { index: slot.index, id: Record::id(txn, slot)? });
            }
        }
        Ok(landmarks)
    }

    /// Adds `new` after `previous`, by extending a branch or starting one, and returns its slot.
    /// Returns `None` if the store has run out of numbers for branches.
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
        let branch = Branch { number: *branches_in_store, stem: previous, head: new };
        *branches_in_store = branches_in_store.checked_add(1)?;
        self.branches.push(branch);
        branch.slot(new.index)
    }
}
