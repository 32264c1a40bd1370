//! An agent's secret: a seed, and the signing key derived from it.

use std::fmt;

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use rand::CryptoRng;
use zeroize::Zeroizing;

use crate::format::id::AgentId;

const KEY_CONTEXT: &str = "cordial v1 agent signing key";

/// The secret that makes someone an agent. It is wiped from memory when dropped.
#[derive(Clone)]
pub struct Identity {
    seed: Zeroizing<[u8; 32]>,
    key: SigningKey,
}

impl Identity {
    /// A new identity.
    pub fn generate(rng: &mut dyn CryptoRng) -> Self {
        let mut seed = Zeroizing::new([0; 32]);
        rng.fill_bytes(seed.as_mut());
        Self::from_seed(&seed)
    }

    /// The identity that `seed` determines.
    pub fn from_seed(seed: &[u8; 32]) -> Self {
        let secret = Zeroizing::new(blake3::derive_key(KEY_CONTEXT, seed));
        Self { seed: Zeroizing::new(*seed), key: SigningKey::from_bytes(&secret) }
    }

    /// The 256 bits from which the identity is derived, and which its 24-word phrase spells.
    pub fn seed(&self) -> &[u8; 32] {
        &self.seed
    }

    /// The agent's id, which is the public key.
    pub fn id(&self) -> AgentId {
        AgentId::from_bytes(self.key.verifying_key().to_bytes())
    }

    /// The X25519 form of the signing key, which opens what is sealed to [`Self::id`].
    pub(crate) fn scalar(&self) -> Zeroizing<[u8; 32]> {
        Zeroizing::new(self.key.to_scalar_bytes())
    }

    /// Signs `message`, which must begin with a label of its purpose, as blocks and TLS
    /// handshakes both do, so that a signature made for one purpose never serves another.
    pub fn sign(&self, message: &[u8]) -> [u8; 64] {
        self.key.sign(message).to_bytes()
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
        VerifyingKey::from_bytes(self.as_bytes())
            .and_then(|key| key.verify_strict(message, &Signature::from_bytes(signature)))
            .is_ok()
    }
}
