//! What all kinds of random run share: the quality of their links, and the summary that they
//! report.

use std::ops::AddAssign;
use std::time::Duration;

use rand::RngExt;
use rand::rngs::StdRng;

use crate::Conditions;

/// What the links of a run are like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Links {
    /// The paper's Algorithm 2: every message arrives, once, after any delay. Nothing else fails.
    Reliable,
    /// The paper's Algorithm 3: this percentage of packets is lost, and every other fault occurs.
    Lossy(u8),
}

impl Links {
    /// Random network conditions with this rate of loss.
    pub(crate) fn weather(self, rng: &mut StdRng) -> Conditions {
        let latency = Duration::from_millis(rng.random_range(1..100));
        let (loss, duplication) = match self {
            Self::Reliable => (0.0, 0.0),
            Self::Lossy(percent) => (f64::from(percent) / 100.0, 0.1),
        };
        Conditions { loss, duplication, latency, jitter: latency * rng.random_range(0..4) }
    }
}

/// Counts of what happened in some runs. They show that the faults did occur, and that the checks
/// had something to check.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    /// How many obligations were checked. Depending on the plot, these are blocks that had to
    /// arrive from a friend, lines that a member had to see, or requests that had to get a verdict.
    pub owed: usize,
    /// Frames sent.
    pub frames: u64,
    /// Unflushed batches that crashes lost.
    pub lost_batches: usize,
    /// Computers that ended up seeing a fork.
    pub forks_seen: usize,
    /// How often a computer was seen to hold a chain without its start.
    pub floors: usize,
    /// Folders that were put back from a copy.
    pub rollbacks: usize,
    /// Messages that were rightly shown as delivered at the end.
    pub delivered: usize,
    /// Messages that came after their author's removal, and stayed because a member had shown them.
    pub vouched: usize,
    /// Texts that were edited away or deleted, and that nobody passed on any more.
    pub erased: usize,
    /// Pairs of people of whom one was not shown the other, who had blocked them or had not joined.
    pub kept_apart: usize,
    /// Backdated changes and new keys that were kept out of a group, files that were not fetched, or
    /// whatever a locked-out computer wrote in vain.
    pub turned_away: usize,
    /// Texts that someone could not decrypt, though given every frame. Each is counted once for each
    /// person whom it was not for.
    pub kept_secret: usize,
    /// Requests that were refused because their coins had been spent from elsewhere.
    pub double_spends: usize,
    /// Accounts that were flagged, because their issuer had kept two ledgers.
    pub disputes: usize,
    /// Lock-outs that were made.
    pub lock_outs: usize,
    /// Texts of a locked-out computer that someone was shown, until they heard.
    pub taken_back: usize,
}

impl AddAssign for Summary {
    fn add_assign(&mut self, other: Self) {
        self.owed += other.owed;
        self.frames += other.frames;
        self.lost_batches += other.lost_batches;
        self.forks_seen += other.forks_seen;
        self.floors += other.floors;
        self.rollbacks += other.rollbacks;
        self.delivered += other.delivered;
        self.vouched += other.vouched;
        self.erased += other.erased;
        self.kept_apart += other.kept_apart;
        self.turned_away += other.turned_away;
        self.kept_secret += other.kept_secret;
        self.double_spends += other.double_spends;
        self.disputes += other.disputes;
        self.lock_outs += other.lock_outs;
        self.taken_back += other.taken_back;
    }
}
