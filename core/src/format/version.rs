//! The format in which something was signed or sealed. Such bytes cannot be re-encoded, so every
//! old format stays readable for good. Only the latest format is written.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::cbor;

/// The encoding of a block, a signed statement or an invite.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(index_only)]
pub enum Format {
    /// Postcard, which release 1 wrote.
    #[n(1)]
    V1 = 1,
    /// CBOR.
    #[default]
    #[n(2)]
    V2 = 2,
}

/// A type that also existed in format 1. The implementations are all in the module `v1`.
pub trait Versioned: for<'b> Decode<'b, ()> {
    /// Reads its bytes in format 1.
    fn from_v1(bytes: &[u8]) -> Option<Self>;
}

impl Format {
    pub(crate) const LATEST: Self = Self::V2;

    pub(crate) fn from_number(number: u8) -> Option<Self> {
        [Self::V1, Self::V2].into_iter().find(|format| format.number() == number)
    }

    pub(crate) const fn number(self) -> u8 {
        self as u8
    }

    pub(crate) fn decode<T: Versioned>(self, bytes: &[u8]) -> Option<T> {
        match self {
            Self::V1 => T::from_v1(bytes),
            Self::V2 => cbor::decode(bytes),
        }
    }

    /// The label that a signature or a seal on a `thing` begins with. It names the format, so that
    /// the signature or seal is valid in this format only.
    pub(crate) fn purpose(self, thing: &str) -> String {
        format!("cordial v{} {thing}", self.number())
    }
}
