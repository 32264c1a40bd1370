//! The channels between the engine's thread and its clients.

use cordial_storage::{Overwrite, SearchSegments};
use tokio::sync::{mpsc, oneshot};

use super::worker::Worker;
use crate::calls::request::{self, Command, Question};
use crate::calls::{
    Answer, Answering, Error, LocalNode, LongJob, Meter, Publisher, Reply, Sent, Subscriber,
};

const WAITING_CALLS: usize = 64;

pub(super) type Caller = oneshot::Sender<Result<Reply, Error>>;
/// A read to run on the engine's thread, once everything written so far is durable.
pub(super) type Read = Box<dyn FnOnce(&Worker) + Send>;

pub(super) enum Call {
    Question(Question, Caller),
    Command(Command, Caller),
    Read(Read),
    Repair(Meter, Caller),
    Compact(Caller),
}

/// The clients' end.
#[derive(Clone, Debug)]
pub(super) struct Handle {
    calls: mpsc::Sender<Call>,
    /// A subscriber that is never polled. Each new subscriber is a clone of it.
    subscriber: Subscriber,
    pub(super) segments: SearchSegments,
    backup: Meter,
    check: Meter,
}

/// The engine's end.
pub(super) struct Inbox {
    pub(super) calls: mpsc::Receiver<Call>,
    pub(super) publisher: Publisher,
}

impl Handle {
    pub(super) fn new(segments: SearchSegments) -> (Self, Inbox) {
        let (call_sender, calls) = mpsc::channel(WAITING_CALLS);
        let publisher = Publisher::default();
        let subscriber = publisher.subscribe();
        let (backup, check) = Default::default();
        (
            Self { calls: call_sender, subscriber, segments, backup, check },
            Inbox { calls, publisher },
        )
    }

    pub(super) fn meter(&self, job: LongJob) -> &Meter {
        match job {
            LongJob::Backup => &self.backup,
            LongJob::Check => &self.check,
        }
    }

    async fn answer(&self, request: Sent) -> Result<Reply, Error> {
        match request {
            Sent::Question(it) => self.call_engine(|caller| Call::Question(it, caller)).await,
            Sent::Command(it) => self.call_engine(|caller| Call::Command(it, caller)).await,
            Sent::Job(job) => self.run(job).await,
        }
    }

    async fn run(&self, job: request::Job) -> Result<Reply, Error> {
        use request::Job;
        match job {
            Job::Search(it) => {
                it.answer_async(|it| self.search(it.sought, it.from, it.limit)).await
            }
            Job::Backup(it) => {
                it.answer_async(|it| self.back_up(it.0, Overwrite::IfNothingIsLost)).await
            }
            Job::ForceBackup(it) => {
                it.answer_async(|it| self.back_up(it.0, Overwrite::Always)).await
            }
            Job::Check(it) => it.answer_async(|it| self.check(it.repair)).await,
            Job::Progress(it) => it.answer(|it| Ok(self.meter(it.0).get())),
            Job::Storage(it) => it.answer_async(|_| self.storage()).await,
            Job::Compact(_) => self.call_engine(Call::Compact).await,
        }
    }

    /// Sends a call to the engine's thread, and waits for the reply.
    pub(super) async fn call_engine(
        &self,
        call: impl FnOnce(Caller) -> Call,
    ) -> Result<Reply, Error> {
        let (caller, reply) = oneshot::channel();
        self.calls.send(call(caller)).await.map_err(|_| Error::stopped())?;
        reply.await.map_err(|_| Error::stopped())?
    }

    /// Runs `read` on the engine's thread. It must be brief, because the engine waits for it.
    pub(super) async fn read<T: Send + 'static>(
        &self,
        read: impl FnOnce(&Worker) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (caller, reply) = oneshot::channel();
        let read = Box::new(move |worker: &Worker| drop(caller.send(read(worker))));
        self.calls.send(Call::Read(read)).await.map_err(|_| Error::stopped())?;
        reply.await.map_err(|_| Error::stopped())?
    }
}

impl LocalNode for Handle {
    fn call(&self, request: Sent) -> Answering<'_> {
        Box::pin(self.answer(request))
    }

    fn subscribe(&self) -> Subscriber {
        self.subscriber.clone()
    }
}
