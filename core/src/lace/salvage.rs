//! Putting the blocks of a damaged store into a new one, each in the slot that it had.

pub(crate) use super::timeline::go_on_from;
use super::{Chain, Held, Record, TOTALS, Totals, pointers};
use crate::store::{Stored, Txn};

/// Says whether the block fits there, as it does if all that came before it has been put back.
pub(crate) fn put_back(txn: &mut Txn<'_>, held: &Held) -> Stored<bool> {
    let Held { slot, block, arrival } = held;
    let (mut chain, mut branches) = (Chain::load(txn, block.header().chain)?, slot.branch);
    let previous = block.predecessor().map(|position| chain.locate(txn, position)).transpose()?;
    let totals = TOTALS.get_or_default(txn, &())?;
    let is_own_branch = previous.flatten().is_some_and(|previous| previous.branch == slot.branch);
    if previous == Some(None)
        || !is_own_branch && slot.branch < totals.branches
        || chain.grow(previous.flatten(), block.position(), &mut branches) != Some(*slot)
    {
        return Ok(false);
    }
    if block.body().is_none() {
        super::want_body(txn, &mut chain, block.position());
    }
    chain.save(txn);
    super::count(txn, Totals { branches: totals.branches.max(branches), ..totals }, block)?;
    go_on_from(txn, arrival.seq);
    Record { arrival: *arrival, raw: block.raw().clone() }.append(txn, *slot)?;
    pointers::advanced(txn, held).map(|()| true)
}
