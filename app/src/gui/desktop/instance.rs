//! Keeps each profile to one window. A second process hands its invite link to the first, and
//! exits.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Write};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use iced::futures::channel::mpsc::UnboundedSender;

use super::DesktopRequest;
use crate::api::Error;
use crate::calls::Failure;
use crate::ipc::socket::{self, BlockingListener, BlockingStream};

const SOCKET: &str = "window.sock";
const LOCK: &str = "window.lock";
const LONGEST_LINK: u64 = 64 << 10;
/// How long the first process may take to answer, or to finish quitting.
const TIMEOUT: Duration = Duration::from_secs(30);
const RETRY_INTERVAL: Duration = Duration::from_millis(50);

/// This process owns the profile's window until the claim is dropped.
pub(in crate::gui) struct Claim {
    _lock: File,
}

/// Claims the profile's window for this process. If another process has it, returns `None`, after
/// asking that process to come to the front and open `link` unless `is_hidden`.
pub(in crate::gui) fn claim(
    home: &Path,
    link: Option<&str>,
    is_hidden: bool,
    requests: UnboundedSender<DesktopRequest>,
) -> Result<Option<Claim>, Error> {
    let folder = socket::folder(home)?;
    let failed = Error::io(format!("use {}", folder.display()));
    let lock =
        File::options().create(true).append(true).open(folder.join(LOCK)).map_err(&failed)?;
    socket::make_private(&folder.join(LOCK)).map_err(&failed)?;
    let began = Instant::now();
    while began.elapsed() < TIMEOUT {
        match lock.try_lock() {
            Ok(()) => {
                let _ = std::fs::remove_file(folder.join(SOCKET));
                let listener = socket::short_path(home, SOCKET).and_then(|(path, _dir)| {
                    BlockingListener::bind(&path)
                        .and_then(|it| socket::make_private(&path).map(|()| it))
                });
                let listener = listener.map_err(&failed)?;
                thread::spawn(move || {
                    listener.incoming().flatten().for_each(|it| _ = answer(it, &requests))
                });
                return Ok(Some(Claim { _lock: lock }));
            }
            Err(TryLockError::WouldBlock) if is_hidden || call(home, link).is_ok() => {
                return Ok(None);
            }
            Err(TryLockError::WouldBlock) => thread::sleep(RETRY_INTERVAL),
            Err(TryLockError::Error(cause)) => return Err(failed(cause)),
        }
    }
    Err(Failure::WindowBusy.into())
}

fn call(home: &Path, link: Option<&str>) -> io::Result<()> {
    let (path, _dir) = socket::short_path(home, SOCKET)?;
    let mut stream = BlockingStream::connect(path)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.write_all(link.unwrap_or_default().as_bytes())?;
    stream.shutdown(std::net::Shutdown::Write)?;
    stream.read_exact(&mut [0])
}

/// Handles a call from a second process. If this process is quitting, it sends no reply, so the
/// caller waits and then takes its place.
fn answer(
    mut stream: BlockingStream,
    requests: &UnboundedSender<DesktopRequest>,
) -> io::Result<()> {
    let mut link = String::new();
    stream.set_read_timeout(Some(TIMEOUT))?;
    (&stream).take(LONGEST_LINK).read_to_string(&mut link)?;
    let request =
        if link.is_empty() { DesktopRequest::Show(None) } else { DesktopRequest::Open(link) };
    requests.unbounded_send(request).map_err(io::Error::other)?;
    stream.write_all(&[0])
}
