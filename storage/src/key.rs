//! The key file: a label, a version, the id, the seed, and a checksum.
//!
//! It is kept apart from the store so that no fault in the database can cost someone their
//! identity. Any 32 bytes are a valid seed, so without the checksum, damage would silently produce
//! a different identity, or look like a wrong passphrase.

use std::fmt;
use std::path::{Path, PathBuf};

use argon2::{Algorithm, Argon2, Params, Version};
use cordial_core::{AgentId, FileKey, Identity};
use rand::{CryptoRng, RngExt};
use unicode_normalization::UnicodeNormalization;
use zeroize::Zeroizing;

use crate::{Error, file};

pub(crate) const FILE: &str = "key";
const LABEL: &[u8] = b"cordial key\n";
const VERSION: u8 = 1;
const SALT_BYTES: usize = 16;

/// The schemes by which the seed is stored.
const PLAIN: u8 = 0;
const UNDER_ARGON2ID: u8 = 1;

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
pub struct KeyFile(PathBuf);

struct Contents {
    id: AgentId,
    is_locked: bool,
    /// The seed, or else the cost, the salt and the sealed seed.
    secret: Zeroizing<Vec<u8>>,
}

impl KeyFile {
    /// The key file of the profile at `home`.
    pub fn of(home: &Path) -> Self {
        Self(home.to_owned())
    }

    /// Whether the key is protected by a passphrase. It is false if the file cannot be read.
    pub fn is_locked(&self) -> bool {
        self.contents().is_ok_and(|contents| contents.is_locked)
    }

    /// The agent whose key this is. Reading that needs no passphrase.
    pub fn owner(&self) -> Result<AgentId, Error> {
        Ok(self.contents()?.id)
    }

    /// Reads the identity. The passphrase is ignored unless the key is locked.
    pub fn read(&self, passphrase: Option<&Passphrase>) -> Result<Identity, Error> {
        let Contents { id, is_locked, mut secret } = self.contents()?;
        if is_locked {
            let passphrase = passphrase.ok_or(Error::Locked)?;
            let opened = secret.split_first_chunk().and_then(|(cost, rest)| {
                let (salt, sealed) = rest.split_at_checked(SALT_BYTES)?;
                passphrase.key(*cost, salt)?.open(0, sealed)
            });
            secret = Zeroizing::new(opened.ok_or(Error::WrongPassphrase)?);
        }
        let identity = secret.first_chunk().map(Identity::from_seed);
        identity.filter(|identity| identity.id() == id).ok_or_else(|| self.damaged())
    }

    /// Replaces the key file durably, sealing the seed under `passphrase` if one is given.
    pub fn write(
        &self,
        identity: &Identity,
        passphrase: Option<&Passphrase>,
        rng: &mut dyn CryptoRng,
    ) -> Result<(), Error> {
        let (scheme, secret) = match passphrase {
            None => (PLAIN, identity.seed().to_vec()),
            Some(passphrase) => {
                let salt: [u8; SALT_BYTES] = rng.random();
                let key = passphrase.key(COST, &salt).filter(|_| !passphrase.0.trim().is_empty());
                let key = key.ok_or(Error::EmptyPassphrase)?;
                (UNDER_ARGON2ID, [&COST[..], &salt, &key.seal(0, identity.seed())].concat())
            }
        };
        let (id, secret) = (identity.id(), Zeroizing::new(secret));
        let fields = Zeroizing::new([LABEL, &[VERSION, scheme], id.as_bytes(), &secret].concat());
        file::write(&self.0, FILE, &Zeroizing::new([&fields[..], &checksum(&fields)].concat()))
    }

    fn contents(&self) -> Result<Contents, Error> {
        let path = self.0.join(FILE);
        let bytes =
            Zeroizing::new(file::read(&path)?.ok_or_else(|| Error::MissingKey(path.clone()))?);
        if bytes.strip_prefix(LABEL).and_then(<[u8]>::first) > Some(&VERSION) {
            return Err(Error::Newer(path));
        }
        let whole = bytes.split_last_chunk().filter(|(fields, sum)| checksum(fields) == **sum);
        let contents = whole.and_then(|(fields, _)| {
            let ([VERSION, scheme], rest) = fields.strip_prefix(LABEL)?.split_first_chunk()? else {
                return None;
            };
            let (id, secret) = rest.split_first_chunk()?;
            let (id, secret) = (AgentId::from_bytes(*id), Zeroizing::new(secret.to_vec()));
            Some(Contents { id, is_locked: *scheme == UNDER_ARGON2ID, secret })
        });
        contents.ok_or_else(|| self.damaged())
    }

    fn damaged(&self) -> Error {
        Error::DamagedKey(self.0.join(FILE))
    }
}

fn checksum(fields: &[u8]) -> [u8; 32] {
    blake3::derive_key("cordial key file checksum", fields)
}
