//! A profile folder that this process has to itself.

mod compaction;
mod entries;
pub(crate) mod new_store;
mod set_aside;
mod upgrade;

use std::net::SocketAddr;
use std::path::Path;

use cordial_core::store::{Damage, FORMAT_VERSION};

pub use self::compaction::Compaction;
use self::new_store::NewStore;
pub use self::set_aside::SetAside;
use crate::lock::Lock;
use crate::{Error, SledStore, file, key, room, version};

pub(crate) const STORE: &str = "store";
const LISTEN: &str = "listen";

/// A locked profile folder. The lock ends with the last clone, or with the process.
#[derive(Clone, Debug)]
pub struct Folder {
    lock: Lock,
}

impl Folder {
    /// Whether a profile, complete or not, has been made at `path`.
    pub fn exists(path: &Path) -> bool {
        [key::FILE, STORE, version::FILE].iter().any(|name| path.join(name).exists())
    }

    /// Whether the profile at `path` was last written by an earlier version of the program.
    pub fn is_of_an_earlier_version(path: &Path) -> Result<bool, Error> {
        Ok(version::of(path)?.is_some_and(|version| version < FORMAT_VERSION))
    }

    /// Locks the folder at `path`, creating it if need be, unless another process holds it.
    pub fn try_lock(path: &Path) -> Result<Option<Self>, Error> {
        file::create_private_dir(path)?;
        let Some(lock) = Lock::try_take(path)? else { return Ok(None) };
        let folder = Self { lock };
        version::of(folder.path())?;
        entries::restrict_profile(path);
        new_store::clear_up(&folder)?;
        Ok(Some(folder))
    }

    /// Where the folder is.
    pub fn path(&self) -> &Path {
        self.lock.folder()
    }

    /// Whether the folder has, or once had, a store.
    pub fn has_store(&self) -> bool {
        Self::has_store_at(self.path())
    }

    /// Like [`Self::has_store`], for a folder that need not be locked.
    pub fn has_store_at(path: &Path) -> bool {
        [STORE, version::FILE].iter().any(|name| path.join(name).exists())
    }

    /// Whether the disk has room to go on writing. If not, this frees the reserve, which makes
    /// enough room to open the store and save a draft.
    pub fn has_room(&self) -> bool {
        room::keep(self.path())
    }

    /// Whether writing `bytes` more would still leave enough free space.
    pub fn fits(&self, bytes: u64) -> bool {
        room::fits(self.path(), bytes)
    }

    /// Opens the store as it is, and creates it if there never was one. It may need an
    /// [`Self::upgrade`].
    pub fn open_store(&self) -> Result<SledStore, Error> {
        self.has_room();
        if !self.has_store() {
            NewStore::create(self)?.install()?;
        }
        if version::of(self.path())?.is_none_or(|version| version == 0) {
            return Err(Error::damaged(Damage::Version));
        }
        SledStore::open(self.lock.clone(), &self.path().join(STORE))
    }

    /// Opens the store after an attempt to replace it. If that has failed half way, this completes it.
    pub fn reopen_store(&self) -> Result<SledStore, Error> {
        new_store::finish_swap(self)?;
        self.open_store()
    }

    /// The address that a node last listened on, or that invites have promised.
    pub fn last_address(&self) -> Result<Option<SocketAddr>, Error> {
        file::read_value(&self.path().join(LISTEN))
    }

    /// Keeps `address` for [`Self::last_address`].
    pub fn remember_address(&self, address: SocketAddr) -> Result<(), Error> {
        if self.last_address()? == Some(address) {
            return Ok(());
        }
        file::write(self.path(), LISTEN, format!("{address}\n").as_bytes())
    }
}
