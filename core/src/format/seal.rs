//! Encryption, with standard constructions only. Files are sealed separately, in `file`.
//!
//! A [`Secret`] seals with XChaCha20-Poly1305 under a random nonce. [`seal_to`] is HPKE (RFC 9180)
//! to the X25519 form of a person's key. Both take a context that must be given again to open the
//! result, so that what was sealed for one purpose does not open for another.

use bytes::Bytes;
use chacha20poly1305::aead::{Aead, KeyInit, Payload};
use chacha20poly1305::{XChaCha20Poly1305, XNonce};
use ed25519_dalek::{SigningKey, VerifyingKey};
use hpke::aead::ChaCha20Poly1305;
use hpke::kdf::HkdfSha256;
use hpke::kem::X25519HkdfSha256 as X25519;
use hpke::{Deserializable, Kem, OpModeR, OpModeS, Serializable};
use rand::{CryptoRng, RngExt};
use zeroize::Zeroizing;

use crate::format::id::{BlockId, PublicKey};
use crate::format::identity::Identity;
use crate::format::succession::Generation;

const NONCE_BYTES: usize = 24;
const EPHEMERAL_KEY_BYTES: usize = 32;

/// Decrypted bytes. They are wiped from memory when dropped.
pub(crate) type Plain = Zeroizing<Vec<u8>>;

/// A symmetric key. It is wiped from memory when dropped, and cannot be printed or encoded.
pub(crate) struct Secret(Zeroizing<[u8; 32]>);

impl Secret {
    /// What sealing adds: a nonce and a tag.
    pub(crate) const OVERHEAD: usize = NONCE_BYTES + 16;

    pub(crate) fn generate(rng: &mut dyn CryptoRng) -> Self {
        let mut secret = Self(Zeroizing::default());
        rng.fill_bytes(secret.0.as_mut());
        secret
    }

    /// The key under which `identity`'s devices keep things on their own disks.
    pub(crate) fn for_disk(identity: &Identity) -> Self {
        Self(identity.disk_secret())
    }

    /// The key that seals `identity`'s recovery snapshots of `generation`, which their friends keep.
    pub(crate) fn for_recovery_snapshots(
        identity: &Identity,
        generation: Generation,
    ) -> Option<Self> {
        identity.snapshot_secret(generation).map(Self)
    }

    /// The key that follows this one when the roster change `addition` adds someone. They are given
    /// the new key, and cannot work back from it to this one.
    pub(crate) fn next(&self, addition: BlockId) -> Self {
        self.hashed_with("cordial v2 next key", addition.as_bytes())
    }

    /// The key for an edit that is written under this key, of a message under `original`.
    pub(crate) fn for_edit(&self, original: &Self) -> Self {
        self.hashed_with("cordial v2 edit key", &original.0)
    }

    /// A hash to look `name` up by, which tells nothing to anyone without this key.
    pub(crate) fn hash_of_name(&self, name: &str) -> [u8; 16] {
        let hash =
            self.hashed_with("cordial v2 name index", blake3::hash(name.as_bytes()).as_bytes());
        std::array::from_fn(|at| hash.0[at])
    }

    fn hashed_with(&self, purpose: &str, other: &[u8; 32]) -> Self {
        let material = Zeroizing::new([*self.0, *other]);
        Self(Zeroizing::new(blake3::derive_key(purpose, material.as_flattened())))
    }

    pub(crate) fn from_plain(plain: &Plain) -> Option<Self> {
        let mut secret = Self(Zeroizing::default());
        (plain.len() == secret.0.len()).then(|| secret.0.copy_from_slice(plain))?;
        Some(secret)
    }

    /// The raw key, for sealing under another key.
    pub(crate) fn expose(&self) -> &[u8] {
        self.0.as_ref()
    }

    /// A hash that identifies this key without revealing it. Only someone who has the key can bind it
    /// to `terms`. Format 1 has none.
    pub(crate) fn commitment(&self, terms: Option<[u8; 32]>) -> [u8; 32] {
        match terms {
            Some(terms) => *self.hashed_with("cordial v2 key commitment", &terms).0,
            None => blake3::derive_key("cordial v1 key commitment", self.expose()),
        }
    }

    pub(crate) fn seal(&self, rng: &mut dyn CryptoRng, context: &[u8], plain: &[u8]) -> Bytes {
        self.seal_under(rng.random(), context, plain)
    }

    /// Seals deterministically: the same `plain` always gives the same bytes, which reveals only
    /// that the two are equal. The nonce is a keyed hash of `context` and `plain`, as in the SIV
    /// construction.
    pub(crate) fn seal_repeatably(&self, context: &[u8], plain: &[u8]) -> Bytes {
        let key = Zeroizing::new(blake3::derive_key("cordial v1 synthetic nonce", self.expose()));
        let mut hasher = blake3::Hasher::new_keyed(&key);
        let hash = hasher.update(blake3::hash(context).as_bytes()).update(plain).finalize();
        self.seal_under(std::array::from_fn(|at| hash.as_bytes()[at]), context, plain)
    }

    fn seal_under(&self, nonce: [u8; NONCE_BYTES], context: &[u8], plain: &[u8]) -> Bytes {
        let sealed = self.cipher().encrypt(&nonce.into(), Payload { msg: plain, aad: context });
        [&nonce[..], &sealed.expect("the cipher refuses only hundreds of gigabytes")]
            .concat()
            .into()
    }

    pub(crate) fn open(&self, context: &[u8], sealed: &[u8]) -> Option<Plain> {
        let (nonce, msg) = sealed.split_first_chunk::<NONCE_BYTES>()?;
        let plain = self.cipher().decrypt(&XNonce::from(*nonce), Payload { msg, aad: context });
        plain.ok().map(Zeroizing::new)
    }

    fn cipher(&self) -> XChaCha20Poly1305 {
        XChaCha20Poly1305::new((&*self.0).into())
    }
}

/// Seals `plain` so that only the holder of `key` can open it. Returns `None` if that is not a usable key.
/// The result does not prove who sealed it, so whatever contains it must be signed.
pub(crate) fn seal_to(
    mut rng: &mut dyn CryptoRng,
    key: PublicKey,
    context: &[u8],
    plain: &[u8],
) -> Option<Bytes> {
    let point = VerifyingKey::from_bytes(key.as_bytes()).ok()?.to_montgomery();
    let key = <X25519 as Kem>::PublicKey::from_bytes(point.as_bytes()).ok()?;
    let seal = hpke::single_shot_seal_with_rng::<ChaCha20Poly1305, HkdfSha256, X25519>;
    let (ephemeral, sealed) = seal(&OpModeS::Base, &key, context, plain, &[], &mut rng).ok()?;
    Some([&ephemeral.to_bytes()[..], &sealed].concat().into())
}

/// Opens what [`seal_to`] sealed to `identity`'s working key of `generation`.
pub(crate) fn open_as(
    (identity, generation): (&Identity, Generation),
    context: &[u8],
    sealed: &[u8],
) -> Option<Plain> {
    open_with(&identity.key_of(generation)?, context, sealed)
}

pub(super) fn open_with(key: &SigningKey, context: &[u8], sealed: &[u8]) -> Option<Plain> {
    let scalar = Zeroizing::new(key.to_scalar_bytes());
    let (ephemeral, sealed) = sealed.split_at_checked(EPHEMERAL_KEY_BYTES)?;
    let ephemeral = <X25519 as Kem>::EncappedKey::from_bytes(ephemeral).ok()?;
    let key = <X25519 as Kem>::PrivateKey::from_bytes(scalar.as_ref()).ok()?;
    let open = hpke::single_shot_open::<ChaCha20Poly1305, HkdfSha256, X25519>;
    open(&OpModeR::Base, &key, &ephemeral, context, sealed, &[]).ok().map(Zeroizing::new)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{person, rng};

    fn with_each_bit_flipped(bytes: &[u8]) -> impl Iterator<Item = Vec<u8>> {
        (0..8 * bytes.len()).map(|bit| {
            let mut altered = bytes.to_vec();
            altered[bit / 8] ^= 1 << (bit % 8);
            altered
        })
    }

    #[test]
    fn only_the_same_secret_opens_it_whole_and_in_its_context() {
        let rng = &mut rng();
        let (secret, other) = (Secret::generate(rng), Secret::generate(rng));
        let sealed = secret.seal(rng, b"here", b"plums");
        assert_eq!(**secret.open(b"here", &sealed).unwrap(), *b"plums");
        assert_ne!(sealed, secret.seal(rng, b"here", b"plums"));

        assert!(other.open(b"here", &sealed).is_none() && secret.open(b"there", &sealed).is_none());
        assert!(with_each_bit_flipped(&sealed).all(|bad| secret.open(b"here", &bad).is_none()));
        assert!((0..sealed.len()).all(|end| secret.open(b"here", &sealed[..end]).is_none()));
    }

    #[test]
    fn only_its_addressee_opens_it_whole_and_in_its_context() {
        let (ann, bob) = (person(1), person(2));
        let sealed = seal_to(&mut rng(), ann.id().into(), b"here", b"plums").unwrap();
        assert_eq!(**open_with(&ann.first_key(), b"here", &sealed).unwrap(), *b"plums");

        assert!(open_with(&bob.first_key(), b"here", &sealed).is_none());
        assert!(open_with(&ann.first_key(), b"there", &sealed).is_none());
        assert!(
            with_each_bit_flipped(&sealed)
                .all(|bad| open_with(&ann.first_key(), b"here", &bad).is_none())
        );
        assert!(
            (0..sealed.len())
                .all(|end| open_with(&ann.first_key(), b"here", &sealed[..end]).is_none())
        );
    }

    #[test]
    fn nothing_is_sealed_to_a_key_that_anyone_could_open_for() {
        let mut neutral_point = [0; 32];
        neutral_point[0] = 1;
        assert_eq!(seal_to(&mut rng(), PublicKey::from_bytes(neutral_point), b"", b"plums"), None);
    }
}
