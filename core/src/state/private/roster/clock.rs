//! Vector clocks, which tell whether one roster change came before another without walking the
//! history between them.
//!
//! Each node sorts a group's roster changes into strands, in which every change follows the one
//! before. A history without concurrency is a single strand. So the set of changes that a change
//! follows can be stored as one count for each strand. Nodes may number the strands differently,
//! but all reach the same answers.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// One roster change's position: its strand, and its number within that strand, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Dot {
    strand: u32,
    count: u32,
}

/// A causally closed set of roster changes: it includes everything that any of its members follows.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Clock(BTreeMap<u32, u32>);

impl Clock {
    pub(super) fn contains(&self, dot: Dot) -> bool {
        self.0.get(&dot.strand).is_some_and(|&count| dot.count <= count)
    }

    pub(crate) fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|(&strand, &count)| self.contains(Dot { strand, count }))
    }

    /// How many roster changes it holds.
    pub(crate) fn len(&self) -> u64 {
        self.0.values().copied().map(u64::from).sum()
    }

    /// How many of its roster changes `other` does not hold.
    pub(super) fn count_beyond(&self, other: &Self) -> u64 {
        let theirs = |strand| other.0.get(strand).copied().unwrap_or_default();
        self.0.iter().map(|(strand, count)| u64::from(count.saturating_sub(theirs(strand)))).sum()
    }

    /// The least that a clock must cover if it holds all of `dots`.
    pub(super) fn of(dots: impl IntoIterator<Item = Dot>) -> Self {
        let mut clock = Self::default();
        dots.into_iter().for_each(|dot| clock.add(dot));
        clock
    }

    pub(super) fn add(&mut self, dot: Dot) {
        let count = self.0.entry(dot.strand).or_default();
        *count = dot.count.max(*count);
    }

    pub(super) fn join(&mut self, other: &Self) {
        other.0.iter().for_each(|(&strand, &count)| self.add(Dot { strand, count }));
    }

    /// The position for a new roster change that follows `past`. `self` must hold every change
    /// recorded so far.
    pub(super) fn next(&self, past: &Self) -> Dot {
        match past.0.iter().find(|(strand, count)| self.0.get(strand) == Some(count)) {
            Some((&strand, &count)) => Dot { strand, count: count + 1 },
            None => {
                Dot { strand: self.0.last_key_value().map_or(0, |(last, _)| last + 1), count: 1 }
            }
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
