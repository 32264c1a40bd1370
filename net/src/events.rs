//! The way from the links to the engine: two bounded queues, so that a backlog never stands in
//! front of a live message, and a busy engine slows its peers down.

use cordial_core::Event;
use cordial_core::wire::Frame;
use tokio::sync::{OwnedSemaphorePermit, mpsc};

const LIVE_EVENTS: usize = 256;
const PAGES: usize = 4;
/// Live events in a row after which a page goes first, so that a flood of them starves nothing.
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

    /// An event that is already waiting.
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

impl Reporter {
    pub(crate) async fn report(&self, event: Event) {
        self.report_within(event, None).await;
    }

    /// Reports an event that takes up a `share` of its link's allowance until the engine has it.
    pub(crate) async fn report_within(&self, event: Event, share: Option<OwnedSemaphorePermit>) {
        let is_page = matches!(event, Event::Received { frame: Frame::Page(..), .. });
        // If the engine has stopped, the network is about to.
        let _ = if is_page { &self.pages } else { &self.live }.send((event, share)).await;
    }
}

pub(crate) fn channel() -> (Reporter, Events) {
    let (live_sender, live) = mpsc::channel(LIVE_EVENTS);
    let (page_sender, pages) = mpsc::channel(PAGES);
    (Reporter { live: live_sender, pages: page_sender }, Events { live, pages, streak: 0 })
}

#[cfg(test)]
mod tests {
    use cordial_core::LinkId;
    use cordial_core::wire::{Channel, FetchId};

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
