//! Invites: how two people who share nothing yet become friends.
//!
//! The inviter makes a [`Code`] and notes its token in the [`ledger`]. Whoever accepts the code
//! follows the inviter and keeps an [`introduction`], which they present on every link until they
//! are followed back. A token that no longer admits them leaves a [`request`] instead. An invite to a
//! group goes the same way, with a [`joining`] in place of the follow and the introduction.

mod code;
pub(crate) mod introduction;
pub(crate) mod joining;
pub(crate) mod ledger;
mod paste;
pub(crate) mod request;

use std::fmt;

use rand::{CryptoRng, RngExt};
use serde::{Deserialize, Serialize};

pub use self::code::{Code, CodeError, GroupCode};
use crate::id::InviteId;

/// The secret in an invite.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Token([u8; 16]);

impl Token {
    pub(crate) fn generate(rng: &mut dyn CryptoRng) -> Self {
        Self(rng.random())
    }

    /// The inviter keeps only this, so their store does not hold the secret.
    pub(crate) fn invite(&self) -> InviteId {
        InviteId::from_bytes(blake3::derive_key("cordial v1 invite id", &self.0))
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Token").field(&self.invite()).finish()
    }
}
