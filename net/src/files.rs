//! Moving files, each on a stream of its own, behind all other traffic.
//!
//! The asker sends the file's id and how much of it they have. The answer is its whole length, and
//! then the rest of it.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use cordial_core::{Download, Event, FileId};
use quinn::{Connection, ReadError, ReadExactError, RecvStream, SendStream, VarInt};
use tokio::task::{JoinSet, spawn_blocking};
use tokio::time::{timeout, timeout_at};

use crate::link::Ended;
use crate::network::Shared;

/// Files that a peer may fetch at a time.
pub(crate) const UPLOADS: u32 = 3;
const PRIORITY: i32 = -1;
const PIECE_BYTES: usize = 256 << 10;
/// After so much, the disk is set to work, so that little is left for it when the file is whole.
const SYNC_BYTES: u64 = 8 << 20;
const STALL: Duration = Duration::from_secs(20);
/// A sender who takes longer than [`STALL`] over this much has to let another try.
const LEAST_PROGRESS: u64 = 32 << 10;
const BETWEEN_REPORTS: Duration = Duration::from_millis(250);

/// Where a node keeps its files. Each method may block.
pub trait FileStore: Send + Sync + 'static {
    /// Opens a whole file.
    fn open(&self, id: FileId) -> io::Result<File>;

    /// Opens what has come of a file so far, to add to its end.
    fn open_partial(&self, id: FileId) -> io::Result<File>;

    /// Keeps a partial file as whole if it matches its id, and otherwise erases it. Says which.
    fn complete(&self, id: FileId) -> io::Result<bool>;
}

async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> io::Result<T> {
    spawn_blocking(work).await?
}

/// Answers a peer's requests, once the engine has said that they `may_fetch`.
pub(crate) async fn serve(
    shared: &Shared,
    connection: &Connection,
    may_fetch: &AtomicBool,
) -> Result<Infallible, Ended> {
    let mut uploads = JoinSet::new();
    loop {
        tokio::select! {
            stream = connection.accept_bi(), if uploads.len() < UPLOADS as usize => {
                let ((mut send, receive), store) = (stream?, shared.files.clone());
                let may_fetch = may_fetch.load(Relaxed);
                uploads.spawn(async move {
                    if !may_fetch || upload(store, &mut send, receive).await.is_err() {
                        let _ = send.reset(VarInt::default());
                    }
                });
            }
            Some(_) = uploads.join_next() => {}
        }
    }
}

async fn upload(
    store: Arc<dyn FileStore>,
    send: &mut SendStream,
    mut request: RecvStream,
) -> Result<(), Ended> {
    let (mut id, mut offset) = ([0; 32], [0; 8]);
    request.read_exact(&mut id).await?;
    request.read_exact(&mut offset).await?;
    let (mut file, length) = blocking(move || {
        let mut file = store.open(FileId::from_bytes(id))?;
        let length = file.metadata()?.len();
        file.seek(SeekFrom::Start(u64::from_be_bytes(offset).min(length)))?;
        Ok((file, length))
    })
    .await?;
    send.set_priority(PRIORITY)?;
    send.write_all(&length.to_be_bytes()).await?;
    loop {
        let piece;
        (file, piece) = blocking(move || {
            let mut piece = Vec::with_capacity(PIECE_BYTES);
            (&file).take(PIECE_BYTES as u64).read_to_end(&mut piece)?;
            Ok((file, piece))
        })
        .await?;
        if piece.is_empty() {
            return Ok(send.finish()?);
        }
        send.write_chunk(piece.into()).await?;
    }
}

pub(crate) async fn download(
    shared: Arc<Shared>,
    connection: Option<Connection>,
    file: FileId,
    most: u64,
) {
    let news = match connection {
        Some(connection) => fetch(&shared, &connection, file, most).await,
        None => Ok(Download::Interrupted),
    };
    let news = news.unwrap_or_else(|cause| Download::Unsaved(cause.to_string()));
    tracing::debug!("the download of {file:?} has ended: {news:?}");
    shared.reporter.report(Event::Download { file, news }).await;
}

/// An error is the disk's. What the network does is an outcome.
async fn fetch(
    shared: &Shared,
    connection: &Connection,
    id: FileId,
    most: u64,
) -> io::Result<Download> {
    let store = shared.files.clone();
    let mut file = blocking(move || store.open_partial(id)).await?;
    let resumed_at = file.metadata()?.len();
    let (mut stream, length) = match timeout(STALL, ask(connection, id, resumed_at)).await {
        Ok(Ok((stream, length))) if length <= most => (stream, length),
        Ok(Ok(_)) => return Ok(Download::Refused),
        Ok(Err(outcome)) => return Ok(outcome),
        Err(_) => return Ok(Download::Interrupted),
    };
    tracing::debug!("fetching {id:?} from byte {resumed_at} of {length}");

    let (mut received, mut reported, mut piece) = (resumed_at, Instant::now(), Vec::new());
    let (mut milestone, mut deadline) = (0, Instant::now());
    let (mut synced, mut syncing) = (received, JoinSet::new());
    while received < length {
        if received >= milestone {
            (milestone, deadline) = (received + LEAST_PROGRESS, Instant::now() + STALL);
        }
        let room = usize::try_from(length - received).unwrap_or(usize::MAX);
        let Ok(Ok(Some(chunk))) = timeout_at(deadline.into(), stream.read_chunk(room, true)).await
        else {
            return blocking(move || file.write_all(&piece)).await.map(|()| Download::Interrupted);
        };
        received += chunk.bytes.len() as u64;
        piece.extend_from_slice(&chunk.bytes);
        let is_due = reported.elapsed() >= BETWEEN_REPORTS;
        if is_due || piece.len() >= PIECE_BYTES || received == length {
            (file, piece) =
                blocking(move || file.write_all(&piece).map(|()| (file, piece))).await?;
            piece.clear();
        }
        syncing.try_join_next().transpose()?.transpose()?;
        if received >= synced + SYNC_BYTES && syncing.is_empty() {
            let file = file.try_clone()?;
            syncing.spawn_blocking(move || file.sync_data());
            synced = received;
        }
        if is_due {
            shared
                .reporter
                .report(Event::Download { file: id, news: Download::Progress(received) })
                .await;
            reported = Instant::now();
        }
    }
    // The disk reports a failure only once, to whichever sync is first.
    syncing.join_next().await.transpose()?.transpose()?;
    let store = shared.files.clone();
    Ok(match blocking(move || store.complete(id)).await? {
        true => Download::Whole,
        // The part that was wrong may have been someone else's.
        false if resumed_at > 0 => Download::Interrupted,
        false => Download::Refused,
    })
}

async fn ask(
    connection: &Connection,
    id: FileId,
    offset: u64,
) -> Result<(RecvStream, u64), Download> {
    let (mut request, mut stream) =
        connection.open_bi().await.map_err(|_| Download::Interrupted)?;
    // If the peer has refused already, its answer says so.
    let _ = request.write_all(&[&id.as_bytes()[..], &offset.to_be_bytes()].concat()).await;
    let mut length = [0; 8];
    match stream.read_exact(&mut length).await {
        Ok(()) => Ok((stream, u64::from_be_bytes(length))),
        Err(ReadExactError::ReadError(ReadError::ConnectionLost(_))) => Err(Download::Interrupted),
        Err(_) => Err(Download::Refused),
    }
}
