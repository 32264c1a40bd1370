//! The socket itself: a Unix socket, in a folder that only the profile's owner can enter.
//!
//! No other code depends on Unix sockets directly, so a port to Windows would replace this file.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
#[cfg(feature = "gui")]
pub(crate) use std::os::unix::net::{
    UnixListener as BlockingListener, UnixStream as BlockingStream,
};
use std::path::{Path, PathBuf};

use cordial_storage::Folder;
pub(super) use tokio::net::{UnixListener as Listener, UnixStream as Stream};

use crate::calls::Error;

const DIR: &str = "run";
const NAME: &str = "node.sock";
/// The limit on a socket's path differs between systems, and is a little above this on all of them.
const LONGEST_SOCKET_PATH: usize = 100;

/// The folder that sockets are in, which is made if need be.
pub(crate) fn folder(home: &Path) -> Result<PathBuf, Error> {
    let folder = home.join(DIR);
    cordial_storage::create_private_dir(&folder)?;
    Ok(folder)
}

/// Binds the node's socket. Only the holder of the folder's lock may do so, so any existing socket
/// was left by a crash and is removed.
pub(super) fn listen(folder: &Folder) -> Result<Listener, Error> {
    self::folder(folder.path())?;
    remove(folder.path());
    let bind = short_path(folder.path(), NAME).and_then(|(path, _dir)| {
        let listener = Listener::bind(&path)?;
        make_private(&path).map(|()| listener)
    });
    bind.map_err(Error::io(format!("create a socket in {}", folder.path().display())))
}

/// Restricts a socket or its lock file to its owner, in case other users ever get into its folder.
pub(crate) fn make_private(socket: &Path) -> io::Result<()> {
    fs::set_permissions(socket, std::os::unix::fs::PermissionsExt::from_mode(0o600))
}

pub(super) async fn connect(home: &Path) -> io::Result<Stream> {
    let (path, _dir) = short_path(home, NAME)?;
    Stream::connect(path).await
}

pub(super) fn remove(home: &Path) {
    let _ = fs::remove_file(home.join(DIR).join(NAME));
}

/// Returns a path to the socket `name` that fits in a socket address, however long the profile's
/// path is. The path is valid only while the returned directory handle stays open.
pub(crate) fn short_path(home: &Path, name: &str) -> io::Result<(PathBuf, File)> {
    let dir = File::open(home.join(DIR))?;
    let mut path = home.join(DIR).join(name);
    if cfg!(target_os = "linux") && path.as_os_str().len() > LONGEST_SOCKET_PATH {
        path = format!("/proc/self/fd/{}/{name}", dir.as_raw_fd()).into();
    }
    Ok((path, dir))
}
