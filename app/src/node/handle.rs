//! The channels between the engine's thread and its clients.

use cordial_storage::Sheets;
use tokio::sync::{mpsc, oneshot, watch};

use super::worker::Worker;
use crate::api::{Error, Reply, Request, Revision};

const WAITING_CALLS: usize = 64;

pub(super) type Caller = oneshot::Sender<Result<Reply, Error>>;
/// Reading, to be done once all that has been written is durable.
pub(super) type Job = Box<dyn FnOnce(&Worker) + Send>;

pub(super) enum Call {
    Request(Request, Caller),
    Job(Job),
    Repair(Caller),
}

/// The clients' end.
#[derive(Clone, Debug)]
pub(crate) struct Handle {
    calls: mpsc::Sender<Call>,
    revisions: watch::Receiver<Revision>,
    pub(super) sheets: Sheets,
}

/// The engine's end.
pub(super) struct Inbox {
    pub(super) calls: mpsc::Receiver<Call>,
    pub(super) revisions: watch::Sender<Revision>,
}

impl Handle {
    pub(super) fn new(sheets: Sheets) -> (Self, Inbox) {
        let (call_sender, calls) = mpsc::channel(WAITING_CALLS);
        let (revisions, revision_receiver) = watch::channel(Revision::default());
        (
            Self { calls: call_sender, revisions: revision_receiver, sheets },
            Inbox { calls, revisions },
        )
    }

    pub(crate) async fn call(&self, request: Request) -> Result<Reply, Error> {
        match request {
            Request::Search { sought, from, limit } => {
                Ok(self.search(sought, from, limit).await?.into())
            }
            Request::Backup(path) => Ok(self.back_up(path).await?.into()),
            Request::Check { repair } => self.check(repair).await,
            request => self.pass_on(|caller| Call::Request(request, caller)).await,
        }
    }

    /// Has the engine's thread answer.
    pub(super) async fn pass_on(&self, call: impl FnOnce(Caller) -> Call) -> Result<Reply, Error> {
        let (caller, reply) = oneshot::channel();
        self.calls.send(call(caller)).await.map_err(|_| Error::stopped())?;
        reply.await.map_err(|_| Error::stopped())?
    }

    /// Has the engine's thread do some brief reading.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Worker) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (caller, reply) = oneshot::channel();
        let job = Box::new(move |worker: &Worker| drop(caller.send(read(worker))));
        self.calls.send(Call::Job(job)).await.map_err(|_| Error::stopped())?;
        reply.await.map_err(|_| Error::stopped())?
    }

    /// A receiver to which the present revision is news.
    pub(crate) fn revisions(&self) -> watch::Receiver<Revision> {
        let mut revisions = self.revisions.clone();
        revisions.mark_changed();
        revisions
    }
}
