//! When a block arrived and where it belongs in time, when no clock can be trusted.
//!
//! These are local facts. An author's clock may be hours wrong, and so may ours, and either may
//! step. None of that may bury a message or pin it to the top.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::format::block::Block;
use crate::format::time::Timestamp;
use crate::format::view::Cursor;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

/// Clocks that differ by less are taken to agree.
pub(crate) const LARGE_SKEW: Duration = Duration::from_secs(2 * 60);
/// A peer's estimate can move a block's date forward only if the block is younger than this. Older
/// history was probably written under some other clock.
const RECENT: Duration = Duration::from_secs(24 * 60 * 60);

const TIMELINE: Table<(), Timeline> = Table::new(Tag::Timeline);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Arrival {
    /// Rises with each arrival. A body that comes after its header is an arrival of its own.
    pub(crate) seq: u64,
    /// The `seq` that the block had when its header arrived.
    pub(super) first_seq: u64,
    /// When it arrived, by our clock.
    pub(crate) received: Timestamp,
    /// When it was written, by our clock at its arrival, as well as we could tell. To show it or
    /// pass it on, read it through [`Corrections`](super::Corrections).
    pub(crate) date: Timestamp,
    /// What it sorts by: its date, on a version of our clock that never steps back.
    pub(crate) rank: Timestamp,
    /// Not 0 if it was fetched after the blocks that follow it. Of two such blocks with one rank, the
    /// deeper is the older. Whoever stores an arrival has to store this too.
    #[serde(skip)]
    pub(super) depth: u64,
}

impl Arrival {
    /// The key that blocks sort by. Of two blocks with the same rank, the later arrival is the
    /// newer, unless it has a depth. Those sort between this rank and the one before.
    pub(crate) fn cursor(&self) -> Cursor {
        const ABOVE_ANY_SEQ: u64 = 1 << 52;
        match self.depth {
            0 => Cursor(self.rank.as_millis(), self.first_seq),
            depth => {
                Cursor(self.rank.as_millis().saturating_sub(1), ABOVE_ANY_SEQ.saturating_sub(depth))
            }
        }
    }

    pub(super) fn to_words(self) -> [u64; 6] {
        let [received, date, rank] =
            [self.received, self.date, self.rank].map(Timestamp::as_millis);
        [self.seq, self.first_seq, self.depth, received, date, rank]
    }

    pub(super) fn from_words([seq, first_seq, depth, times @ ..]: [u64; 6]) -> Self {
        let [received, date, rank] = times.map(Timestamp::from_millis);
        Self { seq, first_seq, received, date, rank, depth }
    }

    /// Whether this is the same arrival as `earlier`, allowing for the block having since been
    /// redated or given its body.
    pub(crate) fn is_same_as(&self, earlier: &Self) -> bool {
        self.first_seq == earlier.first_seq
            && (self.seq > earlier.seq || self.received == earlier.received)
    }

    /// Raises the date and rank to those of `earlier`, a block that this one's author had seen. The
    /// date is never raised past this block's arrival.
    pub(super) fn not_before(&mut self, earlier: &Self) {
        self.date = self.date.max(earlier.date.min(self.received));
        self.rank = self.rank.max(earlier.rank);
    }

    /// Lowers the date and rank to `margin` before those of `later`, which follows it on its chain. If
    /// they are far apart, the later one is taken to have a wrong date, which must not bury a history.
    pub(super) fn not_after(&mut self, later: &Self, margin: Duration) {
        if self.rank < later.rank + LARGE_SKEW {
            self.date = self.date.min(later.date);
            self.rank = self.rank.min(later.rank.minus(margin));
        }
    }

    /// Moves this block to just after the `parent` that it answers, unless it already sorts later.
    /// Returns whether it moved.
    pub(crate) fn move_after(&mut self, parent: &Self) -> bool {
        let moves = self.rank <= parent.rank;
        if moves {
            self.date = self.date.max(parent.date.just_after());
            self.rank = parent.rank.just_after();
        }
        moves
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

impl Timeline {
    fn follow_clock(&mut self, now: Timestamp) {
        let behind = self.latest.since(now);
        if now > self.latest {
            // The wall clock has passed everything ranked so far, so the lead can be dropped.
            self.lead = Duration::ZERO;
        } else if behind > self.lead {
            (self.lead, self.stepped) = (behind, now);
        }
        self.latest = now + self.lead;
    }
}

/// Brings the clock that never steps back up to the wall clock's reading of `now`.
pub(super) fn follow_clock(txn: &mut Txn<'_>, now: Timestamp) -> StoreResult<()> {
    TIMELINE.update(txn, &(), |timeline| timeline.follow_clock(now))
}

/// How far `now` is behind the clock that never steps back, and how far that was last known to be
/// ahead.
pub(super) fn lag(txn: &Txn<'_>, now: Timestamp) -> StoreResult<(Duration, Duration)> {
    let timeline = TIMELINE.get_or_default(txn, &())?;
    Ok((timeline.latest.since(now), timeline.lead))
}

/// The number of the last arrival.
pub(crate) fn last_seq(txn: &Txn<'_>) -> StoreResult<u64> {
    Ok(TIMELINE.get_or_default(txn, &())?.arrivals)
}

/// Makes sure that the next arrival's number is above `seq`.
pub(crate) fn advance_seq_to(txn: &mut Txn<'_>, seq: u64) {
    let timeline = TIMELINE.get_or_default(txn, &()).unwrap_or_default();
    TIMELINE.put(txn, &(), &Timeline { arrivals: timeline.arrivals.max(seq), ..timeline });
}

/// Records that a block arrives at `now`.
pub(super) fn arrive(
    txn: &mut Txn<'_>,
    claimed: Timestamp,
    age: Option<Duration>,
    now: Timestamp,
) -> StoreResult<Arrival> {
    TIMELINE.update(txn, &(), |timeline| {
        timeline.follow_clock(now);
        timeline.arrivals += 1;
        let date = date(claimed, age, now);
        // A block from well before the clock stepped back gets no lead, so that it sorts among the
        // blocks that were ranked then.
        let lead = if date + RECENT > timeline.stepped { timeline.lead } else { Duration::ZERO };
        let seq = timeline.arrivals;
        Arrival { seq, first_seq: seq, received: now, date, rank: date + lead, depth: 0 }
    })
}

/// When a block was written, by our clock.
///
/// The author's claim stands unless it is far from what the sender's `age` implies. A sender can
/// make a block later, but can make it earlier only if the claim is in the future. So a relay
/// cannot bury a post.
fn date(claimed: Timestamp, age: Option<Duration>, now: Timestamp) -> Timestamp {
    let reckoned = age.filter(|&age| {
        let from_a_fast_clock = claimed > now + LARGE_SKEW;
        let from_a_slow_clock = age < RECENT && claimed + LARGE_SKEW < now.minus(age);
        from_a_fast_clock || from_a_slow_clock
    });
    reckoned.map_or(claimed.min(now), |age| now.minus(age))
}

/// When the lifetime of a disappearing `block` began, by our clock. It goes by the sender's `age`, which
/// holds whatever the author's clock showed. But a sender who leaves the body out cannot end it early.
pub(super) fn start_of_lifetime(block: &Block, age: Option<Duration>, now: Timestamp) -> Timestamp {
    let claimed = block.header().time.min(now);
    match age.map(|age| now.minus(age)) {
        Some(reckoned) if block.body().is_some() => reckoned,
        reckoned => reckoned.map_or(claimed, |reckoned| reckoned.max(claimed)),
    }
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
