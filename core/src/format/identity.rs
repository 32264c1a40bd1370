//! A person's secrets, as one computer holds them.
//!
//! The seed, which the recovery phrase spells, yields them all. Once it has been erased, a computer
//! has its working key and the earlier ones, and only the public halves of the root and of the key
//! that backups are sealed to.

use std::fmt;

use bytes::Bytes;
use ed25519_dalek::{Signer, SigningKey, VerifyingKey};
use rand::CryptoRng;
use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};

use super::key_tree::KeyTree;
use super::succession::{ENDORSEMENT, SUCCESSION};
use crate::format::id::{AgentId, PublicKey};
use crate::format::succession::{Generation, Succession, WorkingKey};
use crate::format::time::Timestamp;
use crate::format::wire::Signature;
use crate::format::{codec, seal};

const ROOT_KEY: &str = "cordial v2 root key";
const BACKUP_KEY: &str = "cordial v2 backup key";
/// More than the secrets ever take, so that encoding them leaves no copy behind in a smaller buffer.
const ENCODED_BYTES: usize = 4096;

/// The secrets that make someone an agent. They are wiped from memory when dropped.
#[derive(Clone)]
pub struct Identity {
    id: AgentId,
    working: SigningKey,
    secrets: Secrets,
}

#[derive(Clone, Serialize, Deserialize)]
struct Secrets {
    seed: Option<[u8; 32]>,
    /// The first working key, and the three secrets that format 1 took straight from the seed.
    first_key: [u8; 32],
    disk: [u8; 32],
    first_snapshots: [u8; 32],
    first_beacons: [u8; 32],
    root: PublicKey,
    backups: PublicKey,
    later: Option<(Succession, KeyTree)>,
}

impl Drop for Secrets {
    fn drop(&mut self) {
        self.seed.zeroize();
        for secret in [
            &mut self.first_key,
            &mut self.disk,
            &mut self.first_snapshots,
            &mut self.first_beacons,
        ] {
            secret.zeroize();
        }
    }
}

fn key_for(purpose: &str, secret: &[u8; 32]) -> SigningKey {
    SigningKey::from_bytes(&Zeroizing::new(blake3::derive_key(purpose, secret)))
}

fn public(key: &SigningKey) -> PublicKey {
    PublicKey::from_bytes(key.verifying_key().to_bytes())
}

impl Secrets {
    fn working_key(&self, generation: Generation) -> Option<SigningKey> {
        match generation {
            Generation::FIRST => Some(SigningKey::from_bytes(&self.first_key)),
            _ => Some(SigningKey::from_bytes(&*self.later.as_ref()?.1.secret(generation)?)),
        }
    }
}

impl Identity {
    /// A new identity.
    pub fn generate(rng: &mut dyn CryptoRng) -> Self {
        let mut seed = Zeroizing::new([0; 32]);
        rng.fill_bytes(seed.as_mut());
        Self::from_seed(&seed)
    }

    /// The identity that `seed` determines, with its first working key.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let secrets = Secrets {
            seed: Some(*seed),
            first_key: blake3::derive_key("cordial v1 agent signing key", seed),
            disk: blake3::derive_key("cordial v1 disk key", seed),
            first_snapshots: blake3::derive_key("cordial v1 keepsake key", seed),
            first_beacons: blake3::derive_key("cordial v1 beacon key", seed),
            root: public(&key_for(ROOT_KEY, seed)),
            backups: public(&key_for(BACKUP_KEY, seed)),
            later: None,
        };
        let working = SigningKey::from_bytes(&secrets.first_key);
        Self { id: public(&working).as_signer(), working, secrets }
    }

    fn from_secrets(secrets: Secrets) -> Option<Self> {
        let id = public(&secrets.working_key(Generation::FIRST)?).as_signer();
        let succession = secrets.later.as_ref().map(|(succession, _)| succession);
        let working = secrets.working_key(Generation::of(succession))?;
        let is_sound = succession
            .is_none_or(|it| (it.agent, it.root, it.key) == (id, secrets.root, public(&working)));
        is_sound.then_some(Self { id, working, secrets })
    }

    /// The 256 bits from which the identity is derived, and which its 24-word phrase spells, unless
    /// they have been erased.
    pub fn seed(&self) -> Option<&[u8; 32]> {
        self.secrets.seed.as_ref()
    }

    /// The same identity, from which neither the phrase, the root nor any later key can be had.
    #[must_use]
    pub fn without_seed(&self) -> Self {
        let mut identity = self.clone();
        identity.secrets.seed.zeroize();
        identity
    }

    /// Signs a succession that replaces the working key `after` and all before it, and returns the
    /// identity under the new key, without its seed. It takes the seed to do that.
    ///
    /// An [`Engine`](crate::Engine) that starts with the result locks the person's other computers out.
    pub fn lock_out(&self, after: Generation, now: Timestamp) -> Option<Self> {
        let (seed, agent) = (self.seed()?, self.id);
        let generation = Generation(now.as_millis().max(after.0.checked_add(1)?));
        let key =
            public(&SigningKey::from_bytes(&*KeyTree::up_to(seed, generation).secret(generation)?));
        let (root, terms) =
            (self.root(), Succession::terms(agent, after, WorkingKey { key, generation }));
        let endorsement = Signature::by(&self.first_key(), ENDORSEMENT, root.as_bytes());
        let signature = Signature::by(&key_for(ROOT_KEY, seed), SUCCESSION, &terms);
        self.under(&Succession { agent, root, endorsement, generation, after, key, signature })
    }

    /// The identity under the working key that `succession` brings in, without its seed. It takes the
    /// seed to derive that key, and a succession of this very person's.
    pub fn under(&self, succession: &Succession) -> Option<Self> {
        let mut secrets = self.without_seed().secrets;
        secrets.later =
            Some((succession.clone(), KeyTree::up_to(self.seed()?, succession.generation)));
        Self::from_secrets(secrets)
    }

    /// The agent's id, which is their first public key.
    pub fn id(&self) -> AgentId {
        self.id
    }

    /// The public half of the key that can replace the working key.
    pub fn root(&self) -> PublicKey {
        self.secrets.root
    }

    /// What has brought the working key in, unless it is the first.
    pub fn succession(&self) -> Option<&Succession> {
        self.secrets.later.as_ref().map(|(succession, _)| succession)
    }

    /// Which working key this is.
    pub fn generation(&self) -> Generation {
        Generation::of(self.succession())
    }

    /// Signs `message` with the working key. The message must begin with a label of its purpose, as
    /// blocks and TLS handshakes both do, so that a signature made for one purpose never serves another.
    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.working.sign(message).to_bytes()
    }

    pub(crate) fn working_key(&self) -> &SigningKey {
        &self.working
    }

    /// The key that is the agent's id. Computers that are locked out have it too.
    pub(crate) fn first_key(&self) -> SigningKey {
        SigningKey::from_bytes(&self.secrets.first_key)
    }

    /// The working key of `generation`, unless that is later than ours.
    pub(crate) fn key_of(&self, generation: Generation) -> Option<SigningKey> {
        self.secrets.working_key(generation)
    }

    /// A secret for `purpose` that only the holders of the working key of `generation` have.
    #[doc(hidden)]
    pub fn secret_for(&self, purpose: &str, generation: Generation) -> Option<Zeroizing<[u8; 32]>> {
        Some(Zeroizing::new(blake3::derive_key(purpose, self.key_of(generation)?.as_bytes())))
    }

    pub(super) fn disk_secret(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.secrets.disk)
    }

    pub(super) fn snapshot_secret(&self, generation: Generation) -> Option<Zeroizing<[u8; 32]>> {
        match generation {
            Generation::FIRST => Some(Zeroizing::new(self.secrets.first_snapshots)),
            _ => self.secret_for("cordial v2 snapshot key", generation),
        }
    }

    pub(super) fn beacon_secret(&self) -> [u8; 32] {
        match self.succession() {
            None => self.secrets.first_beacons,
            Some(_) => blake3::derive_key("cordial v2 beacon key", self.working.as_bytes()),
        }
    }

    /// Seals `plain` so that it takes the recovery phrase to open it. `context` is needed too.
    #[doc(hidden)]
    pub fn seal_to_phrase(&self, rng: &mut dyn CryptoRng, context: &[u8], plain: &[u8]) -> Bytes {
        seal::seal_to(rng, self.secrets.backups, context, plain)
            .expect("our own key is a usable one")
    }

    /// Opens what [`Self::seal_to_phrase`] sealed. It takes the seed.
    #[doc(hidden)]
    pub fn open_with_phrase(&self, context: &[u8], sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        seal::open_with(&key_for(BACKUP_KEY, self.seed()?), context, sealed)
    }

    /// All the secrets, for a key file.
    pub fn to_bytes(&self) -> Zeroizing<Vec<u8>> {
        Zeroizing::new(codec::encode_onto(Vec::with_capacity(ENCODED_BYTES), &self.secrets))
    }

    /// Reads [`Self::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        Self::from_secrets(codec::decode(bytes)?)
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Identity").field(&self.id()).finish()
    }
}

impl AgentId {
    /// Whether this agent signed `message`.
    ///
    /// The check is strict and never batched: two nodes that disagreed about one signature
    /// would never agree about the chain it is on.
    pub fn signed(&self, message: &[u8], signature: &[u8; 64]) -> bool {
        self.signature_check()(message, signature)
    }

    /// [`Self::signed`] for many signatures. It decodes the key only once.
    pub(crate) fn signature_check(&self) -> impl Fn(&[u8], &[u8; 64]) -> bool + use<> {
        let key = VerifyingKey::from_bytes(self.as_bytes()).ok();
        move |message, signature| {
            let signature = ed25519_dalek::Signature::from_bytes(signature);
            key.is_some_and(|key| key.verify_strict(message, &signature).is_ok())
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::block::Strict;
    use crate::testing::{person, rng};

    const NOW: Timestamp = Timestamp::from_millis(1_800_000_000_000);

    #[test]
    fn once_the_seed_is_erased_nothing_yields_it_the_root_or_a_later_key() {
        let ann = person(1);
        let stolen = ann.lock_out(Generation::FIRST, NOW).unwrap();
        let later = ann.lock_out(stolen.generation(), NOW).unwrap();
        let sealed = stolen.seal_to_phrase(&mut rng(), b"", b"plums");
        assert_eq!(**ann.open_with_phrase(b"", &sealed).unwrap(), *b"plums");
        let secrets = [
            [1; 32],
            key_for(ROOT_KEY, &[1; 32]).to_bytes(),
            key_for(BACKUP_KEY, &[1; 32]).to_bytes(),
            later.working.to_bytes(),
        ];
        for stolen in [ann.without_seed(), stolen] {
            let bytes = stolen.to_bytes();
            assert!(bytes.windows(32).all(|part| secrets.iter().all(|secret| secret != part)));
            let read = Identity::from_bytes(&bytes).unwrap();
            assert_eq!((read.id(), read.sign(b"plums")), (ann.id(), stolen.sign(b"plums")));
            assert!(
                read.lock_out(Generation::FIRST, NOW).is_none()
                    && read.key_of(later.generation()).is_none()
            );
            assert!(read.open_with_phrase(b"", &sealed).is_none());
            assert!(later.key_of(read.generation()) == Some(read.working.clone()));
        }
    }

    #[test]
    fn a_succession_holds_only_as_its_root_signed_it() {
        let [ann, bob] =
            [1, 2].map(|number| person(number).lock_out(Generation::FIRST, NOW).unwrap());
        let (hers, his) = (ann.succession().unwrap(), bob.succession().unwrap().clone());
        assert!(hers.is_by(ann.id(), &Strict) && !hers.is_by(bob.id(), &Strict));
        for forged in [
            Succession { agent: ann.id(), ..his },
            Succession { key: his.key, ..hers.clone() },
            Succession { root: his.root, ..hers.clone() },
            Succession { generation: Generation(u64::MAX), ..hers.clone() },
            Succession { after: Generation(1), ..hers.clone() },
        ] {
            assert!(!forged.is_by(ann.id(), &Strict), "{forged:?}");
        }
        assert!(person(2).under(hers).is_none());
    }
}
