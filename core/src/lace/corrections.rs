//! Putting dates right that were recorded while our own clock ran ahead.
//!
//! When the clock steps back, what arrived before the step has a date in the future. Stored dates
//! are never changed, since it may be the step that is wrong. They are corrected as they are read.
//! A correction is for good once a friend's clock has agreed with ours. Until then it is dropped if
//! the clock jumps forward again, to past where it was.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::timeline::{self, Arrival, LARGE_SKEW};
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const CORRECTIONS: Table<(), Corrections> = Table::new(Tag::Corrections);
/// How many steps of the clock are remembered.
const MOST_STEPS: usize = 32;

/// The steps back that our clock has made, oldest first.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Corrections(Vec<Step>);

#[derive(Serialize, Deserialize)]
struct Step {
    /// The last arrival before it.
    last_seq: u64,
    /// What the clock read after it. Earlier dates may well be right, and are left alone.
    to: Timestamp,
    by: Duration,
    is_confirmed: bool,
}

impl Corrections {
    pub(crate) fn load(txn: &Txn<'_>) -> StoreResult<Self> {
        CORRECTIONS.get_or_default(txn, &())
    }

    /// When a block was written, by our clock as it now stands.
    pub(crate) fn date(&self, arrival: &Arrival) -> Timestamp {
        // A reply that came after a step can have been moved to just after its parent's wrong date.
        let is_inherited = arrival.date > arrival.received + LARGE_SKEW;
        self.apply(if is_inherited { 0 } else { arrival.first_seq }, arrival.date)
    }

    /// When a block arrived, by our clock as it now stands.
    pub(crate) fn received(&self, arrival: &Arrival) -> Timestamp {
        self.apply(arrival.seq, arrival.received)
    }

    /// Corrects a `date` that was recorded at the arrival numbered `seq`.
    pub(crate) fn apply(&self, seq: u64, date: Timestamp) -> Timestamp {
        self.0.iter().fold(date, |date, step| {
            if seq <= step.last_seq && date > step.to { date.minus(step.by) } else { date }
        })
    }

    /// Whether some step has yet to be [confirmed](confirm).
    pub(crate) fn are_in_doubt(&self) -> bool {
        self.0.iter().any(|step| !step.is_confirmed)
    }
}

/// Takes note that the clock reads `now`, at a start or after it has jumped. `expected` is what it
/// would read had it not jumped, if that is known. Returns whether any date may have changed.
pub(crate) fn clock_reads(
    txn: &mut Txn<'_>,
    now: Timestamp,
    expected: Option<Timestamp>,
) -> StoreResult<bool> {
    let (mut corrections, (behind, lead)) = (Corrections::load(txn)?, timeline::lag(txn, now)?);
    let (before, steps) = (corrections.0.len(), &mut corrections.0);
    steps.retain(|step| step.is_confirmed || now + LARGE_SKEW < step.to + step.by);
    // A profile from before there were corrections may have a lead that none accounts for.
    let unexplained = if steps.is_empty() { behind } else { behind.saturating_sub(lead) };
    if unexplained > LARGE_SKEW {
        let by = expected.map_or(Duration::ZERO, |it| it.since(now)).max(unexplained);
        let by = if steps.is_empty() { by.max(lead) } else { by };
        steps.drain(..steps.len().saturating_sub(MOST_STEPS - 1));
        steps.push(Step { last_seq: timeline::last_seq(txn)?, to: now, by, is_confirmed: false });
    } else if steps.len() == before {
        return Ok(false);
    }
    timeline::follow_clock(txn, now)?;
    CORRECTIONS.put(txn, &(), &corrections);
    Ok(true)
}

/// Makes every correction so far permanent, because a friend's clock agrees with ours.
pub(crate) fn confirm(txn: &mut Txn<'_>) -> StoreResult<()> {
    CORRECTIONS.update(txn, &(), |all| all.0.iter_mut().for_each(|step| step.is_confirmed = true))
}
