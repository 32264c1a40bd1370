//! A profile's key: its passphrase, its recovery phrase, and restoring from that. None of it passes
//! through a node, so a running one gives nobody the key.

use std::path::Path;

use cordial_core::{AgentId, Identity};
use cordial_storage::{Folder, KeyFile, Passphrase};
use zeroize::Zeroizing;

use super::home::{Holder, Home};
use crate::api::{Error, Id, Preferences};
use crate::blocking;

impl Home {
    /// The same profile, with the passphrase that opens its key, or that a new key is to be locked with.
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

    /// Fails unless its passphrase opens the key, which is then kept for a node.
    pub(crate) async fn unlock(&self) -> Result<(), Error> {
        let home = self.clone();
        blocking(move || home.read_key().map(drop)).await
    }

    /// The 24 words that [`Self::restore`] takes. Whoever has them is this person.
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

    /// Makes this empty profile the one that `phrase` spells, with all that a `backup` holds.
    ///
    /// It also replaces the same profile's key file, if that is lost, wrong, damaged, or locked with a
    /// forgotten passphrase. A backup also replaces its store, if that is damaged or has been repaired.
    /// That store is set aside, as by a repair.
    pub async fn restore(&self, phrase: &str, backup: Option<&Path>) -> Result<Id, Error> {
        let identity = Identity::from_phrase(phrase).map_err(cordial_core::Error::from)?;
        let (home, backup) = (self.clone(), backup.map(Path::to_owned));
        let Holder::Us(folder) = self.holder().await? else { return Err(self.in_use()) };
        blocking(move || {
            if home.restorer(&folder, backup.is_some())?.is_some_and(|it| it != identity.id()) {
                return Err(home.holds("another profile than that phrase is for"));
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
        blocking(move || home.restorer(&folder, from_backup).map(drop)).await
    }

    /// Who alone may restore into `folder`, unless anyone may. It fails if there is nothing to restore.
    fn restorer(&self, folder: &Folder, from_backup: bool) -> Result<Option<AgentId>, Error> {
        let key = self.key();
        let keys = match key.owner() {
            Err(cordial_storage::Error::Key { .. }) => None,
            owner => Some(owner?),
        };
        if !folder.has_store() {
            return Ok(keys);
        }
        // The key file may have been taken from another profile.
        let owner = folder.owner()?.or(keys);
        let is_needed = match from_backup {
            true => folder.is_mending() || folder.is_damaged(),
            false => keys.is_none() || keys != owner || key.is_locked(),
        };
        if is_needed { Ok(owner) } else { Err(self.holds("a profile already")) }
    }

    fn holds(&self, what: &str) -> Error {
        Error::new("profile-exists", format_args!("{} holds {what}", self.path().display()))
            .advising("; name an empty folder with --home")
    }

    fn in_use(&self) -> Error {
        let message = format!("Cordial is running on {}; quit it first", self.path().display());
        Error::new("profile-exists", message).advising(", or name an empty folder with --home")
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
