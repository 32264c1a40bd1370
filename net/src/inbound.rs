//! Receiving on one link: bounded reads, then verification, then the engine.

use std::convert::Infallible;
use std::sync::Arc;

use cordial_core::block::Strict;
use cordial_core::wire::{Channel, Frame, WireError};
use cordial_core::{Event, LinkId, limits};
use quinn::{Connection, RecvStream};
use tokio::sync::{Semaphore, oneshot};
use tokio::task::JoinSet;

use crate::link::{Ended, Path};
use crate::network::Shared;

/// A larger frame of any kind has room for many signatures, and is verified off the threads that
/// move packets.
const BYTES_VERIFIED_IN_PLACE: usize = 2048;
/// Streams that have been opened and whose frame the engine has not yet been given.
const STREAMS_IN_HAND: usize = 6;

/// Bytes of one link's frames that wait for the engine, so that none fills the queue of live
/// events. It has room for the pages that we ask for, so that verifying goes on while the engine flushes.
const WAITING_BYTES: usize = limits::FETCHES_PER_LINK * limits::PAGE_BYTES;
/// What a frame counts for at least.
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
            deliver(&inlet, Channel::Datagram, &connection.read_datagram().await?).await?;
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
        let mut length = [0; 4];
        stream.read_exact(&mut length).await?;
        let length = u32::from_be_bytes(length) as usize;
        if length > limits::FRAME_BYTES {
            return Err(WireError::Malformed.into());
        }
        let mut bytes = vec![0; length];
        stream.read_exact(&mut bytes).await?;
        // The frame may ask where we see its sender.
        path.report_change(&inlet.shared).await;
        deliver(inlet, Channel::Control, &bytes).await?;
    }
}

async fn streams(inlet: &Inlet, connection: &Connection) -> Result<Infallible, Ended> {
    let mut in_hand = JoinSet::new();
    loop {
        tokio::select! {
            stream = connection.accept_uni(), if in_hand.len() < STREAMS_IN_HAND => {
                let (mut stream, inlet) = (stream?, inlet.clone());
                in_hand.spawn(async move {
                    let bytes = stream.read_to_end(limits::FRAME_BYTES).await?;
                    deliver(&inlet, Channel::Stream, &bytes).await
                });
            }
            Some(delivered) = in_hand.join_next() => delivered??,
        }
    }
}

async fn deliver(
    Inlet { shared, link, allowance }: &Inlet,
    channel: Channel,
    bytes: &[u8],
) -> Result<(), Ended> {
    let cost = u32::try_from(bytes.len().max(LEAST_FRAME_BYTES))?;
    let share = allowance.clone().acquire_many_owned(cost).await?;
    let frame = Frame::decode(bytes)?;
    let is_page = matches!(frame, Frame::Page(..));
    let place = shared.reporter.reserve(is_page).await;
    let frame = if bytes.len() <= BYTES_VERIFIED_IN_PLACE {
        frame.verify(&Strict)?
    } else {
        let core =
            if is_page { &shared.cores } else { &shared.live_core }.clone().acquire_owned().await?;
        in_the_background(move || {
            // The core stays taken even if the link ends first.
            let _core = core;
            frame.verify(&Strict)
        })
        .await??
    };
    place.fill(Event::Received { link: *link, channel, frame }, Some(share));
    Ok(())
}

/// Does `work` on a thread that gives way to the engine and the window. A thread cannot take its
/// priority back, so it is none of the runtime's.
async fn in_the_background<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Ended> {
    let (done, result) = oneshot::channel();
    std::thread::Builder::new().name("verifier".into()).spawn(move || {
        // Elsewhere this would slow the whole process.
        #[cfg(target_os = "linux")]
        let _ = rustix::process::nice(5);
        done.send(work())
    })?;
    Ok(result.await?)
}
