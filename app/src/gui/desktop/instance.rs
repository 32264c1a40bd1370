//! One window for each profile. A second start hands its link to the first, and ends.

use std::fs::{File, TryLockError};
use std::io::{self, Read, Write};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use iced::futures::channel::mpsc::UnboundedSender;

use super::Summons;
use crate::api::Error;
use crate::gui::screen::Route;
use crate::ipc::socket::{self, BlockingListener, BlockingStream};

const SOCKET: &str = "window.sock";
const LOCK: &str = "window.lock";
const LONGEST_LINK: u64 = 64 << 10;
/// How long the first may take to answer, or to finish quitting.
const PATIENCE: Duration = Duration::from_secs(30);
const BETWEEN_TRIES: Duration = Duration::from_millis(50);

/// Being the profile's window, for as long as this is kept.
pub(in crate::gui) struct Claim {
    _lock: File,
}

/// Makes this process the profile's window, unless another is. That one is then brought to the front
/// with `link`, unless we `are_quiet`.
pub(in crate::gui) fn claim(
    home: &Path,
    link: Option<&str>,
    are_quiet: bool,
    summons: UnboundedSender<Summons>,
) -> Result<Option<Claim>, Error> {
    let folder = socket::folder(home)?;
    let failed = Error::io(format!("use {}", folder.display()));
    let lock =
        File::options().create(true).append(true).open(folder.join(LOCK)).map_err(&failed)?;
    socket::make_private(&folder.join(LOCK)).map_err(&failed)?;
    let began = Instant::now();
    while began.elapsed() < PATIENCE {
        match lock.try_lock() {
            Ok(()) => {
                let _ = std::fs::remove_file(folder.join(SOCKET));
                let listener = socket::short_path(home, SOCKET).and_then(|(path, _dir)| {
                    BlockingListener::bind(&path)
                        .and_then(|it| socket::make_private(&path).map(|()| it))
                });
                let listener = listener.map_err(&failed)?;
                thread::spawn(move || {
                    listener.incoming().flatten().for_each(|it| _ = answer(it, &summons))
                });
                return Ok(Some(Claim { _lock: lock }));
            }
            Err(TryLockError::WouldBlock) if are_quiet || call(home, link).is_ok() => {
                return Ok(None);
            }
            Err(TryLockError::WouldBlock) => thread::sleep(BETWEEN_TRIES),
            Err(TryLockError::Error(cause)) => return Err(failed(cause)),
        }
    }
    Err(Error::new(
        cordial_storage::BUSY,
        "Cordial is already open on this profile, and does not answer",
    ))
}

fn call(home: &Path, link: Option<&str>) -> io::Result<()> {
    let (path, _dir) = socket::short_path(home, SOCKET)?;
    let mut stream = BlockingStream::connect(path)?;
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.write_all(link.unwrap_or_default().as_bytes())?;
    stream.shutdown(std::net::Shutdown::Write)?;
    stream.read_exact(&mut [0])
}

/// A window that is quitting does not answer, so the caller waits and takes its place.
fn answer(mut stream: BlockingStream, summons: &UnboundedSender<Summons>) -> io::Result<()> {
    let mut link = String::new();
    stream.set_read_timeout(Some(PATIENCE))?;
    (&stream).take(LONGEST_LINK).read_to_string(&mut link)?;
    let route = (!link.is_empty()).then_some(Route::People(Some(link)));
    summons.unbounded_send(Summons::Show(route)).map_err(io::Error::other)?;
    stream.write_all(&[0])
}
