//! A profile's key: its passphrase, its recovery phrase, and restoring from that. None of it passes
//! through a node, so a running one gives nobody the key.

use std::path::Path;

use cordial_core::Identity;
use cordial_storage::{Folder, KeyFile, Passphrase};
use zeroize::Zeroizing;

use super::session::{Holder, Home};
use crate::api::{Error, Id, Preferences};
use crate::blocking;

impl Home {
    /// The same profile, with the passphrase that opens its key, or that a new key is to be locked with.
    pub fn with_passphrase(self, passphrase: &str) -> Self {
        Self { passphrase: Some(Passphrase::new(passphrase)), ..self.without_passphrase() }
    }

    /// The same profile, with any passphrase that was tried forgotten.
    pub fn without_passphrase(self) -> Self {
        Self::new(self.path(), self.listen)
    }

    /// Whether its key is under a passphrase.
    pub fn is_locked(&self) -> bool {
        self.key().is_locked()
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
    /// Without a backup it also replaces the same profile's key file, if that is lost, wrong, damaged, or
    /// locked with a forgotten passphrase.
    pub async fn restore(&self, phrase: &str, backup: Option<&Path>) -> Result<Id, Error> {
        let identity = Identity::from_phrase(phrase).map_err(cordial_core::Error::from)?;
        let (home, backup) = (self.clone(), backup.map(Path::to_owned));
        let Holder::Us(folder) = self.holder().await? else { return Err(self.taken()) };
        blocking(move || {
            home.make_way(&folder, &identity, backup.is_some())?;
            let write = || home.key().write(&identity, home.passphrase.as_ref(), &mut rand::rng());
            match backup {
                Some(backup) => folder.restore(&backup, &identity, write)?,
                None => write()?,
            }
            let preferences = Preferences::load(home.path());
            Preferences { phrase_reminder: false, ..preferences }.save(home.path())?;
            Ok(Id::of(identity.id()))
        })
        .await
    }

    /// Fails if restoring `identity` would take the place of anything.
    fn make_way(
        &self,
        folder: &Folder,
        identity: &Identity,
        needs_room: bool,
    ) -> Result<(), Error> {
        let (key, has_store) = (self.key(), folder.has_store());
        let owner = match key.owner() {
            Ok(owner) if has_store => match folder.owner()?.unwrap_or(owner) {
                same if same == owner && !key.is_locked() => return Err(self.taken()),
                // The key file may have been taken from another profile.
                stores => Some(stores),
            },
            Ok(owner) => Some(owner),
            Err(cordial_storage::Error::Key { .. }) if has_store => folder.owner()?,
            Err(cordial_storage::Error::Key { .. }) => None,
            Err(error) => return Err(error.into()),
        };
        if owner.is_some_and(|owner| owner != identity.id()) {
            let why =
                "holds another profile than that phrase is for; name an empty folder with --home";
            return Err(Error::new(
                "profile-exists",
                format_args!("{} {why}", self.path().display()),
            ));
        }
        if needs_room && has_store { Err(self.taken()) } else { Ok(()) }
    }

    fn taken(&self) -> Error {
        let why = "holds a profile already; name an empty folder with --home";
        Error::new("profile-exists", format_args!("{} {why}", self.path().display()))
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
            None => Ok(key.read(passphrase).inspect(|it| _ = self.identity.set(it.clone()))?),
        }
    }

    fn key(&self) -> KeyFile {
        KeyFile::of(self.path())
    }
}
