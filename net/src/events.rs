//! The path from the links to the engine: two bounded queues, so that a live message never waits
//! behind a backlog, and a busy engine slows its peers down.

use cordial_core::Event;
use tokio::sync::{OwnedSemaphorePermit, mpsc};

const LIVE_EVENTS: usize = 256;
/// The most pages that may be in verification or waiting for the engine.
const PAGES: usize = 16;
/// Once in this many events a page goes first, so that a flood of live events cannot starve pages.
const LIVE_STREAK: usize = 64;

type Queued = (Event, Option<OwnedSemaphorePermit>);

/// What the network has to tell the engine.
#[derive(Debug)]
pub struct Events {
    live: mpsc::Receiver<Queued>,
    pages: mpsc::Receiver<Queued>,
    streak: usize,
}

impl Events {
    /// Waits for an event. It is safe to cancel, and returns `None` once the network has stopped.
    pub async fn next(&mut self) -> Option<Event> {
        if let Some(event) = self.ready() {
            return Some(event);
        }
        tokio::select! {
            biased;
            Some((event, _)) = self.live.recv() => Some(event),
            event = self.pages.recv() => Some(event?.0),
        }
    }

    /// Whether a page is waiting, or will be once it is verified.
    pub fn expects_a_page(&self) -> bool {
        self.pages.capacity() < PAGES
    }

    /// Returns an event if one is already waiting.
    pub fn ready(&mut self) -> Option<Event> {
        self.streak = (self.streak + 1) % LIVE_STREAK;
        let (first, second) = match self.streak {
            0 => (&mut self.pages, &mut self.live),
            _ => (&mut self.live, &mut self.pages),
        };
        first.try_recv().or_else(|_| second.try_recv()).ok().map(|(event, _)| event)
    }
}

pub(crate) struct Reporter {
    live: mpsc::Sender<Queued>,
    pages: mpsc::Sender<Queued>,
}

/// A reserved slot in one of the queues. It is empty if the engine has stopped, in which case the
/// network is about to stop too.
pub(crate) struct Reservation<'a>(Option<mpsc::Permit<'a, Queued>>);

impl Reporter {
    pub(crate) async fn report(&self, event: Event) {
        self.reserve(event.is_page()).await.fill(event, None);
    }

    pub(crate) async fn reserve(&self, is_for_a_page: bool) -> Reservation<'_> {
        Reservation(if is_for_a_page { &self.pages } else { &self.live }.reserve().await.ok())
    }
}

impl Reservation<'_> {
    /// Queues `event`. Its `share` of the link's byte allowance, if any, is held until the engine
    /// takes the event.
    pub(crate) fn fill(self, event: Event, share: Option<OwnedSemaphorePermit>) {
        if let Some(place) = self.0 {
            place.send((event, share));
        }
    }
}

pub(crate) fn channel() -> (Reporter, Events) {
    let (live_sender, live) = mpsc::channel(LIVE_EVENTS);
    let (page_sender, pages) = mpsc::channel(PAGES);
    (Reporter { live: live_sender, pages: page_sender }, Events { live, pages, streak: 0 })
}

/// Why a link ended. It is only ever logged.
pub(crate) type Ended = Box<dyn std::error::Error + Send + Sync>;

#[cfg(test)]
mod tests {
    use cordial_core::LinkId;
    use cordial_core::wire::{Channel, FetchId, Frame};

    use super::*;

    #[tokio::test]
    async fn a_page_waits_behind_live_events_but_not_for_ever() {
        let (reporter, mut events) = channel();
        let frame = Frame::Page(FetchId(1), Vec::new());
        reporter.report(Event::Received { link: LinkId(1), channel: Channel::Stream, frame }).await;
        for _ in 0..LIVE_EVENTS {
            reporter.report(Event::Deadline).await;
        }
        let place = std::iter::from_fn(|| events.ready())
            .position(|event| matches!(event, Event::Received { .. }));
        assert_eq!(place, Some(LIVE_STREAK - 1));
    }
}
