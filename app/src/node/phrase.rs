//! The recovery phrase, and all that takes it: confirming it, locking computers out, and restoring.
//! No node ever gets the phrase, and none of these stores it.

use std::path::Path;

use cordial_core::view::Custody;
use cordial_core::{AgentId, Identity};
use cordial_storage::{Folder, SetAside, outside_profiles};
use zeroize::Zeroizing;

use super::home::{Holder, Home};
use crate::api::{Client, Error, Id, Preferences, Request};
use crate::calls::Failure;
use crate::{blocking, clock};

fn identity_of(phrase: &str) -> Result<Identity, Error> {
    Ok(Identity::from_phrase(phrase).map_err(cordial_core::Error::from)?)
}

impl Home {
    /// The 24 words that [`Self::restore`] takes. Anyone who has them can act as this person. They are
    /// here only until they have been [typed back](Self::confirm_phrase), on any of one's computers.
    pub async fn phrase(&self) -> Result<Zeroizing<String>, Error> {
        self.require_profile()?;
        let home = self.clone();
        blocking(move || {
            let identity = home.key().has_seed()?.then(|| home.read_key()).transpose()?;
            Ok(identity.and_then(|it| it.phrase()).ok_or(Failure::PhraseErased)?)
        })
        .await
    }

    /// Checks that `phrase` is this profile's, and erases it from this computer. A computer that has been
    /// locked out comes back by this.
    pub async fn confirm_phrase(&self, phrase: &str) -> Result<Custody, Error> {
        self.use_phrase(self.own_identity(phrase)?, false).await
    }

    /// Replaces the working key, which locks every other computer and every copy of this folder out.
    /// Friends hear of it when a node runs.
    pub async fn lock_out(&self, phrase: &str) -> Result<Custody, Error> {
        self.use_phrase(self.own_identity(phrase)?, true).await
    }

    /// Makes a profile in the new folder `to` of a store that a repair or a restore has set aside.
    pub(crate) async fn open_set_aside(
        &self,
        name: &str,
        phrase: &str,
        to: &Path,
    ) -> Result<(), Error> {
        let (store, whole, to) = (
            SetAside::named(self.path(), name)?,
            self.own_identity(phrase)?,
            outside_profiles(to)?,
        );
        blocking(move || Ok(store.open(&whole, &to, &mut rand::rng())?)).await
    }

    fn own_identity(&self, phrase: &str) -> Result<Identity, Error> {
        self.require_profile()?;
        let whole = identity_of(phrase)?;
        if self.key().owner()? == whole.id() {
            Ok(whole)
        } else {
            Err(Failure::ForeignPhrase.into())
        }
    }

    async fn use_phrase(&self, whole: Identity, locks_out: bool) -> Result<Custody, Error> {
        self.unlock().await?;
        self.with_client(async |client| {
            let known = client.ask(Request::OwnLockOuts).await?;
            let identity = known
                .identity_from(&whole, locks_out, clock::now())
                .ok_or(Failure::ForeignPhrase)?;
            let (home, secrets) = (self.clone(), Request::Secrets(identity.to_bytes().to_vec()));
            // The file comes first. After a crash, the next start takes the key into use.
            blocking(move || home.replace_key(&identity)).await?;
            client.ask(Request::ChangeKey(secrets)).await
        })
        .await
    }

    async fn is_locked_out(&self) -> bool {
        let custody = async |client: &Client| client.ask(Request::Custody).await;
        Folder::has_store_at(self.path())
            && self.with_client(custody).await.is_ok_and(|custody| custody.locked_out)
    }

    /// Restores the identity that `phrase` encodes into an empty profile folder, together with the
    /// contents of `backup`, if given.
    ///
    /// If the folder already holds the same person's profile, this replaces its key file when that
    /// is lost, wrong, damaged, locked out, or sealed by a forgotten passphrase or a lost keyring. A backup also replaces its
    /// store, when that is damaged or has been repaired. The old store is set aside, as in a
    /// repair.
    pub async fn restore(&self, phrase: &str, backup: Option<&Path>) -> Result<Id, Error> {
        let whole = identity_of(phrase)?;
        let id = Id::of(whole.id());
        if backup.is_none() && self.is_locked_out().await {
            return self.confirm_phrase(phrase).await.map(|_| id);
        }
        self.put_back(whole.clone(), backup).await?;
        // The store may know of a later key than the first. If it cannot be opened yet, the phrase is
        // asked for again once it can.
        if self.is_locked_out().await {
            self.use_phrase(whole, false).await?;
        }
        Ok(id)
    }

    /// Writes the first key of `identity`, and the store in `backup`.
    async fn put_back(&self, identity: Identity, backup: Option<&Path>) -> Result<(), Error> {
        let (home, backup) = (self.clone(), backup.map(Path::to_owned));
        let Holder::Us(folder) = self.holder().await? else { return Err(self.in_use()) };
        blocking(move || {
            if home.required_owner(&folder, backup.is_some())?.is_some_and(|it| it != identity.id())
            {
                return Err(home.taken(Failure::HoldsAnotherProfile));
            }
            let write = || {
                home.key().write(
                    &identity.without_seed(),
                    home.passphrase.as_ref(),
                    &mut rand::rng(),
                )
            };
            let keeps_key = folder.has_store() && home.key().owner().ok() == Some(identity.id());
            match backup {
                Some(backup) if keeps_key => {
                    folder.restore(&backup, (&identity, &mut rand::rng()), || Ok(()))?
                }
                Some(backup) => folder.restore(&backup, (&identity, &mut rand::rng()), write)?,
                None => write()?,
            }
            Preferences { phrase_reminder: false, ..Preferences::load(home.path()) }
                .save(home.path())
        })
        .await
    }

    /// Fails if [`Self::restore`] would, whatever the phrase.
    pub(crate) async fn can_restore(&self, from_backup: bool) -> Result<(), Error> {
        if !Folder::exists(self.path()) || !from_backup && self.is_locked_out().await {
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
            false => {
                key_owner.is_none()
                    || key_owner != owner
                    || key.is_locked()
                    || matches!(key.read(None), Err(cordial_storage::Error::NoKeyring))
            }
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
}
