//! Sending on one link, without ever making the engine wait.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use cordial_core::wire::Channel;
use quinn::{Connection, SendStream, VarInt};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};

use crate::events::Ended;

/// Bytes that may wait to be sent on one link. A peer who lets more pile up is not reading.
const QUEUED_BYTES: usize = 16 << 20;
/// The bytes that each queued frame counts for on top of its length.
const FRAME_OVERHEAD: usize = 128;

const CONTROL_PRIORITY: i32 = 2;
const LIVE_PRIORITY: i32 = 1;
const BACKLOG_PRIORITY: i32 = 0;

/// A frame, and its share of [`QUEUED_BYTES`].
type Queued = (Bytes, OwnedSemaphorePermit);

/// The send queues of one link. Dropping it closes the link.
pub(crate) struct Outbox {
    connection: Connection,
    may_fetch: Arc<AtomicBool>,
    room: Arc<Semaphore>,
    control: mpsc::UnboundedSender<Queued>,
    live: mpsc::UnboundedSender<Queued>,
    backlog: mpsc::UnboundedSender<Queued>,
}

impl Outbox {
    pub(crate) fn connection(&self) -> Connection {
        self.connection.clone()
    }

    pub(crate) fn share_files(&self) {
        self.may_fetch.store(true, Ordering::Relaxed);
    }

    pub(crate) fn send(&self, channel: Channel, frame: Bytes) {
        let queue = match channel {
            // A datagram that cannot be sent counts as lost, which the engine allows for.
            Channel::Datagram => return drop(self.connection.send_datagram(frame)),
            Channel::Control => &self.control,
            Channel::Backlog => &self.backlog,
            _ => &self.live,
        };
        let cost = u32::try_from(frame.len() + FRAME_OVERHEAD).unwrap_or(u32::MAX);
        match self.room.clone().try_acquire_many_owned(cost) {
            Ok(permit) => drop(queue.send((frame, permit))),
            Err(_) => self.connection.close(VarInt::default(), b"not reading"),
        }
    }
}

impl Drop for Outbox {
    fn drop(&mut self) {
        self.connection.close(VarInt::default(), b"");
    }
}

/// Returns an outbox, and the future that sends its frames until the link fails.
pub(crate) fn start(
    connection: Connection,
    stream: SendStream,
    may_fetch: Arc<AtomicBool>,
) -> (Outbox, impl Future<Output = Result<Infallible, Ended>>) {
    let (control, control_queue) = mpsc::unbounded_channel();
    let (live, live_queue) = mpsc::unbounded_channel();
    let (backlog, backlog_queue) = mpsc::unbounded_channel();
    let room = Arc::new(Semaphore::new(QUEUED_BYTES));
    let outbox = Outbox { connection: connection.clone(), may_fetch, room, control, live, backlog };
    let sending = async move {
        // The peer knows the stream for backlogs by its being the first.
        let backlog = connection.open_uni().await?;
        tokio::select! {
            ended = in_one_stream(stream, control_queue, CONTROL_PRIORITY) => ended,
            ended = in_own_streams(&connection, live_queue) => ended,
            ended = in_one_stream(backlog, backlog_queue, BACKLOG_PRIORITY) => ended,
        }
    };
    (outbox, sending)
}

/// Sends frames in order, each prefixed with its length in four bytes.
async fn in_one_stream(
    mut stream: SendStream,
    mut queue: mpsc::UnboundedReceiver<Queued>,
    priority: i32,
) -> Result<Infallible, Ended> {
    stream.set_priority(priority)?;
    loop {
        let (frame, _room) = queue.recv().await.ok_or("closed here")?;
        let length = Bytes::copy_from_slice(&u32::try_from(frame.len())?.to_be_bytes());
        stream.write_all_chunks(&mut [length, frame]).await?;
    }
}

async fn in_own_streams(
    connection: &Connection,
    mut queue: mpsc::UnboundedReceiver<Queued>,
) -> Result<Infallible, Ended> {
    loop {
        let (frame, _room) = queue.recv().await.ok_or("closed here")?;
        let mut stream = connection.open_uni().await?;
        stream.set_priority(LIVE_PRIORITY)?;
        stream.write_chunk(frame).await?;
        stream.finish()?;
    }
}
