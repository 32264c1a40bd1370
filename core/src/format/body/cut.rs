//! Which blocks of a person's earlier keys still count after a lock-out.

use minicbor::{Decode, Encode};

use super::private::Cut;
use crate::format::id::BlockId;
use crate::format::limits;

/// Some of what a person's earlier keys signed in one space, and that they stand by.
#[derive(Clone, Debug, Default, PartialEq, Encode, Decode)]
pub(crate) struct KeyCut {
    /// These blocks count, and so do all before them on their chains.
    #[n(0)]
    pub(crate) last: Cut,
    /// The roster changes among them, which a newcomer has to judge before holding any chain.
    #[n(1)]
    pub(crate) roster_changes: Vec<BlockId>,
}

impl KeyCut {
    pub(crate) fn is_empty(&self) -> bool {
        self.last.is_empty() && self.roster_changes.is_empty()
    }

    pub(crate) fn is_within_limits(&self) -> bool {
        self.last.len().max(self.roster_changes.len()) <= limits::KEY_CUT_BLOCKS
    }

    /// An upper bound on its encoded size.
    pub(crate) fn size(&self) -> usize {
        64 * (1 + self.last.len() + self.roster_changes.len())
    }

    /// The same blocks, as one or more cuts that are each within the limits.
    pub(crate) fn split(mut self) -> Vec<Self> {
        fn take<T>(all: &mut Vec<T>) -> Vec<T> {
            all.split_off(all.len().saturating_sub(limits::KEY_CUT_BLOCKS))
        }
        let mut parts = Vec::new();
        while parts.is_empty() || !self.is_empty() {
            parts.push(Self {
                last: take(&mut self.last),
                roster_changes: take(&mut self.roster_changes),
            });
        }
        parts
    }
}
