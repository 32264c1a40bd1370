//! The shape of one chain: usually a line, and after a fork a tree of branches.
//!
//! A branch that was fetched from its newest end has a [`Floor`] until it reaches a block that is held, or
//! the chain's start. A branch with no floor under it is *rooted*.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::run::{Record, Slot};
use crate::format::id::{ChainId, Index, Position, Topic};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::{Gaps, Range};
use crate::lace::store::{StoreResult, Table, Tag, Txn};

mod shaping;

/// The most heads of a peer's that are looked for in the store, of those that are not heads here.
const MOST_LOOKED_UP: usize = 256;

const CHAINS: Table<ChainId, (Vec<Branch>, Gaps, u64)> = Table::new(Tag::Chains);
/// The chains that have a floor.
const FLOORED: Table<ChainId, ()> = Table::new(Tag::Floored);

/// Consecutive blocks in consecutive slots.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Branch {
    /// The number in its slots. No other chain has it, and it means nothing outside this store. Branches
    /// at different indexes may share one, so that they can become one branch if they meet.
    number: u32,
    base: Base,
    head: Position,
    /// Whether another branch stems from its last block, which is then no head of the chain.
    is_continued: bool,
}

/// What comes before a branch.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Base {
    Start,
    Stem(Slot),
    Floor(Floor),
}

/// Where a branch ends for lack of the block before it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Floor {
    /// That block.
    pub(crate) below: Position,
    /// The time that it claims if that has been seen, and otherwise that of the block after it.
    pub(crate) time: Timestamp,
}

impl Branch {
    fn first(&self) -> Index {
        match self.base {
            Base::Start => Index::FIRST,
            Base::Stem(Slot { index, .. })
            | Base::Floor(Floor { below: Position { index, .. }, .. }) => {
                Index(index.0.saturating_add(1))
            }
        }
    }

    fn slot(&self, index: Index) -> Option<Slot> {
        (self.first()..=self.head.index)
            .contains(&index)
            .then_some(Slot { branch: self.number, index })
    }

    fn has(&self, slot: Slot) -> bool {
        self.number == slot.branch && self.slot(slot.index).is_some()
    }

    fn floor(&self) -> Option<Floor> {
        if let Base::Floor(floor) = self.base { Some(floor) } else { None }
    }

    /// Whether it has a floor for lack of the block at `position`.
    fn lacks(&self, position: Position) -> bool {
        self.floor().is_some_and(|floor| floor.below == position)
    }
}

pub(crate) struct Chain {
    id: ChainId,
    branches: Vec<Branch>,
    pub(crate) gaps: Gaps,
    /// The size of its blocks, before compression.
    pub(crate) bytes: u64,
    /// Whether it had a floor when it was last loaded or saved.
    was_floored: bool,
}

impl Chain {
    fn new(id: ChainId, (branches, gaps, bytes): (Vec<Branch>, Gaps, u64)) -> Self {
        let was_floored = branches.iter().any(|branch| branch.floor().is_some());
        Self { id, branches, gaps, bytes, was_floored }
    }

    /// Loads what is held of a chain. A chain that is not held has no branches.
    pub(crate) fn load(txn: &Txn<'_>, id: ChainId) -> StoreResult<Self> {
        Ok(Self::new(id, CHAINS.get_or_default(txn, &id)?))
    }

    pub(crate) fn all_of(txn: &Txn<'_>, topic: Topic) -> StoreResult<Vec<Self>> {
        CHAINS.scan(txn, topic).map(|entry| entry.map(|(id, it)| Self::new(id, it))).collect()
    }

    /// Every chain that is held.
    pub(crate) fn all<'t>(txn: &'t Txn<'t>) -> impl Iterator<Item = StoreResult<Self>> {
        CHAINS.scan(txn, ()).map(|entry| entry.map(|(id, it)| Self::new(id, it)))
    }

    /// Every chain that has a floor.
    pub(crate) fn all_floored(txn: &Txn<'_>) -> StoreResult<Vec<Self>> {
        FLOORED.scan(txn, ()).map(|entry| Self::load(txn, entry?.0)).collect()
    }

    pub(super) fn save(&mut self, txn: &mut Txn<'_>) {
        CHAINS.put(txn, &self.id, &(self.branches.clone(), self.gaps, self.bytes));
        let is_floored = self.has_floor();
        match (std::mem::replace(&mut self.was_floored, is_floored), is_floored) {
            (false, true) => FLOORED.put(txn, &self.id, &()),
            (true, false) => FLOORED.remove(txn, &self.id),
            _ => {}
        }
    }

    pub(crate) fn id(&self) -> ChainId {
        self.id
    }

    /// The head of each rooted branch, in the order in which the branches came. Whoever has one of these
    /// has all that comes before it.
    pub(crate) fn heads(&self) -> impl DoubleEndedIterator<Item = Position> {
        let is_floored = self.has_floor();
        let rooted = self.ends().filter(move |it| !is_floored || self.floor_under(it).is_none());
        rooted.map(|branch| branch.head)
    }

    /// The head of each branch, rooted or not.
    pub(crate) fn tips(&self) -> impl DoubleEndedIterator<Item = Position> {
        self.ends().map(|branch| branch.head)
    }

    /// The branches that are not rooted.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range> {
        self.ends().filter(|_| self.has_floor()).filter_map(|branch| {
            let floor = Index(self.floor_under(branch)?.below.index.0.saturating_add(1));
            Some(Range { floor, head: branch.head })
        })
    }

    pub(crate) fn floors(&self) -> impl Iterator<Item = Floor> {
        self.branches.iter().filter_map(Branch::floor)
    }

    pub(crate) fn has_floor(&self) -> bool {
        self.floors().next().is_some()
    }

    /// Whether a floor lacks the block at `index`, or a later one.
    pub(crate) fn has_floor_above(&self, index: Index) -> bool {
        self.floors().any(|floor| floor.below.index >= index)
    }

    /// The block that stands on the floor that lacks the block at `position`, if one does.
    pub(crate) fn above(&self, position: Position) -> Option<Slot> {
        let branch = self.branches.iter().find(|branch| branch.lacks(position))?;
        branch.slot(branch.first())
    }

    /// The blocks that have no held block before them.
    pub(crate) fn bottoms(&self) -> impl Iterator<Item = Slot> {
        let lowest = self.branches.iter().filter(|it| !matches!(it.base, Base::Stem(_)));
        lowest.filter_map(|branch| branch.slot(branch.first()))
    }

    /// The highest index below `index` at which a block is held.
    pub(crate) fn last_below(&self, index: Index) -> Option<Index> {
        let lower = self.branches.iter().filter(|branch| branch.first() < index);
        lower.filter_map(|branch| Some(branch.head.index.min(index.back(1)?))).max()
    }

    /// The length of the longest rooted branch.
    pub(crate) fn length(&self) -> u64 {
        self.heads().map(|head| head.index.length()).max().unwrap_or(0)
    }

    /// The length that the longest branch would have with all that comes before it.
    pub(crate) fn extent(&self) -> u64 {
        self.tips().map(|head| head.index.length()).max().unwrap_or(0)
    }

    /// How many blocks are held.
    pub(crate) fn count(&self) -> u64 {
        self.branches.iter().map(|it| it.head.index.length() - u64::from(it.first().0)).sum()
    }

    /// Whether it is known to fork. Branches with a gap between them may yet turn out to be one line.
    pub(crate) fn is_forked(&self) -> bool {
        let mut bottoms = BTreeSet::new();
        self.ends().any(|branch| !bottoms.insert(self.floor_under(branch).map(|it| it.below)))
    }

    /// Whether the block at `slot` is held with all that comes before it.
    pub(crate) fn is_rooted(&self, slot: Slot) -> bool {
        !self.has_floor() || self.branch_of(slot).is_some_and(|it| self.floor_under(it).is_none())
    }

    /// Whether the block at `position` is held, and all that comes before it.
    pub(crate) fn holds_through(&self, txn: &Txn<'_>, position: Position) -> StoreResult<bool> {
        Ok(self.locate(txn, position)?.is_some_and(|slot| self.is_rooted(slot)))
    }

    fn ends(&self) -> impl DoubleEndedIterator<Item = &Branch> {
        self.branches.iter().filter(|branch| !branch.is_continued)
    }

    fn branch_of(&self, slot: Slot) -> Option<&Branch> {
        self.branches.iter().find(|branch| branch.has(slot))
    }

    fn floor_under<'c>(&'c self, mut branch: &'c Branch) -> Option<Floor> {
        while let Base::Stem(stem) = branch.base {
            branch = self.branch_of(stem)?;
        }
        branch.floor()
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
        let mut ours: BTreeSet<_> = self.tips().collect();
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

    /// The block at `index` on the path to `tip`, unless there is a floor between them.
    pub(crate) fn ancestor_at(&self, mut tip: Slot, index: Index) -> Option<Slot> {
        while index <= tip.index {
            let branch = self.branch_of(tip)?;
            match (branch.slot(index), branch.base) {
                (None, Base::Stem(stem)) => tip = stem,
                (found, _) => return found,
            }
        }
        None
    }

    /// The index that follows the last of `held` on the path to `tip`.
    pub(crate) fn first_beyond(
        &self,
        txn: &Txn<'_>,
        tip: Slot,
        held: &[Position],
    ) -> StoreResult<Index> {
        let shared = self.locate_all(txn, held)?.into_iter();
        let shared = shared.filter(|slot| self.ancestor_at(tip, slot.index) == Some(*slot));
        Ok(Index(shared.map(|slot| slot.index.0.saturating_add(1)).max().unwrap_or(0)))
    }

    /// The blocks on the path to `head`, starting after the last of `held` that is on that path.
    pub(crate) fn path_to<'c>(
        &'c self,
        txn: &Txn<'_>,
        head: Position,
        held: &[Position],
    ) -> StoreResult<impl Iterator<Item = Slot> + use<'c>> {
        let tip = self.locate(txn, head)?;
        let start = tip.map_or(Ok(Index::FIRST), |tip| self.first_beyond(txn, tip, held))?;
        Ok((start.0..=head.index.0).map_while(move |index| self.ancestor_at(tip?, Index(index))))
    }

    /// The blocks from `tip` back to the chain's start, or to a floor.
    pub(crate) fn back_from(&self, tip: Slot) -> impl Iterator<Item = Slot> {
        (0..=tip.index.0).rev().map_while(move |index| self.ancestor_at(tip, Index(index)))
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
    /// There are at most `most`, from the first branch and then from the newest. With `rooted_only`, each
    /// stands for all that comes before it.
    pub(crate) fn landmarks(
        &self,
        txn: &Txn<'_>,
        top: Index,
        most: usize,
        rooted_only: bool,
    ) -> StoreResult<Vec<Position>> {
        let mut landmarks = Vec::new();
        let branches = self.branches.iter().take(1).chain(self.branches.iter().skip(1).rev());
        for branch in branches.filter(|it| !rooted_only || self.floor_under(it).is_none()) {
            let steps = [0].into_iter().chain((0..16).map(|power| 4u32.pow(power)));
            let indexes = steps.map_while(|step| top.min(branch.head.index).back(step));
            for slot in indexes.map_while(|index| branch.slot(index)).take(most - landmarks.len()) {
                landmarks.push(Position { index: slot.index, id: Record::id(txn, slot)? });
            }
        }
        Ok(landmarks)
    }
}
