//! What is said first on a link: who is speaking, and whether they are let in.

use minicbor::{Decode, Encode};
use serde::{Deserialize, Serialize};

use crate::format::id::{DeviceId, PublicKey};
use crate::format::invite::Token;
use crate::format::time::Timestamp;

/// Which device is speaking. The transport has already proved which agent it belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Encode, Decode)]
pub struct Hello {
    /// The sender's device.
    #[n(0)]
    pub device: DeviceId,
    /// A random number for each start of the sender. A new value shows that the sender's earlier
    /// links are dead.
    #[n(1)]
    pub run: u64,
    /// A number that rises with each link that the sender makes. Of two links between the same
    /// devices, both sides keep the one whose two ranks have the higher sum.
    #[n(2)]
    pub rank: u64,
    /// The sender's clock.
    #[n(3)]
    pub time: Timestamp,
    /// The optional features that the sender supports.
    #[n(4)]
    pub capabilities: Capabilities,
    /// The sender's root key.
    #[n(5)]
    pub root: Option<PublicKey>,
}

/// A bit set of the optional features that a node supports. Bits of later versions are ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Encode, Decode)]
#[cbor(transparent)]
pub struct Capabilities(#[n(0)] pub u64);

impl Capabilities {
    /// The node carries envelopes for its friends, and answers each one that it is sent.
    pub const CARRIES: Self = Self(1);
    /// The capabilities of this version.
    pub const OURS: Self = Self::CARRIES;

    pub(crate) fn include(self, wanted: Self) -> bool {
        self.0 & wanted.0 == wanted.0
    }
}

/// A request to be followed back.
#[derive(Clone, Debug, PartialEq, Encode, Decode)]
pub struct Knock {
    /// The invite's secret. A reply code has none.
    #[n(0)]
    pub token: Option<Token>,
    /// The sender's name, to show with a friend request.
    #[n(1)]
    pub name: String,
}

/// What became of a [`Knock`], or of a request to join a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(flat)]
pub enum Answer {
    /// The inviter follows back, or has made the sender a member.
    #[n(0)]
    Welcome,
    /// The invite did not admit the sender, and a person has to decide.
    #[n(1)]
    Waiting(#[n(0)] Lapse),
}

/// Why an invite did not admit someone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Encode, Decode)]
#[cbor(index_only)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Lapse {
    /// Others have used the invite as often as it allows.
    #[n(0)]
    UsedUp,
    /// The invite expired before the two were online together.
    #[n(1)]
    Expired,
    /// The inviter withdrew the invite.
    #[n(2)]
    Revoked,
    /// There was no token, or none that the inviter knows.
    #[n(3)]
    Unknown,
    /// The inviter asked to approve everyone who uses the invite.
    #[n(4)]
    Approval,
    /// The group has as many members as it can have, or the author as many readers.
    #[n(5)]
    Full,
    /// The person has been removed from the group since the invite was made, or from the author's followers.
    #[n(6)]
    Removed,
}
