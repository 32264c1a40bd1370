//! The key file: a label, a version, the id, the secrets, and a checksum. In version 1 the secrets are
//! the seed. Once that is erased, it is version 2, which also says which working key it holds.
//!
//! It is kept apart from the store so that no fault in the database can cost someone their
//! identity. Any 32 bytes are a valid seed, so without the checksum, damage would silently produce
//! a different identity, or look like a wrong passphrase.

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use argon2::{Algorithm, Argon2, Params, Version};
use cordial_core::{AgentId, FileKey, Generation, Identity, Timestamp};
use rand::{CryptoRng, RngExt};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::{Error, Keyring, file, keyring};

pub(crate) const FILE: &str = "key";
const LABEL: &[u8] = b"cordial key\n";
const WITH_SEED: u8 = 1;
const WITHOUT_SEED: u8 = 2;
const SALT_BYTES: usize = 16;

/// The schemes by which the secrets are stored.
const PLAIN: u8 = 0;
const UNDER_ARGON2ID: u8 = 1;
const UNDER_KEYRING: u8 = 2;

/// Argon2's mebibytes, passes and lanes: RFC 9106's choice for when memory is scarce. The file
/// records the values used, so they can be raised later.
const COST: [u8; 3] = [64, 3, 4];

/// What a person locks their key with. It is wiped from memory when dropped.
#[derive(Clone, PartialEq)]
pub struct Passphrase(Zeroizing<String>);

impl Passphrase {
    /// Trims and normalises `text`, so that a passphrase matches however a keyboard or an editor
    /// composes its letters, and whatever space is left around it.
    pub fn new(text: &str) -> Self {
        Self(Zeroizing::new(text.trim().nfkc().collect()))
    }

    fn key(&self, [mib, passes, lanes]: [u8; 3], salt: &[u8]) -> Option<FileKey> {
        let params = Params::new(u32::from(mib) << 10, passes.into(), lanes.into(), None).ok()?;
        let mut key = Zeroizing::new([0; 32]);
        let argon2 = Argon2::new(Algorithm::Argon2id, Version::V0x13, params);
        argon2.hash_password_into(self.0.as_bytes(), salt, key.as_mut()).ok()?;
        Some(FileKey::from_bytes(*key))
    }
}

impl fmt::Debug for Passphrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Passphrase")
    }
}

/// The key file of one profile. It is replaced atomically, so using it needs no lock.
#[derive(Clone, Debug)]
pub struct KeyFile {
    home: PathBuf,
    keyring: Option<Arc<dyn Keyring>>,
}

struct Contents {
    id: AgentId,
    /// Which working key it holds, once the seed has been erased.
    generation: Option<Generation>,
    scheme: u8,
    /// The secrets. If they are sealed, they follow the cost and the salt, or the keyring's name for their key.
    secret: Zeroizing<Vec<u8>>,
}

impl Contents {
    fn name_in_keyring(&self) -> Option<String> {
        self.secret.first_chunk().filter(|_| self.scheme == UNDER_KEYRING).map(name_in_keyring)
    }

    fn are_of(&self, identity: &Identity) -> bool {
        (self.id, self.generation) == (identity.id(), generation_without_seed(identity))
    }
}

fn name_in_keyring(name: &[u8; SALT_BYTES]) -> String {
    format!("key-{:032x}", u128::from_be_bytes(*name))
}

fn generation_without_seed(identity: &Identity) -> Option<Generation> {
    identity.seed().is_none().then(|| identity.generation())
}

impl KeyFile {
    /// The key file of the profile at `home`, with no keyring.
    pub fn of(home: &Path) -> Self {
        Self { home: home.to_owned(), keyring: None }
    }

    /// The same file, which is sealed by `keyring` if it has neither a seed nor a passphrase. The
    /// phrase then brings back all that would be lost with the keyring.
    #[must_use]
    pub fn with_keyring(self, keyring: Option<Arc<dyn Keyring>>) -> Self {
        Self { keyring, ..self }
    }

    /// Whether the key is protected by a passphrase. It is false if the file cannot be read.
    pub fn is_locked(&self) -> bool {
        self.contents().is_ok_and(|contents| contents.scheme == UNDER_ARGON2ID)
    }

    /// The agent whose key this is. Reading that needs no passphrase.
    pub fn owner(&self) -> Result<AgentId, Error> {
        Ok(self.contents()?.id)
    }

    /// Whether the file has the seed. Reading that needs no passphrase.
    pub fn has_seed(&self) -> Result<bool, Error> {
        Ok(self.contents()?.generation.is_none())
    }

    /// Whether reading the file would give this very `identity`. It needs no passphrase.
    pub fn holds(&self, identity: &Identity) -> Result<bool, Error> {
        Ok(self.contents()?.are_of(identity))
    }

    /// Reads the identity. The passphrase is ignored unless the key is locked.
    pub fn read(&self, passphrase: Option<&Passphrase>) -> Result<Identity, Error> {
        let contents = self.contents()?;
        let secret = Zeroizing::new(match contents.scheme {
            UNDER_ARGON2ID => {
                let passphrase = passphrase.ok_or(Error::Locked)?;
                let opened = contents.secret.split_first_chunk().and_then(|(cost, rest)| {
                    let (salt, sealed) = rest.split_at_checked(SALT_BYTES)?;
                    passphrase.key(*cost, salt)?.open(0, sealed)
                });
                opened.ok_or(Error::WrongPassphrase)?
            }
            UNDER_KEYRING => {
                let secret =
                    contents.name_in_keyring().and_then(|name| self.keyring.as_ref()?.get(&name));
                let opened = secret
                    .and_then(|it| keyring::key_from(&it).open(0, &contents.secret[SALT_BYTES..]));
                opened.ok_or(Error::NoKeyring)?
            }
            _ => contents.secret.to_vec(),
        });
        let identity = match contents.generation {
            None => secret.first_chunk().map(Identity::from_seed),
            Some(_) => Identity::from_bytes(&secret),
        };
        identity.filter(|identity| contents.are_of(identity)).ok_or_else(|| self.damaged())
    }

    /// Replaces the key file durably, sealing the secrets under `passphrase` if one is given.
    pub fn write(
        &self,
        identity: &Identity,
        passphrase: Option<&Passphrase>,
        rng: &mut dyn CryptoRng,
    ) -> Result<(), Error> {
        let (version, generation, plain) = match identity.seed() {
            Some(seed) => (WITH_SEED, Vec::new(), Zeroizing::new(seed.to_vec())),
            None => (
                WITHOUT_SEED,
                identity.generation().time().as_millis().to_be_bytes().into(),
                identity.to_bytes(),
            ),
        };
        let salt: [u8; SALT_BYTES] = rng.random();
        let (scheme, secret) = match passphrase {
            Some(passphrase) => {
                let key = passphrase.key(COST, &salt).filter(|_| !passphrase.0.trim().is_empty());
                let key = key.ok_or(Error::EmptyPassphrase)?;
                (UNDER_ARGON2ID, [&COST[..], &salt, &key.seal(0, &plain)].concat())
            }
            None if version == WITHOUT_SEED
                && let Some(key) = self.new_key_in_keyring(&salt, rng) =>
            {
                (UNDER_KEYRING, [&salt[..], &key.seal(0, &plain)].concat())
            }
            None => (PLAIN, plain.to_vec()),
        };
        let (id, secret) = (identity.id(), Zeroizing::new(secret));
        let fields = Zeroizing::new(
            [LABEL, &[version, scheme], id.as_bytes(), &generation, &secret].concat(),
        );
        let replaced = self.contents().ok().and_then(|contents| contents.name_in_keyring());
        file::write(&self.home, FILE, &Zeroizing::new([&fields[..], &checksum(&fields)].concat()))?;
        self.erase_unfinished_copies()?;
        // Any copy of the old file is of no use without it.
        self.keyring.iter().zip(replaced).for_each(|(keyring, name)| keyring.remove(&name));
        Ok(())
    }

    /// Erases the key files that a crash has left half written, since one may have the seed.
    fn erase_unfinished_copies(&self) -> Result<(), Error> {
        let is_one = |path: &PathBuf| {
            let mut start = [0; LABEL.len()];
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(file::TEMPORARY))
                && File::open(path).and_then(|mut it| it.read_exact(&mut start)).is_ok()
                && start == LABEL
        };
        let erase = || {
            file::list(&self.home)?
                .into_iter()
                .filter(is_one)
                .try_for_each(|it| file::ignore_absence(fs::remove_file(it)))
        };
        erase().map_err(Error::io(&self.home))
    }

    /// Puts a new secret into the keyring, and returns its key if the keyring gives it back.
    fn new_key_in_keyring(
        &self,
        name: &[u8; SALT_BYTES],
        rng: &mut dyn CryptoRng,
    ) -> Option<FileKey> {
        let (keyring, name) = (self.keyring.as_ref()?, name_in_keyring(name));
        let secret =
            Zeroizing::new(format!("{:032x}{:032x}", rng.random::<u128>(), rng.random::<u128>()));
        keyring.set(&name, &secret);
        (keyring.get(&name)? == secret).then(|| keyring::key_from(&secret))
    }

    fn contents(&self) -> Result<Contents, Error> {
        let path = self.home.join(FILE);
        let bytes =
            Zeroizing::new(file::read(&path)?.ok_or_else(|| Error::MissingKey(path.clone()))?);
        let whole = bytes.split_last_chunk().filter(|(fields, sum)| checksum(fields) == **sum);
        if bytes.strip_prefix(LABEL).and_then(<[u8]>::first) > Some(&WITHOUT_SEED) {
            return Err(Error::Newer(path));
        }
        let contents = whole.and_then(|(fields, _)| {
            let (&[version, scheme], rest) = fields.strip_prefix(LABEL)?.split_first_chunk()?;
            let (id, rest) = rest.split_first_chunk()?;
            let (generation, secret) = match (version, rest.split_first_chunk()?) {
                (WITH_SEED, _) => (None, rest),
                (WITHOUT_SEED, (time, rest)) => {
                    (Some(Generation::at(Timestamp::from_millis(u64::from_be_bytes(*time)))), rest)
                }
                _ => return None,
            };
            Some(Contents {
                id: AgentId::from_bytes(*id),
                generation,
                scheme,
                secret: Zeroizing::new(secret.to_vec()),
            })
        });
        contents.ok_or_else(|| self.damaged())
    }

    fn damaged(&self) -> Error {
        Error::DamagedKey(self.home.join(FILE))
    }
}

fn checksum(fields: &[u8]) -> [u8; 32] {
    blake3::derive_key("cordial key file checksum", fields)
}
