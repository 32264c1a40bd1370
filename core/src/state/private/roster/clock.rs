//! Vector clocks, which tell whether one roster change came before another without walking the
//! history between them.
//!
//! Each node sorts a group's roster changes into strands, in which every change follows the one
//! before. A history without concurrency is a single strand. So the set of changes that a change
//! follows can be stored as one count for each strand. Nodes may number the strands differently,
//! but all reach the same answers.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// One roster change's position: its strand, and its number within that strand, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Dot {
    strand: u32,
    count: u32,
}

/// A causally closed set of roster changes: it includes everything that any of its members follows.
///
/// It has the last change of each strand, in the order of the strands. Every change has a clock and most clocks
/// have one strand, which takes no allocation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Clock(SmallVec<[Dot; 2]>);

impl Clock {
    fn find(&self, strand: u32) -> Result<usize, usize> {
        self.0.binary_search_by_key(&strand, |last| last.strand)
    }

    fn count_on(&self, strand: u32) -> u32 {
        self.find(strand).map_or(0, |at| self.0[at].count)
    }

    pub(super) fn contains(&self, dot: Dot) -> bool {
        dot.count <= self.count_on(dot.strand)
    }

    pub(crate) fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|&last| self.contains(last))
    }

    /// How many roster changes it holds.
    pub(crate) fn len(&self) -> u64 {
        self.0.iter().map(|last| u64::from(last.count)).sum()
    }

    /// How many of its roster changes `other` does not hold.
    pub(super) fn count_beyond(&self, other: &Self) -> u64 {
        let beyond = |last: &Dot| last.count.saturating_sub(other.count_on(last.strand));
        self.0.iter().map(beyond).map(u64::from).sum()
    }

    /// The least that a clock must cover if it holds all of `dots`.
    pub(super) fn of(dots: impl IntoIterator<Item = Dot>) -> Self {
        let mut clock = Self::default();
        dots.into_iter().for_each(|dot| clock.add(dot));
        clock
    }

    pub(super) fn add(&mut self, dot: Dot) {
        match self.find(dot.strand) {
            Ok(at) => self.0[at].count = dot.count.max(self.0[at].count),
            Err(at) => self.0.insert(at, dot),
        }
    }

    pub(super) fn join(&mut self, other: &Self) {
        other.0.iter().for_each(|&last| self.add(last));
    }

    /// The position for a new roster change that follows `past`. `self` must hold every change
    /// recorded so far.
    pub(super) fn next(&self, past: &Self) -> Dot {
        match past.0.iter().find(|last| self.count_on(last.strand) == last.count) {
            Some(last) => Dot { count: last.count + 1, ..*last },
            None => Dot { strand: self.0.last().map_or(0, |last| last.strand + 1), count: 1 },
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::sample::Index;

    use super::*;

    proptest! {
        #![proptest_config(crate::testing::cases(256))]

        #[test]
        fn a_clock_holds_exactly_what_walking_back_finds(
            history in prop::collection::vec(prop::collection::vec(any::<Index>(), 0..3), 1..40),
        ) {
            let (mut all, mut changes) = (Clock::default(), Vec::<(Dot, Clock, BTreeSet<usize>)>::new());
            for after in history {
                let (mut past, mut walked) = (Clock::default(), BTreeSet::new());
                for at in after.iter().filter(|_| !changes.is_empty()).map(|at| at.index(changes.len())) {
                    past.join(&changes[at].1);
                    past.add(changes[at].0);
                    walked.extend(changes[at].2.iter().copied().chain([at]));
                }
                let dot = all.next(&past);
                all.add(dot);
                changes.push((dot, past, walked));
            }
            for (_, past, walked) in &changes {
                let held = (0..changes.len()).filter(|&at| past.contains(changes[at].0));
                prop_assert_eq!(&held.collect::<BTreeSet<_>>(), walked);
                prop_assert_eq!(past.len(), walked.len() as u64);
                prop_assert_eq!(past.count_beyond(&changes[0].1), walked.difference(&changes[0].2).count() as u64);
                prop_assert_eq!(all.count_beyond(past), (changes.len() - walked.len()) as u64);
            }
        }
    }
}
