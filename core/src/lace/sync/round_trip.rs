//! The adaptive timer of one link: how long a pushed block may go undisclosed.
//!
//! This is TCP's estimator (RFC 6298), but it measures the whole time until a disclosure arrives,
//! which includes the peer's verifying and syncing to disk.

use std::time::Duration;

use super::disclose::COALESCE;

const BEFORE_ANY_SAMPLE: Duration = Duration::from_millis(500);
const SHORTEST: Duration = Duration::from_millis(200);
const LONGEST: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct RoundTrip {
    /// The smoothed time and its mean deviation.
    estimate: Option<(Duration, Duration)>,
}

impl RoundTrip {
    pub(super) fn sample(&mut self, took: Duration) {
        self.estimate = Some(match self.estimate {
            None => (took, took / 2),
            Some((mean, deviation)) => {
                ((7 * mean + took) / 8, (3 * deviation + mean.abs_diff(took)) / 4)
            }
        });
    }

    /// How long to wait after a block has been sent again `retries` times.
    pub(super) fn timeout(&self, retries: u32) -> Duration {
        let first = self
            .estimate
            .map_or(BEFORE_ANY_SAMPLE, |(mean, deviation)| mean + 4 * deviation + COALESCE);
        first.max(SHORTEST).saturating_mul(2u32.saturating_pow(retries)).min(LONGEST)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_samples_of(millis: u64) -> RoundTrip {
        let mut round_trip = RoundTrip::default();
        (0..50).for_each(|_| round_trip.sample(Duration::from_millis(millis)));
        round_trip
    }

    #[test]
    fn waits_a_little_longer_than_the_link_takes() {
        let timeout = after_samples_of(900).timeout(0);
        assert!((900..1000).contains(&timeout.as_millis()), "{timeout:?}");
        assert_eq!(after_samples_of(1).timeout(0), SHORTEST);
    }

    #[test]
    fn backs_off_up_to_a_limit() {
        let round_trip = after_samples_of(1);
        assert_eq!(round_trip.timeout(2), 4 * SHORTEST);
        assert_eq!(round_trip.timeout(u32::MAX), LONGEST);
    }
}
