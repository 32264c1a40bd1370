//! The main loop of the engine's thread. A round is the inputs that it handles between one flush
//! and the next.
//!
//! A round takes whatever is waiting, and does not wait for more, with one exception: if it has had
//! only pages of a backlog, it waits for further pages that are still being verified. Those pages
//! all change the same indexes, which are then written only once.

use std::future::pending;
use std::time::{Duration, Instant};

use cordial_core::{Event, Uptime, limits};
use cordial_net::Events;
use tokio::sync::oneshot;
use tokio::time::timeout_at;

use super::handle::{Call, Inbox};
use super::worker::Worker;
use crate::api::Error;

/// How long the first input of a round may wait while others join its flush.
const ROUND: Duration = Duration::from_millis(5);
/// The same limit for a round that has had only pages of a backlog.
const ROUND_OF_PAGES: Duration = Duration::from_millis(100);
/// How many pages a round waits for. It is a quarter of those that a link may have in flight,
/// because more are requested only after the flush, and the rest keep the cores busy until then. It
/// is also kept small because a live message may have to wait for that flush.
const PAGES_PER_ROUND: usize = limits::FETCHES_PER_LINK / 4;

enum Input {
    Call(Call),
    Chore,
    Compaction,
    Event(Event),
}

/// Where a node's inputs come from. An offline node has no network events.
struct Inputs {
    inbox: Inbox,
    events: Option<Events>,
}

impl Inputs {
    async fn next(&mut self) -> Input {
        tokio::select! {
            Some(call) = self.inbox.calls.recv() => Input::Call(call),
            Some(event) = async { self.events.as_mut()?.next().await } => Input::Event(event),
            else => pending().await,
        }
    }

    fn ready(&mut self) -> Option<Input> {
        let call = self.inbox.calls.try_recv().ok().map(Input::Call);
        call.or_else(|| self.events.as_mut()?.ready().map(Input::Event))
    }
}

impl Worker {
    /// Runs until `stop` fires or is dropped, or the store fails for any reason but a full disk.
    pub(super) fn run(
        mut self,
        inbox: Inbox,
        events: Option<Events>,
        stop: oneshot::Receiver<()>,
    ) -> Result<(), Error> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build();
        let runtime = runtime.map_err(Error::io("start the engine"))?;
        runtime.block_on(self.rounds(Inputs { inbox, events }, stop))?;
        self.compacting.interrupt();
        // A failure to close is only logged: everything acknowledged is already durable, and the
        // next start reports any damage.
        if let Some(Err(error)) = self.store.0.take().map(|store| store.into_beneath().close()) {
            tracing::warn!("{error}");
        }
        Ok(())
    }

    async fn rounds(
        &mut self,
        mut inputs: Inputs,
        mut stop: oneshot::Receiver<()>,
    ) -> Result<(), Error> {
        loop {
            self.flush_and_send(&inputs.inbox)?;
            if !self.pending.changes.is_empty() {
                // The engine has just restarted, and its first output has yet to be flushed and
                // sent.
                continue;
            }
            let deadline = self.engine.deadline().map(|Uptime(uptime)| self.started + uptime);
            let first = tokio::select! {
                _ = &mut stop => return Ok(()),
                input = inputs.next() => input,
                () = until(self.chores.due.filter(|_| !self.is_stalled())) => Input::Chore,
                () = until(self.compacting.due) => Input::Compaction,
                () = until(self.disk.next_check.or(deadline)) => Input::Event(Event::Deadline),
            };
            self.failure = self.check_disk_space().err();
            self.round(first, &mut inputs).await;
        }
    }

    async fn round(&mut self, first: Input, inputs: &mut Inputs) {
        let (began, mut next) = (Instant::now(), Some(first));
        let (mut pages, mut is_urgent) = (0, false);
        while let Some(input) = next {
            match input {
                Input::Event(event) => {
                    pages += usize::from(event.is_page());
                    is_urgent |= !event.is_page();
                    self.event(event);
                }
                Input::Call(call) => {
                    if let Some(call) = self.answer_at_once(call) {
                        is_urgent = true;
                        self.take(call);
                    }
                }
                Input::Chore => self.do_a_chore(),
                Input::Compaction => self.compact(),
            }
            let waits = !is_urgent
                && (1..PAGES_PER_ROUND).contains(&pages)
                && began.elapsed() < ROUND_OF_PAGES
                && inputs.events.as_ref().is_some_and(Events::expects_a_page);
            next = match waits {
                _ if self.failure.is_some() => None,
                true => timeout_at((began + ROUND_OF_PAGES).into(), inputs.next()).await.ok(),
                false if began.elapsed() < ROUND => inputs.ready(),
                false => None,
            };
        }
    }
}

async fn until(time: Option<Instant>) {
    match time {
        Some(time) => tokio::time::sleep_until(time.into()).await,
        None => pending().await,
    }
}
