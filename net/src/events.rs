//! The way from the links to the engine: two bounded queues, so that a backlog never stands in
//! front of a live message, and a busy engine slows its peers down.

use cordial_core::Event;
use cordial_core::wire::Frame;
use tokio::sync::mpsc;

const LIVE_EVENTS: usize = 256;
const PAGES: usize = 4;

/// What the network has to tell the engine.
#[derive(Debug)]
pub struct Events {
    live: mpsc::Receiver<Event>,
    pages: mpsc::Receiver<Event>,
}

impl Events {
    /// Waits for an event. It is safe to cancel, and returns `None` once the network has stopped.
    pub async fn next(&mut self) -> Option<Event> {
        tokio::select! {
            biased;
            Some(event) = self.live.recv() => Some(event),
            event = self.pages.recv() => event,
        }
    }

    /// An event that is already waiting.
    pub fn ready(&mut self) -> Option<Event> {
        self.live.try_recv().or_else(|_| self.pages.try_recv()).ok()
    }
}

pub(crate) struct Reporter {
    live: mpsc::Sender<Event>,
    pages: mpsc::Sender<Event>,
}

impl Reporter {
    pub(crate) async fn report(&self, event: Event) {
        let is_page = matches!(event, Event::Received { frame: Frame::Page(..), .. });
        // If the engine has stopped, the network is about to.
        let _ = if is_page { &self.pages } else { &self.live }.send(event).await;
    }
}

pub(crate) fn channel() -> (Reporter, Events) {
    let (live_sender, live) = mpsc::channel(LIVE_EVENTS);
    let (page_sender, pages) = mpsc::channel(PAGES);
    (Reporter { live: live_sender, pages: page_sender }, Events { live, pages })
}
