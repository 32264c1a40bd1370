//! Making a store beside a profile's own, and putting it in that one's place. A crash at any point
//! leaves the old store, or one that the next process to lock the folder finishes putting in.

use std::path::PathBuf;
use std::{fs, io};

use cordial_core::store::Store;
use tempfile::TempDir;

use crate::folder::STORE;
use crate::{Error, Folder, SledStore, file, sled_store};

/// What is still being made, and is erased after a crash.
const SCRATCH: &str = "store.scratch-";
/// A whole store that has yet to be put in.
const READY: &str = "store.ready";
/// A store that has been replaced. It may hold what no friend has, so erasing it is for its owner.
const DAMAGED: &str = "damaged-store-";

/// Dropping it leaves nothing.
pub(crate) struct NewStore {
    pub(crate) store: SledStore,
    dir: TempDir,
    pub(crate) folder: Folder,
}

pub(crate) fn scratch(folder: &Folder) -> Result<TempDir, Error> {
    let dir = TempDir::with_prefix_in(SCRATCH, folder.path()).map_err(Error::io(folder.path()))?;
    crate::privacy::close(dir.path());
    Ok(dir)
}

impl NewStore {
    pub(crate) fn create(folder: &Folder) -> Result<Self, Error> {
        let dir = scratch(folder)?;
        let store = SledStore::open_or_create(folder.clone(), dir.path())?;
        Ok(Self { store, dir, folder: folder.clone() })
    }

    /// Makes it the profile's store, and says where the one before it now is. That must be closed.
    pub(crate) fn install(mut self) -> Result<Option<PathBuf>, Error> {
        self.store.flush()?;
        let Self { store, dir, folder } = self;
        drop(store);
        let finish = || {
            sled_store::wait_until_closed(dir.path())?;
            file::list(dir.path())?.iter().try_for_each(|path| file::sync(path))?;
            file::sync(dir.path())?;
            fs::rename(dir.path(), folder.path().join(READY))
        };
        finish().map_err(Error::io(folder.path()))?;
        put_in(&folder).inspect_err(|_| {
            // The old store goes on being written, so this one must not be put in later.
            if folder.path().join(STORE).exists() {
                let _ = fs::remove_dir_all(folder.path().join(READY));
            }
        })
    }
}

impl Folder {
    /// Whether a store has been set aside by a repair, and not yet deleted. Until then, a file that
    /// nothing needs may belong to a message that has yet to come back.
    pub fn is_mending(&self) -> bool {
        let is_aside = |path: &PathBuf| {
            path.file_name().is_some_and(|it| it.to_string_lossy().starts_with(DAMAGED))
        };
        file::list(self.path()).map_or(true, |paths| paths.iter().any(is_aside))
    }
}

/// Finishes or erases what a process that was killed has left.
pub(crate) fn clear_up(folder: &Folder) -> Result<(), Error> {
    for path in file::list(folder.path()).map_err(Error::io(folder.path()))? {
        match path.file_name().and_then(|name| name.to_str()) {
            Some(READY) => _ = put_in(folder)?,
            Some(name) if name.starts_with(SCRATCH) => _ = fs::remove_dir_all(path),
            _ => {}
        }
    }
    Ok(())
}

fn put_in(folder: &Folder) -> Result<Option<PathBuf>, Error> {
    let (home, store) = (folder.path(), folder.path().join(STORE));
    let mut places = (1..u32::MAX).map(|number| home.join(format!("{DAMAGED}{number}")));
    let aside = places.find(|place| !place.exists()).filter(|_| store.exists());
    file::sync(home).map_err(Error::io(home))?;
    folder.mark_version()?;
    let swap = || -> io::Result<()> {
        if let Some(aside) = &aside {
            sled_store::wait_until_closed(&store)?;
            fs::rename(&store, aside)?;
        }
        fs::rename(home.join(READY), &store)?;
        file::sync(home)
    };
    swap().map_err(Error::io(home)).map(|()| aside)
}
