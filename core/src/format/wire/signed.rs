//! Signatures on things that are not blocks of a chain.

use std::ops::Deref;

use bytes::Bytes;
use ed25519_dalek::{Signer, SigningKey};
use minicbor::encode::Write;
use minicbor::{Decode, Decoder, Encode, Encoder, decode, encode};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::format::block::Verifier;
use crate::format::cbor;
use crate::format::id::AgentId;
use crate::format::identity::Identity;
use crate::format::succession::{Succession, WorkingKey};
use crate::format::version::{Format, Versioned};

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, Encode, Decode,
)]
#[cbor(transparent)]
pub(crate) struct Signature(#[cbor(n(0), with = "cbor::signature")] [[u8; 32]; 2]);

impl Signature {
    pub(crate) fn by(key: &SigningKey, purpose: &str, bytes: &[u8]) -> Self {
        let signature = key.sign(&message(purpose, bytes));
        Self([*signature.r_bytes(), *signature.s_bytes()])
    }

    pub(crate) fn holds(
        &self,
        verifier: &(impl Verifier + ?Sized),
        signer: AgentId,
        purpose: &str,
        bytes: &[u8],
    ) -> bool {
        let signature = std::array::from_fn(|at| self.0.as_flattened()[at]);
        verifier.signed(signer, &message(purpose, bytes), &signature)
    }
}

fn message(purpose: &str, bytes: &[u8]) -> Vec<u8> {
    [purpose.as_bytes(), b"\0", blake3::hash(bytes).as_bytes()].concat()
}

/// Something that one person signs and others pass on.
pub trait Statement: Versioned + Encode<()> {
    /// The statement's name in the label that its signature covers.
    const NAME: &str;

    /// Who has to have signed it.
    fn signer(&self) -> AgentId;
}

/// A statement with a signature that may not have been checked yet.
///
/// It keeps the exact bytes that were signed, and only those are sent or stored. So the signature
/// stays valid when it passes through a node that does not know all of the statement's fields.
#[derive(Clone, Debug, PartialEq)]
pub struct Signed<T> {
    statement: T,
    raw: RawSigned,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, Encode, Decode)]
struct RawSigned {
    #[n(0)]
    format: Format,
    #[cbor(n(1), with = "cbor::bytes")]
    bytes: Bytes,
    #[n(2)]
    signature: Signature,
    /// What has brought in the key that signed, unless that is its signer's first.
    #[n(3)]
    succession: Option<Box<Succession>>,
}

impl<T: Statement> Signed<T> {
    pub(crate) fn sign(identity: &Identity, statement: T) -> Self {
        let (format, bytes) = (Format::LATEST, Bytes::from(cbor::encode(&statement)));
        let signature = Signature::by(identity.working_key(), &format.purpose(T::NAME), &bytes);
        let succession = identity.succession().cloned().map(Box::new);
        Self { statement, raw: RawSigned { format, bytes, signature, succession } }
    }

    pub(crate) fn from_parts(format: Format, bytes: Bytes, signature: Signature) -> Option<Self> {
        Self::from_raw(RawSigned { format, bytes, signature, succession: None })
    }

    fn from_raw(raw: RawSigned) -> Option<Self> {
        Some(Self { statement: raw.format.decode(&raw.bytes)?, raw })
    }

    /// Whether some working key of its signer's has signed it. That key may have been replaced since.
    pub(crate) fn is_signed(&self, verifier: &dyn Verifier) -> bool {
        let RawSigned { format, bytes, signature, .. } = &self.raw;
        let key = WorkingKey::of(self.signer(), self.succession()).key;
        self.succession().is_none_or(|succession| succession.is_by(self.signer(), verifier))
            && signature.holds(verifier, key.as_signer(), &format.purpose(T::NAME), bytes)
    }

    pub(crate) fn succession(&self) -> Option<&Succession> {
        self.raw.succession.as_deref()
    }

    pub(crate) fn format(&self) -> Format {
        self.raw.format
    }

    /// An upper bound on the bytes that this takes in a frame.
    pub(crate) fn size(&self) -> usize {
        const SIGNATURE_AND_FRAMING: usize = 64 + 9;
        const SUCCESSION: usize = 256;
        self.raw.bytes.len() + SIGNATURE_AND_FRAMING + self.succession().map_or(0, |_| SUCCESSION)
    }
}

impl<T> Deref for Signed<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.statement
    }
}

impl<C, T> Encode<C> for Signed<T> {
    fn encode<W: Write>(
        &self,
        out: &mut Encoder<W>,
        context: &mut C,
    ) -> Result<(), encode::Error<W::Error>> {
        self.raw.encode(out, context)
    }
}

impl<'b, C, T: Statement> Decode<'b, C> for Signed<T> {
    fn decode(input: &mut Decoder<'b>, context: &mut C) -> Result<Self, decode::Error> {
        Self::from_raw(RawSigned::decode(input, context)?)
            .ok_or_else(|| decode::Error::message(T::NAME))
    }
}

impl<T> Serialize for Signed<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.raw.serialize(serializer)
    }
}

impl<'de, T: Statement> Deserialize<'de> for Signed<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_raw(RawSigned::deserialize(deserializer)?)
            .ok_or_else(|| de::Error::custom(T::NAME))
    }
}
