//! How far a person has read on each chain, on any of their devices.
//!
//! Read marks refer to positions on chains, because those are the same on every device, whereas the
//! order of arrival is not.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Kind;
use crate::format::block::Block;
use crate::format::id::Index;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Txn};
use crate::state::Context;

/// A block's index on its chain, and the time that it claims. A block is read only if the mark
/// covers both. So a new message does not look read after its author's chain was rolled back, or
/// after their clock was corrected.
pub(crate) type Reach = (Index, Timestamp);

pub(crate) fn reach(block: &Block) -> Reach {
    (block.header().index, block.header().time)
}

impl<S: Serialize + DeserializeOwned> Kind<S, Timestamp> {
    /// Advances the read mark for `chain` to this block, unless the mark is already further on.
    pub(crate) fn raise(
        &self,
        cx: &mut Context<'_>,
        chain: &S,
        (index, time): Reach,
    ) -> StoreResult<()> {
        super::write(cx, &self.note(chain, index.length(), &time)).map(drop)
    }

    /// The last block that the read mark for `chain` covers.
    pub(crate) fn reach(&self, txn: &Txn<'_>, chain: &S) -> StoreResult<Option<Reach>> {
        let index = |length: u64| u32::try_from(length.checked_sub(1)?).ok().map(Index);
        Ok(self.ranked(txn, chain)?.and_then(|(length, time)| Some((index(length)?, time))))
    }

    /// Whether the read mark for `chain` covers this block.
    pub(crate) fn covers(
        &self,
        txn: &Txn<'_>,
        chain: &S,
        (index, time): Reach,
    ) -> StoreResult<bool> {
        let mark = self.ranked(txn, chain)?;
        Ok(mark.is_some_and(|(length, latest)| index.length() <= length && time <= latest))
    }
}
