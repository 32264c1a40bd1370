//! Successions: how a person's root key replaces their working key.
//!
//! The first working key is the person's id. Whatever a later one signs carries its succession, so a
//! signature can be checked with nothing else at hand. Whether that root is the person's real one,
//! and whether the key has been replaced since, is for the layers above to say.

use minicbor::encode::Write;
use minicbor::{Decode, Decoder, Encode, Encoder, decode, encode};
use serde::{Deserialize, Serialize};

use crate::format::block::Verifier;
use crate::format::codec;
use crate::format::id::{AgentId, PublicKey};
use crate::format::time::Timestamp;
use crate::format::wire::Signature;

pub(super) const ENDORSEMENT: &str = "cordial v2 root";
pub(super) const SUCCESSION: &str = "cordial v2 succession";

/// Which of a person's working keys is meant. After the first, it is the time of the lock-out that
/// brought the key in. So even a computer that knows of no earlier lock-out outranks them all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Generation(pub(crate) u64);

impl Generation {
    /// The key that is the person's id.
    pub const FIRST: Self = Self(0);

    pub(crate) fn of(succession: Option<&Succession>) -> Self {
        succession.map_or(Self::FIRST, |succession| succession.generation)
    }

    /// The generation whose [time](Self::time) this is.
    pub fn at(time: Timestamp) -> Self {
        Self(time.as_millis())
    }

    /// When it began, by the clock of the computer that began it.
    pub fn time(self) -> Timestamp {
        Timestamp::from_millis(self.0)
    }
}

// The first generation is left out of an encoding, as `None` would be.
impl<C> Encode<C> for Generation {
    fn encode<W: Write>(
        &self,
        out: &mut Encoder<W>,
        _: &mut C,
    ) -> Result<(), encode::Error<W::Error>> {
        out.u64(self.0)?.ok()
    }

    fn is_nil(&self) -> bool {
        *self == Self::FIRST
    }
}

impl<'b, C> Decode<'b, C> for Generation {
    fn decode(input: &mut Decoder<'b>, _: &mut C) -> Result<Self, decode::Error> {
        Ok(Self(input.decode::<Option<u64>>()?.unwrap_or_default()))
    }

    fn nil() -> Option<Self> {
        Some(Self::FIRST)
    }
}

/// The key that a person signs with, and that what is for them is sealed to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
pub(crate) struct WorkingKey {
    #[n(0)]
    pub(crate) key: PublicKey,
    #[n(1)]
    pub(crate) generation: Generation,
}

impl WorkingKey {
    /// `agent`'s key under `succession`, or with none their first.
    pub(crate) fn of(agent: AgentId, succession: Option<&Succession>) -> Self {
        let key = succession.map_or(agent.into(), |succession| succession.key);
        Self { key, generation: Generation::of(succession) }
    }
}

/// A root's word that a new working key has replaced all earlier ones.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[non_exhaustive]
pub struct Succession {
    /// Whose key it is.
    #[n(0)]
    pub agent: AgentId,
    /// Their root.
    #[n(1)]
    pub root: PublicKey,
    /// The first working key's signature of the root.
    #[n(2)]
    pub(super) endorsement: Signature,
    /// Which working key it brings in. The highest wins.
    #[n(3)]
    pub generation: Generation,
    /// The highest that its maker knew of.
    #[n(4)]
    pub after: Generation,
    /// The new working key.
    #[n(5)]
    pub key: PublicKey,
    /// The root's signature.
    #[n(6)]
    pub(super) signature: Signature,
}

impl Succession {
    /// The bytes that a root signs.
    pub(super) fn terms(agent: AgentId, after: Generation, new: WorkingKey) -> Vec<u8> {
        codec::encode(&(agent, new.generation, after, new.key))
    }

    /// Whether its root has signed it, and `agent`'s first key has signed that root.
    pub fn is_by(&self, agent: AgentId, verifier: &(impl Verifier + ?Sized)) -> bool {
        let terms = Self::terms(agent, self.after, WorkingKey::of(agent, Some(self)));
        self.agent == agent
            && self.after < self.generation
            && self.endorsement.holds(verifier, agent, ENDORSEMENT, self.root.as_bytes())
            && self.signature.holds(verifier, self.root.as_signer(), SUCCESSION, &terms)
    }

    /// Its bytes, as a TLS handshake carries them.
    #[doc(hidden)]
    pub fn to_bytes(&self) -> Vec<u8> {
        crate::format::cbor::encode(self)
    }

    /// Reads [`Self::to_bytes`], without checking a signature.
    #[doc(hidden)]
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        crate::format::cbor::decode(bytes)
    }
}
