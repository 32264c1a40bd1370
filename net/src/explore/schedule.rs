//! When to ask the router next, and whether a lease that it has not renewed is still valid.

use std::time::Duration;

use tokio::time::Instant;

/// The bounds of the back-off after a refusal. A router that refuses may only be starting up.
const FIRST_RETRY: Duration = Duration::from_secs(15);
const LAST_RETRY: Duration = Duration::from_secs(30 * 60);
const SHORTEST_RENEWAL: Duration = Duration::from_secs(1);
/// The least time between two tries at one renewal, by RFC 6887, section 11.2.1.
const BETWEEN_TRIES: Duration = Duration::from_secs(4);

pub(super) struct Schedule {
    retry: Duration,
    /// When the lease that is held runs out.
    expiry: Option<Instant>,
}

impl Default for Schedule {
    fn default() -> Self {
        Self { retry: FIRST_RETRY, expiry: None }
    }
}

impl Schedule {
    pub(super) fn lease_stands(&self, now: Instant) -> bool {
        self.expiry.is_some_and(|expiry| now < expiry)
    }

    /// Resets the back-off, because the network or the settings have changed.
    pub(super) fn reset_back_off(&mut self) {
        self.retry = FIRST_RETRY;
    }

    pub(super) fn forget_lease(&mut self) {
        self.expiry = None;
    }

    /// The router has given or renewed a lease. Returns the time until it is to be renewed.
    pub(super) fn granted(&mut self, now: Instant, lifetime: Duration) -> Duration {
        *self = Self { expiry: Some(now + lifetime), ..Self::default() };
        SHORTEST_RENEWAL.max(lifetime / 2)
    }

    /// The router has refused, or not answered. Returns the time until it is to be asked again.
    ///
    /// If the lease is still valid, the next try is half-way through its remaining time.
    pub(super) fn failed(&mut self, now: Instant) -> Duration {
        match self.expiry.filter(|expiry| now < *expiry).map(|expiry| expiry - now) {
            Some(left) => BETWEEN_TRIES.max(left / 2),
            None => {
                let pause = self.retry;
                self.retry = LAST_RETRY.min(2 * pause);
                pause
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIFETIME: Duration = Duration::from_secs(640);

    /// Fails `count` times in a row. Returns the pause after each failure, in seconds, and whether
    /// the lease was still valid.
    fn failures(schedule: &mut Schedule, now: &mut Instant, count: usize) -> Vec<(u64, bool)> {
        let mut fail = |_| {
            let (stands, pause) = (schedule.lease_stands(*now), schedule.failed(*now));
            *now += pause;
            (pause.as_secs(), stands)
        };
        (0..count).map(&mut fail).collect()
    }

    #[test]
    fn a_lease_that_is_not_renewed_stands_until_it_runs_out_and_is_tried_ever_sooner() {
        let (mut schedule, mut now) = (Schedule::default(), Instant::now());
        now += schedule.granted(now, LIFETIME);
        let standing = [160, 80, 40, 20, 10, 5, 4, 4].map(|seconds| (seconds, true));
        assert_eq!(failures(&mut schedule, &mut now, 8), standing);
        assert_eq!(failures(&mut schedule, &mut now, 2), [(15, false), (30, false)]);
    }

    #[test]
    fn a_lease_ends_the_backing_off() {
        let (mut schedule, mut now) = (Schedule::default(), Instant::now());
        assert_eq!(failures(&mut schedule, &mut now, 9).last(), Some(&(1800, false)));
        schedule.granted(now, LIFETIME);
        now += LIFETIME;
        assert_eq!(failures(&mut schedule, &mut now, 1), [(15, false)]);
    }
}
