//! Receiving on one link: bounded reads, then verification, then the engine.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::Arc;

use cordial_core::block::Strict;
use cordial_core::wire::{Channel, Frame, WireError};
use cordial_core::{Event, LinkId, limits};
use quinn::{Connection, RecvStream};
use tokio::sync::{Mutex, Semaphore};
use tokio::task::JoinSet;

use crate::events::Ended;
use crate::shared::Shared;
use crate::threads::{self, Priority};

/// Frames up to this size are verified inline. A larger one can hold many signatures, so it is
/// verified away from the threads that move packets.
const BYTES_VERIFIED_IN_PLACE: usize = 2048;
/// The most incoming streams on one link whose frame has not yet been queued for the engine.
const PENDING_STREAMS: usize = 6;

/// The most bytes of one link's frames that may wait for the engine, so that no link can fill the
/// queue of live events. It has room for all the pages that we ask for, so that verification goes
/// on while the engine flushes.
const WAITING_BYTES: usize = limits::FETCHES_PER_LINK * limits::PAGE_BYTES;
/// The least size that a frame counts as, so that the allowance also bounds their number.
const LEAST_FRAME_BYTES: usize = WAITING_BYTES / 32;

/// Where one link's frames go.
#[derive(Clone)]
struct Inlet {
    shared: Arc<Shared>,
    link: LinkId,
    allowance: Arc<Semaphore>,
}

/// Receives until the link fails, or the peer sends what no correct peer would.
pub(crate) async fn receive(
    shared: &Arc<Shared>,
    path: &Path,
    control: RecvStream,
) -> Result<Infallible, Ended> {
    let (allowance, connection) = (Arc::new(Semaphore::new(WAITING_BYTES)), &path.connection);
    let inlet = Inlet { shared: shared.clone(), link: path.link, allowance };
    let datagrams = async {
        loop {
            deliver(&inlet, Channel::Datagram, connection.read_datagram().await?.into()).await?;
        }
    };
    tokio::select! {
        ended = datagrams => ended,
        ended = control_frames(&inlet, path, control) => ended,
        ended = streams(&inlet, connection) => ended,
    }
}

async fn control_frames(
    inlet: &Inlet,
    path: &Path,
    mut stream: RecvStream,
) -> Result<Infallible, Ended> {
    loop {
        let bytes = next_frame(&mut stream).await?;
        // The frame may ask at which address we see its sender, so any migration is reported first.
        path.report_change(&inlet.shared).await;
        deliver(inlet, Channel::Control, bytes).await?;
    }
}

async fn next_frame(stream: &mut RecvStream) -> Result<Vec<u8>, Ended> {
    let mut length = [0; 4];
    stream.read_exact(&mut length).await?;
    let length = u32::from_be_bytes(length) as usize;
    if length > limits::FRAME_BYTES {
        return Err(WireError::Malformed.into());
    }
    let mut bytes = vec![0; length];
    stream.read_exact(&mut bytes).await?;
    Ok(bytes)
}

/// The first stream that the peer opens has its backlogs, in order. Each later one has one frame.
async fn streams(inlet: &Inlet, connection: &Connection) -> Result<Infallible, Ended> {
    let mut backlog = connection.accept_uni().await?;
    let pages = async {
        loop {
            deliver(inlet, Channel::Backlog, next_frame(&mut backlog).await?).await?;
        }
    };
    tokio::select! {
        ended = pages => ended,
        ended = single_frames(inlet, connection) => ended,
    }
}

async fn single_frames(inlet: &Inlet, connection: &Connection) -> Result<Infallible, Ended> {
    let mut pending = JoinSet::new();
    loop {
        tokio::select! {
            stream = connection.accept_uni(), if pending.len() < PENDING_STREAMS => {
                let (mut stream, inlet) = (stream?, inlet.clone());
                pending.spawn(async move {
                    let bytes = stream.read_to_end(limits::FRAME_BYTES).await?;
                    deliver(&inlet, Channel::Stream, bytes).await
                });
            }
            Some(delivered) = pending.join_next() => delivered??,
        }
    }
}

async fn deliver(
    Inlet { shared, link, allowance }: &Inlet,
    channel: Channel,
    bytes: Vec<u8>,
) -> Result<(), Ended> {
    let cost = u32::try_from(bytes.len().max(LEAST_FRAME_BYTES))?;
    let share = allowance.clone().acquire_many_owned(cost).await?;
    let (is_small, is_backlog) =
        (bytes.len() <= BYTES_VERIFIED_IN_PLACE, channel == Channel::Backlog);
    let place = shared.reporter.reserve(is_backlog).await;
    let read = move || match Frame::decode(&bytes)? {
        // A page can expand to many times its size, so it may only wait where few do.
        Frame::Page(..) if !is_backlog => Err(WireError::Malformed),
        frame => frame.verify(&Strict),
    };
    let frame = if is_small {
        read()?
    } else {
        let core = if is_backlog { &shared.cores } else { &shared.live_core }
            .clone()
            .acquire_owned()
            .await?;
        // The permit is held until verification ends, even if the link ends first.
        threads::run(Priority::Low, move || (read(), core).0).await??
    };
    place.fill(Event::Received { link: *link, channel, frame }, Some(share));
    Ok(())
}

/// A link's connection, and the peer's address as last reported to the engine. QUIC follows a
/// dialler to a new address, but quinn gives no notice of that, so it has to be polled.
pub(crate) struct Path {
    pub(crate) link: LinkId,
    pub(crate) connection: Connection,
    reported: Mutex<SocketAddr>,
}

impl Path {
    /// `address` is the peer's address that the engine has already been given.
    pub(crate) fn new(link: LinkId, connection: Connection, address: SocketAddr) -> Self {
        Self { link, connection, reported: Mutex::new(address) }
    }

    pub(crate) async fn report_change(&self, shared: &Shared) {
        let (mut reported, address) = (self.reported.lock().await, remote(&self.connection));
        if std::mem::replace(&mut *reported, address) != address {
            shared.reporter.report(Event::Migrated { link: self.link, address }).await;
        }
    }
}

pub(crate) fn remote(connection: &Connection) -> SocketAddr {
    let remote = connection.remote_address();
    SocketAddr::new(remote.ip().to_canonical(), remote.port())
}
