//! Invites as they travel: the code that people send each other, its secret token, and its terms.

mod code;
mod paste;

use std::fmt;
use std::time::Duration;

use minicbor::{Decode, Encode};
use rand::{CryptoRng, RngExt};
use serde::{Deserialize, Serialize};

pub use self::code::{Admin, Code, CodeError, FollowCode, GroupCode};
use crate::format::error::{Error, Invalid};
use crate::format::id::InviteId;
use crate::format::time::Timestamp;

/// The secret in an invite.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(transparent)]
pub struct Token(#[cbor(n(0), with = "minicbor::bytes")] [u8; 16]);

impl Token {
    pub(crate) fn generate(rng: &mut dyn CryptoRng) -> Self {
        Self(rng.random())
    }

    /// The invite's id, which is a hash of the token. The inviter keeps only the id, so that their
    /// store does not hold the secret.
    pub(crate) fn invite(&self) -> InviteId {
        InviteId::from_bytes(blake3::derive_key("cordial v1 invite id", &self.0))
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Token").field(&self.invite()).finish()
    }
}

/// The conditions on which an invite admits people.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, Encode, Decode)]
pub(crate) struct Terms {
    /// How many people it admits, if there is a limit.
    #[n(0)]
    pub(crate) uses: Option<u32>,
    #[n(1)]
    pub(crate) made: Timestamp,
    #[n(2)]
    pub(crate) expires: Timestamp,
    /// Whether each person who uses it has to be approved by hand.
    #[n(3)]
    pub(crate) approve: bool,
}

impl Terms {
    pub(crate) fn new(
        uses: Option<u32>,
        made: Timestamp,
        lifetime: Duration,
        approve: bool,
    ) -> Result<Self, Error> {
        if uses == Some(0) || lifetime.is_zero() {
            return Err(Invalid::UselessInvite.into());
        }
        Ok(Self { uses, made, expires: made + lifetime, approve })
    }
}
