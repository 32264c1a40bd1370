//! A profile folder that this process has to itself.

use std::fs::{File, TryLockError};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cordial_core::store::FORMAT_VERSION;

use crate::new_store::{self, NewStore};
use crate::{Error, SledStore, file, key, privacy, room};

const LOCK: &str = "lock";
const FORMAT: &str = "format";
pub(crate) const STORE: &str = "store";
const LISTEN: &str = "listen";

/// A locked profile folder. The lock ends with the last clone, or with the process.
#[derive(Clone, Debug)]
pub struct Folder {
    path: PathBuf,
    _lock: Arc<File>,
}

impl Folder {
    /// Whether someone has made a profile at `path`, be it whole or not.
    pub fn exists(path: &Path) -> bool {
        [key::FILE, STORE, FORMAT].iter().any(|name| path.join(name).exists())
    }

    /// Locks the folder at `path`, creating it if need be, unless another process holds it.
    pub fn try_lock(path: &Path) -> Result<Option<Self>, Error> {
        file::create_private_dir(path)?;
        let lock_path = path.join(LOCK);
        let lock = file::private().append(true).open(&lock_path).map_err(Error::io(&lock_path))?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(error)) => return Err(Error::io(&lock_path)(error)),
        }
        let folder = Self { path: path.to_owned(), _lock: Arc::new(lock) };
        folder.version()?;
        privacy::close_profile(path);
        new_store::clear_up(&folder)?;
        Ok(Some(folder))
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether it has, or once had, a store.
    pub fn has_store(&self) -> bool {
        [STORE, FORMAT].iter().any(|name| self.path.join(name).exists())
    }

    /// Whether the disk has room to go on writing. If not, a little has just been made, which is
    /// enough to open the store and keep a draft.
    pub fn has_room(&self) -> bool {
        room::keep(&self.path)
    }

    /// Whether so many `bytes` more would still leave room.
    pub fn fits(&self, bytes: u64) -> bool {
        room::fits(&self.path, bytes)
    }

    /// Opens the store, which is created if there never was one.
    pub fn open_store(&self) -> Result<SledStore, Error> {
        self.has_room();
        if !self.has_store() {
            NewStore::create(self)?.install()?;
        }
        if self.version()? != Some(FORMAT_VERSION) {
            return Err(Error::damaged("its format file is missing, or holds no known version"));
        }
        SledStore::open(self.clone(), &self.path.join(STORE))
    }

    /// Opening sled writes to it, so the version is kept where it can be read without that.
    pub(crate) fn version(&self) -> Result<Option<u32>, Error> {
        match self.read_line(FORMAT)?.and_then(|line| line.parse().ok()) {
            Some(version) if version > FORMAT_VERSION => Err(Error::Newer(self.path.clone())),
            version => Ok(version),
        }
    }

    pub(crate) fn mark_version(&self) -> Result<(), Error> {
        file::write(&self.path, FORMAT, format!("{FORMAT_VERSION}\n").as_bytes())
    }

    /// The address that a node last listened on, or that invites have promised.
    pub fn last_address(&self) -> Result<Option<SocketAddr>, Error> {
        Ok(self.read_line(LISTEN)?.and_then(|line| line.parse().ok()))
    }

    /// Keeps `address` for [`Self::last_address`].
    pub fn remember_address(&self, address: SocketAddr) -> Result<(), Error> {
        if self.last_address()? == Some(address) {
            return Ok(());
        }
        file::write(&self.path, LISTEN, format!("{address}\n").as_bytes())
    }

    fn read_line(&self, name: &str) -> Result<Option<String>, Error> {
        let bytes = file::read(&self.path.join(name))?;
        Ok(bytes.map(|bytes| String::from_utf8_lossy(&bytes).trim().to_owned()))
    }
}
