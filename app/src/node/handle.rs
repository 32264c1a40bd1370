//! The channels between the engine's thread and its clients.

use tokio::sync::{mpsc, oneshot, watch};

use crate::api::{Error, Reply, Request, Revision};

const WAITING_CALLS: usize = 64;

pub(super) type Caller = oneshot::Sender<Result<Reply, Error>>;

/// The clients' end.
#[derive(Clone, Debug)]
pub(crate) struct Handle {
    calls: mpsc::Sender<(Request, Caller)>,
    revisions: watch::Receiver<Revision>,
}

/// The engine's end.
pub(super) struct Inbox {
    pub(super) calls: mpsc::Receiver<(Request, Caller)>,
    pub(super) revisions: watch::Sender<Revision>,
}

impl Handle {
    pub(super) fn new() -> (Self, Inbox) {
        let (call_sender, calls) = mpsc::channel(WAITING_CALLS);
        let (revisions, revision_receiver) = watch::channel(Revision::default());
        (Self { calls: call_sender, revisions: revision_receiver }, Inbox { calls, revisions })
    }

    pub(crate) async fn call(&self, request: Request) -> Result<Reply, Error> {
        let (caller, reply) = oneshot::channel();
        self.calls.send((request, caller)).await.map_err(|_| Error::stopped())?;
        reply.await.map_err(|_| Error::stopped())?
    }

    /// A receiver to which the present revision is news.
    pub(crate) fn revisions(&self) -> watch::Receiver<Revision> {
        let mut revisions = self.revisions.clone();
        revisions.mark_changed();
        revisions
    }
}
