//! Following what happens at a node, one thing at a time.

use std::collections::VecDeque;

use cordial_core::view::{Event, Events, Message};

use super::{Client, Error, Request, Updates};

impl Client {
    /// Begins to watch for messages that arrive after the one numbered `since`, or from now on.
    pub async fn watch(&self, since: Option<u64>) -> Result<Watch, Error> {
        let updates = self.updates().await?;
        let seq = match since {
            Some(seq) => seq,
            None => self.ask(Request::Status).await?.seq,
        };
        Ok(Watch { client: self.clone(), updates, seq, fetched: VecDeque::new() })
    }

    /// Begins to watch for the events after the one numbered `since`, or from now on.
    pub async fn watch_events(&self, since: Option<u64>) -> Result<EventWatch, Error> {
        let updates = self.updates().await?;
        let Events { items, until, .. } = self.ask(Request::Events(since)).await?;
        Ok(EventWatch { client: self.clone(), updates, until, fetched: items.into() })
    }
}

/// Messages in their order of arrival. They are read from the store, so none is ever skipped.
#[derive(Debug)]
pub struct Watch {
    client: Client,
    updates: Updates,
    seq: u64,
    fetched: VecDeque<Message>,
}

impl Watch {
    /// Waits for the next message.
    pub async fn next(&mut self) -> Result<Message, Error> {
        loop {
            if let Some(message) = self.fetched.pop_front() {
                self.seq = message.seq;
                return Ok(message);
            }
            self.fetched = self.client.ask(Request::Arrivals(self.seq)).await?.into();
            if self.fetched.is_empty() {
                self.updates.next().await?;
            }
        }
    }
}

/// Messages, and what happens to them and to people, in their order of arrival.
#[derive(Debug)]
pub struct EventWatch {
    client: Client,
    updates: Updates,
    /// The last `seq` that has been fetched.
    until: u64,
    fetched: VecDeque<Event>,
}

impl EventWatch {
    /// Waits for the next event.
    pub async fn next(&mut self) -> Result<Event, Error> {
        loop {
            if let Some(event) = self.fetched.pop_front() {
                return Ok(event);
            }
            let Events { items, until, .. } =
                self.client.ask(Request::Events(Some(self.until))).await?;
            self.fetched = items.into();
            if std::mem::replace(&mut self.until, until) == until {
                self.updates.next().await?;
            }
        }
    }
}
