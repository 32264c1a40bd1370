//! A profile's key: its passphrase, its recovery phrase, and restoring from that phrase. None of
//! this passes through a node, so a running node never reveals the key to a client.

use std::path::Path;

use cordial_core::{AgentId, Identity};
use cordial_storage::{Folder, KeyFile, Passphrase};
use zeroize::Zeroizing;

use super::home::{Holder, Home};
use crate::api::{Error, Id, Preferences};
use crate::blocking;
use crate::calls::Failure;

impl Home {
    /// The same profile, with the passphrase that opens its key, or that a new key is to be locked
    /// with.
    pub fn with_passphrase(self, passphrase: &str) -> Self {
        Self { passphrase: Some(Passphrase::new(passphrase)), ..self.without_passphrase() }
    }

    /// The same profile, with any passphrase that was tried forgotten.
    pub(crate) fn without_passphrase(self) -> Self {
        Self::new(self.path(), self.listen)
    }

    /// Whether its key is under a passphrase.
    pub fn is_locked(&self) -> bool {
        self.key().is_locked()
    }

    /// Fails unless the passphrase opens the key. The identity is cached for starting a node later.
    pub(crate) async fn unlock(&self) -> Result<(), Error> {
        let home = self.clone();
        blocking(move || home.read_key().map(drop)).await
    }

    /// The 24 words that [`Self::restore`] takes. Anyone who has them can act as this person.
    pub async fn phrase(&self) -> Result<Zeroizing<String>, Error> {
        self.require_profile()?;
        let home = self.clone();
        blocking(move || Ok(home.key().read(home.passphrase.as_ref())?.phrase())).await
    }

    /// Locks the key with another passphrase, or with none.
    pub async fn change_passphrase(&self, new: Option<&str>) -> Result<Id, Error> {
        self.require_profile()?;
        let (home, new) = (self.clone(), new.map(Passphrase::new));
        blocking(move || {
            let identity = home.key().read(home.passphrase.as_ref())?;
            home.key().write(&identity, new.as_ref(), &mut rand::rng())?;
            Ok(Id::of(identity.id()))
        })
        .await
    }

    /// Restores the identity that `phrase` encodes into an empty profile folder, together with the
    /// contents of `backup`, if given.
    ///
    /// If the folder already holds the same person's profile, this replaces its key file when that
    /// is lost, wrong, damaged, or locked with a forgotten passphrase. A backup also replaces its
    /// store, when that is damaged or has been repaired. The old store is set aside, as in a
    /// repair.
    pub async fn restore(&self, phrase: &str, backup: Option<&Path>) -> Result<Id, Error> {
        let identity = Identity::from_phrase(phrase).map_err(cordial_core::Error::from)?;
        let (home, backup) = (self.clone(), backup.map(Path::to_owned));
        let Holder::Us(folder) = self.holder().await? else { return Err(self.in_use()) };
        blocking(move || {
            if home.required_owner(&folder, backup.is_some())?.is_some_and(|it| it != identity.id())
            {
                return Err(home.taken(Failure::HoldsAnotherProfile));
            }
            let write = || home.key().write(&identity, home.passphrase.as_ref(), &mut rand::rng());
            let keeps_key = folder.has_store() && home.key().owner().ok() == Some(identity.id());
            match backup {
                Some(backup) if keeps_key => folder.restore(&backup, &identity, || Ok(()))?,
                Some(backup) => folder.restore(&backup, &identity, write)?,
                None => write()?,
            }
            let preferences = Preferences::load(home.path());
            Preferences { phrase_reminder: false, ..preferences }.save(home.path())?;
            Ok(Id::of(identity.id()))
        })
        .await
    }

    /// Fails if [`Self::restore`] would, whatever the phrase.
    pub(crate) async fn can_restore(&self, from_backup: bool) -> Result<(), Error> {
        if !Folder::exists(self.path()) {
            return Ok(());
        }
        let Holder::Us(folder) = self.holder().await? else { return Err(self.in_use()) };
        let home = self.clone();
        blocking(move || home.required_owner(&folder, from_backup).map(drop)).await
    }

    /// Returns the only agent whose phrase may be restored into `folder`, or `None` if any may.
    /// Fails if the folder holds a profile that needs no restoring.
    fn required_owner(&self, folder: &Folder, from_backup: bool) -> Result<Option<AgentId>, Error> {
        let key = self.key();
        let key_owner = match key.owner() {
            Err(cordial_storage::Error::DamagedKey(_) | cordial_storage::Error::MissingKey(_)) => {
                None
            }
            owner => Some(owner?),
        };
        if !folder.has_store() {
            return Ok(key_owner);
        }
        // The key file may have been taken from another profile.
        let owner = folder.owner()?.or(key_owner);
        let is_needed = match from_backup {
            true => folder.has_set_aside_store() || folder.is_damaged(),
            false => key_owner.is_none() || key_owner != owner || key.is_locked(),
        };
        if is_needed { Ok(owner) } else { Err(self.taken(Failure::HoldsAProfile)) }
    }

    fn taken(&self, by: fn(std::path::PathBuf) -> Failure) -> Error {
        Error::from(by(self.path().into())).advising("; name an empty folder with --home")
    }

    fn in_use(&self) -> Error {
        Error::from(Failure::ProfileInUse(self.path().into()))
            .advising(", or name an empty folder with --home")
    }

    /// The identity of the profile in `folder`. An empty folder gets a new one.
    pub(super) fn identity(&self, folder: &Folder) -> Result<Identity, Error> {
        let (key, passphrase) = (self.key(), self.passphrase.as_ref());
        if !Folder::exists(folder.path()) {
            key.write(&Identity::generate(&mut rand::rng()), passphrase, &mut rand::rng())?;
        }
        let owner = key.owner()?;
        match self.identity.get().filter(|known| known.id() == owner) {
            Some(identity) => Ok(identity.clone()),
            None => self.read_key(),
        }
    }

    fn read_key(&self) -> Result<Identity, Error> {
        let identity = self.key().read(self.passphrase.as_ref())?;
        let _ = self.identity.set(identity.clone());
        Ok(identity)
    }

    fn key(&self) -> KeyFile {
        KeyFile::of(self.path())
    }
}
