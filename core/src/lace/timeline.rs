//! When a block arrived and where it belongs in time, when no clock can be trusted.
//!
//! These are local facts. An author's clock may be hours wrong, and so may ours, and either may
//! step. None of that may bury a message or pin it to the top.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::view::Cursor;

/// Clocks that differ by less are taken to agree.
pub(crate) const LARGE_SKEW: Duration = Duration::from_secs(2 * 60);
/// A block is moved forward on a peer's word only while it is this new. Older history was
/// probably written under some other clock.
const NEW: Duration = Duration::from_secs(24 * 60 * 60);

const TIMELINE: Table<(), Timeline> = Table::new(Tag::Timeline);

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Arrival {
    /// Rises with each arrival. A body that comes after its header is an arrival of its own.
    pub(crate) seq: u64,
    /// The number that its header arrived under.
    pub(super) first_seq: u64,
    /// When it arrived, by our clock.
    pub(crate) received: Timestamp,
    /// When it was written, by our clock, as well as we can tell.
    pub(crate) date: Timestamp,
    /// What it sorts by: its date, on a version of our clock that never steps back.
    pub(crate) rank: Timestamp,
}

impl Arrival {
    /// What blocks sort by. Of two with one rank, the later arrival is the newer.
    pub(crate) fn cursor(&self) -> Cursor {
        Cursor(self.rank.as_millis(), self.first_seq)
    }

    /// Moves this up to a block that its author had seen.
    pub(super) fn not_before(&mut self, earlier: &Self) {
        self.date = self.date.max(earlier.date.min(self.received));
        self.rank = self.rank.max(earlier.rank);
    }

    /// Moves this past a block that it answers, and says whether it had to.
    pub(crate) fn move_after(&mut self, parent: &Self) -> bool {
        let moves = self.rank <= parent.rank;
        if moves {
            self.date = self.date.max(parent.date.just_after());
            self.rank = parent.rank.just_after();
        }
        moves
    }

    /// How old the block is, unless our clock has since stepped back past it.
    pub(super) fn age(&self, now: Timestamp) -> Option<Duration> {
        (self.date <= now + LARGE_SKEW).then(|| now.since(self.date))
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Timeline {
    arrivals: u64,
    /// The latest reading of the clock that never steps back.
    latest: Timestamp,
    /// How far that clock is ahead of the wall clock.
    lead: Duration,
    /// What the wall clock read when it last stepped back.
    stepped: Timestamp,
}

/// The number of the last arrival.
pub(crate) fn last_seq(txn: &Txn<'_>) -> Stored<u64> {
    Ok(TIMELINE.get_or_default(txn, &())?.arrivals)
}

/// Makes sure that the next arrival's number is above `seq`.
pub(crate) fn go_on_from(txn: &mut Txn<'_>, seq: u64) {
    let timeline = TIMELINE.get_or_default(txn, &()).unwrap_or_default();
    TIMELINE.put(txn, &(), &Timeline { arrivals: timeline.arrivals.max(seq), ..timeline });
}

/// Records that a block arrives at `now`.
pub(super) fn arrive(
    txn: &mut Txn<'_>,
    claimed: Timestamp,
    age: Option<Duration>,
    now: Timestamp,
) -> Stored<Arrival> {
    TIMELINE.update(txn, &(), |timeline| {
        let behind = timeline.latest.since(now);
        if now > timeline.latest {
            // The wall clock has passed everything ranked so far, so the lead has done its job.
            timeline.lead = Duration::ZERO;
        } else if behind > timeline.lead {
            (timeline.lead, timeline.stepped) = (behind, now);
        }
        timeline.latest = now + timeline.lead;
        timeline.arrivals += 1;
        let date = date(claimed, age, now);
        // History from well before the step belongs among what was ranked then.
        let lead = if date + NEW > timeline.stepped { timeline.lead } else { Duration::ZERO };
        let seq = timeline.arrivals;
        Arrival { seq, first_seq: seq, received: now, date, rank: date + lead }
    })
}

/// When a block was written, by our clock.
///
/// The author's claim stands unless it is far from the sender's reckoning. A sender can bring a
/// block forward but not push it back, except from the future, so a relay cannot bury a post.
fn date(claimed: Timestamp, age: Option<Duration>, now: Timestamp) -> Timestamp {
    let reckoned = age.filter(|&age| {
        let from_a_fast_clock = claimed > now + LARGE_SKEW;
        let from_a_slow_clock = age < NEW && claimed + LARGE_SKEW < now.minus(age);
        from_a_fast_clock || from_a_slow_clock
    });
    reckoned.map_or(claimed.min(now), |age| now.minus(age))
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: Duration = Duration::from_secs(3600);
    const NOW: Timestamp = Timestamp::from_millis(1_800_000_000_000);

    #[test]
    fn a_plausible_claim_stands() {
        let claimed = NOW.minus(HOUR);
        assert_eq!(date(claimed, Some(HOUR - Duration::from_secs(5)), NOW), claimed);
        assert_eq!(date(claimed, None, NOW), claimed);
    }

    #[test]
    fn a_wrong_clock_gives_way_to_the_age() {
        assert_eq!(date(NOW.minus(5 * HOUR), Some(HOUR), NOW), NOW.minus(HOUR));
        assert_eq!(date(NOW + 5 * HOUR, Some(HOUR), NOW), NOW.minus(HOUR));
    }

    #[test]
    fn nothing_is_dated_after_its_arrival() {
        assert_eq!(date(NOW + HOUR, None, NOW), NOW);
        assert_eq!(date(NOW + Duration::from_secs(5), Some(HOUR), NOW), NOW);
    }

    #[test]
    fn a_relay_cannot_bury_a_post_by_calling_it_old() {
        assert_eq!(date(NOW, Some(1000 * HOUR), NOW), NOW);
    }

    #[test]
    fn old_history_keeps_its_dates() {
        let claimed = NOW.minus(100 * HOUR);
        assert_eq!(date(claimed, Some(97 * HOUR), NOW), claimed);
    }
}
