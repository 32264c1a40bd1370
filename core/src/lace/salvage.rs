//! Putting the blocks of a damaged store into a new one, each in the slot that it had.

pub(crate) use super::timeline::advance_seq_to;
use super::{Chain, Held, Record, TOTALS, Totals, pointers};
use crate::lace::store::{StoreResult, Txn};

/// Puts `held` into its old slot, and returns whether it fitted. It fits if every block before it
/// has been put back.
pub(crate) fn put_back(txn: &mut Txn<'_>, held: &Held) -> StoreResult<bool> {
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
    if !is_own_branch {
        super::charge_for_branch(txn, &chain)?;
    }
    if block.body().is_none() {
        super::want_body(txn, &mut chain, block.position());
    }
    chain.save(txn);
    super::count(txn, Totals { branches: totals.branches.max(branches), ..totals }, block)?;
    advance_seq_to(txn, arrival.seq);
    Record { arrival: *arrival, raw: block.raw().clone() }.append(txn, *slot)?;
    pointers::advanced(txn, held).map(|()| true)
}
