//! Checking a profile's store and files, and repairing them.

use std::path::{Path, PathBuf};
use std::{fs, io};

use cordial_core::store::{MemoryStore, Store, StoreError};
use cordial_core::{AgentId, Engine, Env, FileId, Findings, Identity, Now};
use rand::CryptoRng;
use tempfile::TempDir;

use crate::folder::STORE;
use crate::new_store::{self, NewStore};
use crate::{Error, Files, Folder, SledStore, Snapshot, file};

/// What a check has found, and the store that it has made of all that is sound.
pub struct Inspection {
    /// What is wrong with the store.
    pub findings: Findings,
    /// The attachments and pictures that no longer match their hash.
    pub damaged_files: Vec<FileId>,
    rebuilt: NewStore,
}

/// As much of a store as can be read, and what stood in the way of the rest.
struct Remains {
    store: Box<dyn Store>,
    fault: Option<String>,
    _copy: Option<TempDir>,
}

impl Folder {
    /// Verifies every block, index and file. If the store is open, it takes a snapshot of it.
    pub fn check(
        &self,
        identity: &Identity,
        open: Option<Snapshot>,
        (now, rng): (Now, &mut dyn CryptoRng),
    ) -> Result<Inspection, Error> {
        let old = match open {
            Some(snapshot) => Remains { store: Box::new(snapshot), fault: None, _copy: None },
            None => self.remains()?,
        };
        let (mut rebuilt, env) = (NewStore::create(self)?, Env { store: &*old.store, now, rng });
        let mut findings = cordial_core::rebuild(identity, env, &mut rebuilt.store)?;
        findings.faults.extend(old.fault);
        let damaged_files = Files::of(self.path()).damaged().map_err(Error::io(self.path()))?;
        Ok(Inspection { findings, damaged_files, rebuilt })
    }

    /// Whose store this is, if that can be read.
    pub fn owner(&self) -> Result<Option<AgentId>, Error> {
        Ok(Engine::owner(&*self.remains()?.store).unwrap_or_default())
    }

    fn remains(&self) -> Result<Remains, Error> {
        let fault = match self.open_store() {
            Ok(store) => {
                return Ok(Remains { store: Box::new(store.snapshot()), fault: None, _copy: None });
            }
            Err(Error::Store(StoreError::Damaged(fault))) => Some(fault),
            Err(error) => return Err(error),
        };
        let (path, copy) = (self.path().join(STORE), new_store::scratch(self)?);
        let opened = SledStore::open(self.clone(), &path).or_else(|_| {
            copy_log(&path, copy.path()).map_err(Error::io(copy.path()))?;
            SledStore::open(self.clone(), copy.path())
        });
        let store: Box<dyn Store> = match opened {
            Ok(store) => Box::new(store.snapshot()),
            Err(Error::Store(StoreError::Damaged(_))) => Box::new(MemoryStore::default()),
            Err(error) => return Err(error),
        };
        Ok(Remains { store, fault, _copy: Some(copy) })
    }
}

/// sled can do without its settings and its snapshot, and make both again from the log.
fn copy_log(store: &Path, copy: &Path) -> io::Result<()> {
    fs::create_dir(copy.join("blobs"))?;
    for path in file::list(&store.join("blobs"))?.into_iter().chain([store.join("db")]) {
        let name = path.strip_prefix(store).map_err(io::Error::other)?;
        file::ignore_absence(fs::copy(&path, copy.join(name)).map(drop))?;
    }
    Ok(())
}

impl Inspection {
    /// Puts the sound store in place of one with faults, and says where that now is. It must be
    /// closed, and must not have been written since it was checked.
    pub fn replace_store(self) -> Result<Option<PathBuf>, Error> {
        if self.findings.faults.is_empty() {
            return Ok(None);
        }
        // Even a store that is gone leaves a mark of the repair.
        file::create_private_dir(&self.rebuilt.folder.path().join(STORE))?;
        self.rebuilt.install()
    }
}
