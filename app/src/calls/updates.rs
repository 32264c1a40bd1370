//! Telling any number of subscribers what has changed. Nothing is queued for each subscriber, so a
//! slow one costs the node no extra time or memory.

use std::collections::BTreeMap;

use cordial_core::{Changes, Subject};
use tokio::sync::watch;

use super::Error;

/// Changes are published in numbered rounds. For each subject, the log keeps only the last round in
/// which it changed.
#[derive(Debug, Default)]
struct Log {
    round: u64,
    last_changed: BTreeMap<Subject, u64>,
}

/// The node's end.
#[derive(Default)]
pub(crate) struct Publisher(watch::Sender<Log>);

impl Publisher {
    pub(crate) fn publish(&self, changes: &Changes) {
        if !changes.is_empty() {
            self.0.send_modify(|log| {
                log.round += 1;
                log.last_changed.extend(changes.subjects().map(|subject| (subject, log.round)));
            });
        }
    }

    pub(crate) fn subscribe(&self) -> Subscriber {
        Subscriber { log: self.0.subscribe(), seen: None }
    }
}

/// A client's end.
#[derive(Clone, Debug)]
pub(crate) struct Subscriber {
    log: watch::Receiver<Log>,
    /// The last round that this subscriber was told of.
    seen: Option<u64>,
}

impl Subscriber {
    /// Waits for and returns what has changed since the last call. The first call reports that
    /// everything has changed.
    pub(crate) async fn next(&mut self) -> Result<Changes, Error> {
        if self.seen.is_some() {
            self.log.changed().await.map_err(|_| Error::stopped())?;
        }
        let log = self.log.borrow_and_update();
        let Some(seen) = self.seen.replace(log.round) else { return Ok(Changes::everything()) };
        let since = log.last_changed.iter().filter(|(_, round)| **round > seen);
        Ok(since.map(|(subject, _)| *subject).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn a_slow_subscriber_is_told_all_that_it_missed_and_nothing_twice() {
        let publisher = Publisher::default();
        let mut subscriber = publisher.subscribe();
        publisher.publish(&Subject::Network.into());
        assert_eq!(subscriber.next().await, Ok(Changes::everything()));

        for subject in [Subject::Posts, Subject::Coins, Subject::Posts] {
            publisher.publish(&subject.into());
        }
        assert_eq!(
            subscriber.next().await,
            Ok([Subject::Posts, Subject::Coins].into_iter().collect())
        );
        publisher.publish(&Subject::Network.into());
        assert_eq!(subscriber.next().await, Ok(Subject::Network.into()));

        drop(publisher);
        assert_eq!(subscriber.next().await, Err(Error::stopped()));
    }
}
