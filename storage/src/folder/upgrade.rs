//! Bringing a store of an earlier version up to date.
//!
//! The new store is built beside the old one. The old one is only read, and is erased once the new
//! one is complete and in place. So a crash or a full disk loses nothing but the work so far.

use cordial_core::{Env, ErrorCode, Identity, Now};
use rand::CryptoRng;

use super::new_store::NewStore;
use crate::{Error, Folder, SledStore};

impl Folder {
    /// Returns `store` if it is up to date, and otherwise upgrades it and returns the new store.
    /// `progress` is called with the fraction done, from 0 to 1, and is not called if no upgrade is
    /// needed.
    pub fn upgrade(
        &self,
        store: SledStore,
        identity: &Identity,
        (now, rng): (Now, &mut dyn CryptoRng),
        progress: &mut dyn FnMut(f32),
    ) -> Result<SledStore, Error> {
        if !cordial_core::needs_upgrade(&store)? {
            return Ok(store);
        }
        tracing::info!("the store is being made anew from its blocks");
        progress(0.0);
        let replace = || {
            let mut new = NewStore::create(self)?;
            cordial_core::upgrade(
                identity,
                Env { store: &store, now, rng },
                &mut new.store,
                progress,
            )?;
            drop(store);
            new.install_as_upgrade()
        };
        replace().map_err(|error| match error.code() {
            ErrorCode::DiskFull => Error::NoRoomToUpgrade,
            _ => error,
        })?;
        self.open_store()
    }
}
