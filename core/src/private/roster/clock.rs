//! Whether one act came before another, without walking the history between them.
//!
//! Each node sorts the acts of a group into strands, in which every act follows the one before. A
//! history without concurrency is one strand. So what an act follows is a count for each strand.
//! The numbering is local, and every node gets the same answers from its own.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// One act's place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Dot {
    strand: u32,
    count: u32,
}

/// A set of acts that holds everything that any of them follows.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Clock(BTreeMap<u32, u32>);

impl Clock {
    pub(super) fn contains(&self, dot: Dot) -> bool {
        self.0.get(&dot.strand).is_some_and(|&count| dot.count <= count)
    }

    pub(crate) fn covers(&self, other: &Self) -> bool {
        other.0.iter().all(|(&strand, &count)| self.contains(Dot { strand, count }))
    }

    /// How many acts it holds.
    pub(crate) fn len(&self) -> u64 {
        self.0.values().copied().map(u64::from).sum()
    }

    pub(super) fn add(&mut self, dot: Dot) {
        let count = self.0.entry(dot.strand).or_default();
        *count = dot.count.max(*count);
    }

    pub(super) fn join(&mut self, other: &Self) {
        other.0.iter().for_each(|(&strand, &count)| self.add(Dot { strand, count }));
    }

    /// The place for a new act that follows `past`, if this is all the acts so far.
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
            let (mut all, mut acts) = (Clock::default(), Vec::<(Dot, Clock, BTreeSet<usize>)>::new());
            for after in history {
                let (mut past, mut walked) = (Clock::default(), BTreeSet::new());
                for at in after.iter().filter(|_| !acts.is_empty()).map(|at| at.index(acts.len())) {
                    past.join(&acts[at].1);
                    past.add(acts[at].0);
                    walked.extend(acts[at].2.iter().copied().chain([at]));
                }
                let dot = all.next(&past);
                all.add(dot);
                acts.push((dot, past, walked));
            }
            for (_, past, walked) in &acts {
                let held = (0..acts.len()).filter(|&at| past.contains(acts[at].0));
                prop_assert_eq!(&held.collect::<BTreeSet<_>>(), walked);
                prop_assert_eq!(past.len(), walked.len() as u64);
            }
        }
    }
}
