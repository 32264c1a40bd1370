//! Giving each new block of a chain its slot: at a head, under a floor, or on a floor of its own.
//!
//! Wherever a function takes `numbers`, that counts the numbers that this store has given to branches.

use super::{Base, Branch, Chain, Floor};
use crate::format::block::Block;
use crate::format::id::Position;
use crate::format::limits;
use crate::lace::run::Slot;
use crate::lace::store::{StoreResult, Tag, Txn};

impl Base {
    /// The base of a branch that begins with `block`, while the block before it is not held.
    fn under(block: &Block) -> Self {
        let floor = |below| Self::Floor(Floor { below, time: block.header().time });
        block.predecessor().map_or(Self::Start, floor)
    }
}

impl Chain {
    /// Adds `new` after `previous`, by extending a branch or starting one.
    pub(in crate::lace) fn grow(
        &mut self,
        previous: Option<Slot>,
        new: Position,
        numbers: &mut u32,
    ) -> StoreResult<Slot> {
        let ends_there = |it: &Branch| previous.is_some() && previous == it.slot(it.head.index);
        if let Some(at) = self.branches.iter().position(ends_there) {
            let slot = Slot { branch: self.branches[at].number, index: new.index };
            let is_free = self.branch_of(slot).is_none();
            self.branches[at].is_continued = !is_free;
            if is_free {
                self.branches[at].head = new;
                return Ok(slot);
            }
        }
        Ok(self.start_branch(take_number(numbers)?, previous.map_or(Base::Start, Base::Stem), new))
    }

    /// Adds `block` without the one before it. It goes under the floor that lacks it, if there is one.
    /// Otherwise it takes the number of the longest branch, which it most likely continues.
    pub(in crate::lace) fn hang(&mut self, block: &Block, numbers: &mut u32) -> StoreResult<Slot> {
        let (position, base) = (block.position(), Base::under(block));
        let upper = self.branches.iter().position(|branch| branch.lacks(position));
        let longest = || self.branches.iter().max_by_key(|branch| branch.head.index);
        let likely = upper.map_or_else(longest, |at| self.branches.get(at));
        let likely = likely.map(|it| Slot { branch: it.number, index: position.index });
        match (upper, likely.filter(|slot| self.branch_of(*slot).is_none())) {
            (Some(at), Some(slot)) => {
                self.branches[at].base = base;
                Ok(slot)
            }
            (None, Some(slot)) => Ok(self.start_branch(slot.branch, base, position)),
            (_, None) => {
                let slot = self.start_branch(take_number(numbers)?, base, position);
                upper.inspect(|&at| self.attach(at, slot));
                Ok(slot)
            }
        }
    }

    /// Adds `block` in the `slot` that it had in another store. Slots must come in their order.
    pub(in crate::lace) fn put_back(&mut self, block: &Block, slot: Slot) {
        let precedes =
            |it: &&mut Branch| it.number == slot.branch && Some(it.head) == block.predecessor();
        match self.branches.iter_mut().find(precedes) {
            Some(branch) => (branch.head, branch.is_continued) = (block.position(), false),
            None => _ = self.start_branch(slot.branch, Base::under(block), block.position()),
        }
    }

    /// Whether the block at `slot` begins a branch, and [`Self::put_back`] would not have met the block
    /// before it.
    pub(in crate::lace) fn hangs_at(&self, slot: Slot) -> bool {
        self.branch_of(slot).filter(|it| it.first() == slot.index).is_some_and(|it| match it.base {
            Base::Stem(stem) => stem > slot,
            base => base != Base::Start,
        })
    }

    pub(in crate::lace) fn has_number(&self, number: u32) -> bool {
        self.branches.iter().any(|branch| branch.number == number)
    }

    /// Notes what has been seen of the block that a floor lacks.
    pub(in crate::lace) fn date_floor(&mut self, floor: Floor) {
        for branch in &mut self.branches {
            if branch.lacks(floor.below) {
                branch.base = Base::Floor(floor);
            }
        }
    }

    /// Does away with each floor whose block is now held, and returns whether there was any. The records of
    /// all new blocks must have been stored.
    pub(in crate::lace) fn join(&mut self, txn: &Txn<'_>) -> StoreResult<bool> {
        let mut has_joined = false;
        for at in (0..self.branches.len()).rev() {
            let Some(floor) = self.branches[at].floor() else { continue };
            if let Some(stem) = self.locate(txn, floor.below)? {
                self.attach(at, stem);
                has_joined = true;
            }
        }
        Ok(has_joined)
    }

    /// What its branches cost their author beyond their blocks. A folder that is put back from a copy
    /// makes a branch each time, so their number has no limit but the author's quota. Floors are no doing
    /// of the author's, and have a limit of their own.
    pub(in crate::lace) fn surcharge(&self) -> usize {
        let charged =
            (self.branches.len() - self.floors().count()).saturating_sub(limits::BRANCHES);
        charged * (charged + 1) / 2 * limits::BRANCH_BYTES
    }

    /// Has the branch `at` stem from `stem`, or become part of its branch if their slots meet.
    fn attach(&mut self, at: usize, stem: Slot) {
        let upper = self.branches[at];
        self.branches[at].base = Base::Stem(stem);
        match self.branches.iter_mut().find(|it| it.slot(it.head.index) == Some(stem)) {
            Some(lower) if lower.number == upper.number => {
                (lower.head, lower.is_continued) = (upper.head, upper.is_continued);
                self.branches.remove(at);
            }
            Some(lower) => lower.is_continued = true,
            None => {}
        }
    }

    fn start_branch(&mut self, number: u32, base: Base, head: Position) -> Slot {
        self.branches.push(Branch { number, base, head, is_continued: false });
        Slot { branch: number, index: head.index }
    }
}

fn take_number(numbers: &mut u32) -> StoreResult<u32> {
    let next = numbers.checked_add(1).ok_or_else(|| Tag::Totals.damaged())?;
    Ok(std::mem::replace(numbers, next))
}
