//! A profile's key file and its passphrase. Reading it does not pass through a node, so a running node
//! never reveals the key to a client.

use cordial_core::Identity;
use cordial_storage::{Folder, KeyFile, Passphrase};

use super::home::Home;
use crate::api::{Error, Id};
use crate::blocking;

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

    /// The identity of the profile in `folder`. An empty folder gets a new one.
    pub(super) fn identity(&self, folder: &Folder) -> Result<Identity, Error> {
        let (key, passphrase) = (self.key(), self.passphrase.as_ref());
        if !Folder::exists(folder.path()) {
            key.write(&Identity::generate(&mut rand::rng()), passphrase, &mut rand::rng())?;
        }
        let known = self.identity.borrow().clone();
        match known {
            Some(identity) if key.holds(&identity)? => Ok(identity),
            _ => self.read_key(),
        }
    }

    /// Writes the key file again without its seed, and returns what it then holds.
    pub(super) fn erase_seed(&self) -> Result<Identity, Error> {
        let identity = self.read_key()?.without_seed();
        self.replace_key(&identity).map(|()| identity)
    }

    /// Puts `identity` into the key file, which must have just been read. It stays locked if it is.
    pub(super) fn replace_key(&self, identity: &Identity) -> Result<(), Error> {
        let passphrase = self.passphrase.as_ref().filter(|_| self.is_locked());
        self.key().write(identity, passphrase, &mut rand::rng())?;
        self.remember(identity);
        Ok(())
    }

    pub(super) fn remember(&self, identity: &Identity) {
        self.identity.send_replace(Some(identity.clone()));
    }

    pub(super) fn read_key(&self) -> Result<Identity, Error> {
        let identity = self.key().read(self.passphrase.as_ref())?;
        self.remember(&identity);
        Ok(identity)
    }

    pub(super) fn key(&self) -> KeyFile {
        KeyFile::of(self.path()).with_keyring(self.keyring.clone())
    }
}
