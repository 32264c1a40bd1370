//! A profile folder that this process has to itself.

use std::fs::{File, TryLockError};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cordial_core::Identity;
use cordial_core::store::FORMAT_VERSION;

use crate::{Error, SledStore, file, key};

const LOCK: &str = "lock";
const FORMAT: &str = "format";
const STORE: &str = "store";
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
        path.join(key::FILE).exists() || path.join(STORE).exists()
    }

    /// Locks the folder at `path`, creating it if need be, unless another process holds it.
    pub fn try_lock(path: &Path) -> Result<Option<Self>, Error> {
        file::create_private_dir(path)?;
        let lock_path = path.join(LOCK);
        let lock = File::options()
            .create(true)
            .append(true)
            .open(&lock_path)
            .map_err(Error::io(&lock_path))?;
        match lock.try_lock() {
            Ok(()) => Ok(Some(Self { path: path.to_owned(), _lock: Arc::new(lock) })),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(Error::io(&lock_path)(error)),
        }
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The folder's identity. An empty folder gets the one that `generate` makes.
    pub fn identity_or(&self, generate: impl FnOnce() -> Identity) -> Result<Identity, Error> {
        if let Some(identity) = key::read(&self.path)? {
            return Ok(identity);
        }
        if self.path.join(STORE).exists() {
            return Err(Error::damaged(&self.path, "it has a store but no key file"));
        }
        let identity = generate();
        key::write(&self.path, &identity)?;
        Ok(identity)
    }

    /// Opens the store, which is created if there is none.
    pub fn open_store(&self) -> Result<SledStore, Error> {
        // Opening sled writes to it, so the version is kept where it can be read without that.
        let path = self.path.join(FORMAT);
        match self.read_line(FORMAT)?.map(|line| line.parse::<u32>()) {
            None => file::write(&self.path, FORMAT, format!("{FORMAT_VERSION}\n").as_bytes())?,
            Some(Ok(FORMAT_VERSION)) => {}
            Some(Ok(version)) if version > FORMAT_VERSION => return Err(Error::Newer(path)),
            Some(_) => return Err(Error::damaged(&path, "it holds no known version")),
        }
        SledStore::open(self.clone(), &self.path.join(STORE))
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
