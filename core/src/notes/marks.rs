//! How far a person has read on each chain, on any of their devices.
//!
//! A device's own order of arrival means nothing to another, and a chain's order is the same on all.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Kind;
use crate::block::Block;
use crate::context::Context;
use crate::id::Index;
use crate::store::{Stored, Txn};
use crate::time::Timestamp;

/// A block's index, and the time that it claims. A mark has to reach both, so that neither a chain
/// that was rolled back nor a clock that was set right makes a new message pass for read.
pub(crate) type Reach = (Index, Timestamp);

pub(crate) fn reach(block: &Block) -> Reach {
    (block.header().index, block.header().time)
}

impl<S: Serialize + DeserializeOwned> Kind<S, Timestamp> {
    pub(crate) fn raise(
        &self,
        cx: &mut Context<'_>,
        chain: &S,
        (index, time): Reach,
    ) -> Stored<()> {
        super::write(cx, &self.note(chain, index.length(), &time)).map(drop)
    }

    pub(crate) fn covers(&self, txn: &Txn<'_>, chain: &S, (index, time): Reach) -> Stored<bool> {
        let mark = self.ranked(txn, chain)?;
        Ok(mark.is_some_and(|(length, latest)| index.length() <= length && time <= latest))
    }
}
