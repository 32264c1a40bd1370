//! Two kinds of time. The engine reads no clock: its driver passes both in.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Add;
use std::str::FromStr;
use std::time::{Duration, UNIX_EPOCH};

use minicbor::{Decode, Encode};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// A reading of somebody's wall clock, in milliseconds since 1970. It may be wrong, and may
/// step back. People and JSON see it as RFC 3339.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
#[cbor(transparent)]
pub struct Timestamp(#[n(0)] u64);

impl Timestamp {
    /// The end of the year 9999, which is as far as RFC 3339 goes.
    const LAST_PRINTABLE: u64 = 253_402_300_799_999;
    /// The end of the year 9999, at which whatever has no end expires.
    pub const NEVER: Self = Self(Self::LAST_PRINTABLE);

    /// The time `millis` after the start of 1970.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis)
    }

    /// Milliseconds since the start of 1970.
    pub const fn as_millis(self) -> u64 {
        self.0
    }

    /// How long after `earlier` this is, or zero if it is not after it.
    pub const fn since(self, earlier: Self) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0))
    }

    pub(crate) fn minus(self, duration: Duration) -> Self {
        Self(self.0.saturating_sub(millis(duration)))
    }

    pub(crate) const fn just_after(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

/// How far back something is kept. As text it is `all`, or a time such as `365d`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Retention {
    /// For ever.
    All,
    /// For this long.
    For(Duration),
}

impl Retention {
    pub(crate) fn duration(self) -> Option<Duration> {
        if let Self::For(duration) = self { Some(duration) } else { None }
    }
}

impl FromStr for Retention {
    type Err = humantime::DurationError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match text.trim().to_lowercase().as_str() {
            "all" => Ok(Self::All),
            time => Some(humantime::parse_duration(time)?)
                .filter(|it| !it.is_zero())
                .map(Self::For)
                .ok_or(Self::Err::Empty),
        }
    }
}

impl fmt::Display for Retention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DAY: u64 = 24 * 60 * 60;
        match *self {
            Self::All => f.write_str("all"),
            Self::For(time) if time.as_secs() >= DAY && time.as_secs() % DAY == 0 => {
                write!(f, "{}d", time.as_secs() / DAY)
            }
            Self::For(time) => humantime::format_duration(time).fmt(f),
        }
    }
}

impl From<Retention> for String {
    fn from(retention: Retention) -> Self {
        retention.to_string()
    }
}

impl TryFrom<String> for Retention {
    type Error = humantime::DurationError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.parse()
    }
}

pub(crate) fn millis(duration: Duration) -> u64 {
    u64::try_from(duration.as_millis()).unwrap_or(u64::MAX)
}

impl Add<Duration> for Timestamp {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(millis(duration)))
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = UNIX_EPOCH + Duration::from_millis(self.0.min(Self::LAST_PRINTABLE));
        humantime::format_rfc3339_millis(time).fmt(f)
    }
}

impl Serialize for Timestamp {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if serializer.is_human_readable() {
            serializer.collect_str(self)
        } else {
            self.0.serialize(serializer)
        }
    }
}

impl<'de> Deserialize<'de> for Timestamp {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        if !deserializer.is_human_readable() {
            return u64::deserialize(deserializer).map(Self);
        }
        let text = String::deserialize(deserializer)?;
        let time = humantime::parse_rfc3339(&text).map_err(de::Error::custom)?;
        Ok(Self::default() + time.duration_since(UNIX_EPOCH).unwrap_or_default())
    }
}

/// Time since the driver started. It never steps back, so every timer runs on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Uptime(pub Duration);

impl Uptime {
    pub(crate) fn since(self, earlier: Self) -> Duration {
        self.0.saturating_sub(earlier.0)
    }
}

impl Add<Duration> for Uptime {
    type Output = Self;

    fn add(self, duration: Duration) -> Self {
        Self(self.0.saturating_add(duration))
    }
}

/// The present, on both clocks.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// For dating blocks and invites.
    pub wall: Timestamp,
    /// For timers.
    pub uptime: Uptime,
}

/// Named timers, with at most one deadline for each name.
pub(crate) struct Timers<K> {
    by_name: BTreeMap<K, Uptime>,
    by_time: BTreeSet<(Uptime, K)>,
}

impl<K> Default for Timers<K> {
    fn default() -> Self {
        Self { by_name: BTreeMap::new(), by_time: BTreeSet::new() }
    }
}

impl<K: Ord + Copy> Timers<K> {
    pub(crate) fn set(&mut self, name: K, at: Uptime) {
        self.cancel(name);
        self.by_name.insert(name, at);
        self.by_time.insert((at, name));
    }

    /// Sets a timer, unless it is already set to go off sooner.
    pub(crate) fn no_later_than(&mut self, name: K, at: Uptime) {
        if self.by_name.get(&name).is_none_or(|&set| at < set) {
            self.set(name, at);
        }
    }

    pub(crate) fn set_unless_set(&mut self, name: K, at: Uptime) {
        if !self.by_name.contains_key(&name) {
            self.set(name, at);
        }
    }

    pub(crate) fn is_set(&self, name: K) -> bool {
        self.by_name.contains_key(&name)
    }

    pub(crate) fn cancel(&mut self, name: K) {
        if let Some(at) = self.by_name.remove(&name) {
            self.by_time.remove(&(at, name));
        }
    }

    pub(crate) fn next(&self) -> Option<Uptime> {
        self.by_time.first().map(|&(at, _)| at)
    }

    pub(crate) fn pop_due(&mut self, now: Uptime) -> Option<K> {
        let &(_, name) = self.by_time.first().filter(|&&(at, _)| at <= now)?;
        self.cancel(name);
        Some(name)
    }
}
