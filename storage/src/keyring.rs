//! The system's keyring, which keeps the secret that a key file is sealed under.

use std::fmt::Debug;

use cordial_core::FileKey;
use zeroize::Zeroizing;

const SERVICE: &str = "Cordial";

/// A place for secrets that is outside the profile's folder. A call may wait for the person to unlock it.
pub trait Keyring: Debug + Send + Sync {
    /// The secret called `name`, unless it is gone or out of reach.
    fn get(&self, name: &str) -> Option<Zeroizing<String>>;
    /// Tries to keep `secret` as `name`.
    fn set(&self, name: &str, secret: &str);
    /// Tries to erase the secret called `name`.
    fn remove(&self, name: &str);
}

/// The keyring of the desktop that this process runs in.
#[derive(Clone, Copy, Debug)]
pub struct SystemKeyring;

fn with_entry<T>(name: &str, act: impl FnOnce(keyring::Entry) -> keyring::Result<T>) -> Option<T> {
    let done = keyring::Entry::new(SERVICE, name).and_then(act);
    done.inspect_err(|_| tracing::info!("the system's keyring does not answer")).ok()
}

impl Keyring for SystemKeyring {
    fn get(&self, name: &str) -> Option<Zeroizing<String>> {
        with_entry(name, |entry| entry.get_password()).map(Zeroizing::new)
    }

    fn set(&self, name: &str, secret: &str) {
        with_entry(name, |entry| entry.set_password(secret));
    }

    fn remove(&self, name: &str) {
        with_entry(name, |entry| entry.delete_credential());
    }
}

/// The key that a keyring's `secret` stands for. Secrets are text, since some keyrings keep nothing else.
pub(crate) fn key_from(secret: &str) -> FileKey {
    FileKey::from_bytes(blake3::derive_key("cordial v2 keyring secret", secret.as_bytes()))
}
