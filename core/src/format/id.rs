//! The ids of agents, devices, spaces, chains and blocks.
//!
//! Ids are raw bytes on the wire and in the store, and lower-case hex for people and JSON.

use std::fmt;
use std::str::FromStr;

use data_encoding::HEXLOWER_PERMISSIVE as HEX;
use minicbor::{Decode, Encode};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Text that is not a whole id in hex.
#[derive(Debug, thiserror::Error)]
#[error("not an id of {0} hex digits")]
pub struct ParseIdError(usize);

macro_rules! byte_id {
    ($(#[$doc:meta])* $name:ident, $len:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Encode, Decode)]
        #[cbor(transparent)]
        pub struct $name(#[cbor(n(0), with = "minicbor::bytes")] [u8; $len]);

        impl $name {
            /// The id with these bytes.
            pub const fn from_bytes(bytes: [u8; $len]) -> Self {
                Self(bytes)
            }

            /// The bytes of this id.
            pub const fn as_bytes(&self) -> &[u8; $len] {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                HEX.encode_write(&self.0, f)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                HEX.encode_write(&self.0[..4], f)
            }
        }

        impl FromStr for $name {
            type Err = ParseIdError;

            fn from_str(text: &str) -> Result<Self, ParseIdError> {
                let bytes = HEX.decode(text.as_bytes()).ok();
                let bytes = bytes.and_then(|bytes| bytes.try_into().ok());
                bytes.map(Self).ok_or(ParseIdError(2 * $len))
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                if serializer.is_human_readable() {
                    serializer.collect_str(self)
                } else {
                    self.0.serialize(serializer)
                }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                if deserializer.is_human_readable() {
                    String::deserialize(deserializer)?.parse().map_err(de::Error::custom)
                } else {
                    Deserialize::deserialize(deserializer).map(Self)
                }
            }
        }
    };
}

byte_id!(
    /// A person: the Ed25519 public key that was their first working key.
    AgentId, 32
);
byte_id!(
    /// The public half of one of a person's Ed25519 keys: their root, or a working key.
    PublicKey, 32
);
byte_id!(
    /// One installation of an agent. It is random, so two computers never share a chain.
    DeviceId, 8
);
byte_id!(
    /// A block: the hash of its header.
    BlockId, 32
);
byte_id!(
    /// A group or a direct chat. Each is a private space, unless it is a public group.
    SpaceId, 32
);
byte_id!(
    /// An invite, as its maker lists and revokes it: the hash of its secret token.
    InviteId, 32
);
byte_id!(
    /// The id of an issue, a payment, a redemption or a swap of coins. It is the same for all
    /// parties.
    DealKey, 32
);
byte_id!(
    /// An attachment or a picture: the BLAKE3 hash of its bytes as they travel.
    FileId, 32
);

impl From<AgentId> for PublicKey {
    fn from(agent: AgentId) -> Self {
        Self(agent.0)
    }
}

impl PublicKey {
    /// This key in the form that signatures are checked against.
    pub const fn as_signer(self) -> AgentId {
        AgentId(self.0)
    }
}

/// A part of the blocklace that is shared with its own audience. Pointers never leave their space.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, Encode, Decode,
)]
#[cbor(flat)]
#[non_exhaustive]
pub enum Space {
    /// Profiles, follows, posts, responses and echoes.
    #[n(0)]
    Public,
    /// A space that only its members may hold.
    #[n(1)]
    Private(#[n(0)] SpaceId),
    /// Echoes of what was addressed to their author by people whom they do not follow. Only the author's own
    /// devices hold it.
    #[n(2)]
    Inbox,
}

impl Space {
    /// Whether its bodies are those of a private chat. In the other spaces they are those of the public one.
    pub(crate) fn is_sealed(self) -> bool {
        matches!(self, Self::Private(_))
    }
}

/// Everything that one author writes in one space: the unit that is followed and shared.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, Encode, Decode,
)]
pub struct Topic {
    /// Where it is written.
    #[cbor(n(0), with = "crate::format::cbor::whole")]
    pub space: Space,
    /// Who writes it.
    #[n(1)]
    pub author: AgentId,
}

impl Topic {
    /// What `author` writes in public.
    pub const fn public(author: AgentId) -> Self {
        Self { space: Space::Public, author }
    }

    /// What `author` has kept of the things that were addressed to them.
    pub(crate) const fn inbox(author: AgentId) -> Self {
        Self { space: Space::Inbox, author }
    }

    /// The part of this topic that is written on `device`.
    pub const fn on(self, device: DeviceId) -> ChainId {
        ChainId { topic: self, device }
    }
}

/// The blocks that one device of one author writes in one space.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, Encode, Decode,
)]
pub struct ChainId {
    /// The space and the author.
    #[n(0)]
    pub topic: Topic,
    /// The device.
    #[n(1)]
    pub device: DeviceId,
}

/// How many blocks come before a block on its chain.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, Encode, Decode,
)]
#[cbor(transparent)]
pub struct Index(#[n(0)] pub u32);

impl Index {
    /// The index of a chain's first block.
    pub const FIRST: Self = Self(0);

    /// The length of a chain whose head has this index.
    pub const fn length(self) -> u64 {
        self.0 as u64 + 1
    }

    pub(crate) fn back(self, steps: u32) -> Option<Self> {
        self.0.checked_sub(steps).map(Self)
    }
}

/// A block within a known chain. The index alone would be ambiguous after a fork.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, Encode, Decode,
)]
pub struct Position {
    /// How far along the chain it is.
    #[n(0)]
    pub index: Index,
    /// Which block it is.
    #[n(1)]
    pub id: BlockId,
}

/// The range of ids that begin with the hex digits that someone typed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Prefix {
    pub(crate) lowest: [u8; 32],
    pub(crate) highest: [u8; 32],
}

impl From<BlockId> for Prefix {
    fn from(id: BlockId) -> Self {
        Self { lowest: id.0, highest: id.0 }
    }
}

impl From<DealKey> for Prefix {
    fn from(key: DealKey) -> Self {
        Self { lowest: key.0, highest: key.0 }
    }
}

impl Prefix {
    const LONG: usize = crate::format::limits::ID_DIGITS;

    pub(crate) fn parse(text: &str) -> Option<Self> {
        let bound = |padded: String| HEX.decode(padded.as_bytes()).ok()?.try_into().ok();
        // Ids are shown in lower case, so short text with a capital, such as "Dad" or "Ed", is
        // taken as a name even if nobody here has that name.
        if text.is_empty() || text.len() < Self::LONG && text.contains(char::is_uppercase) {
            return None;
        }
        Some(Self {
            lowest: bound(format!("{text:0<64}"))?,
            highest: bound(format!("{text:f<64}"))?,
        })
    }

    /// Whether `text` has enough hex digits to be taken as an id rather than a name. The id has to
    /// win, since anyone can choose someone else's id as their name.
    pub(crate) fn is_long(text: &str) -> bool {
        text.len() >= Self::LONG && Self::parse(text).is_some()
    }

    /// The range of rows that may match, in an index whose first word is the abbreviated id.
    pub(crate) fn rows(&self) -> std::ops::RangeInclusive<[u64; 2]> {
        [abbreviate(&self.lowest), u64::MIN]..=[abbreviate(&self.highest), u64::MAX]
    }

    pub(crate) fn matches(&self, id: &[u8; 32]) -> bool {
        (self.lowest..=self.highest).contains(id)
    }
}

/// The first eight bytes of an id, which indexes use as its key.
pub(crate) fn abbreviate(id: &[u8; 32]) -> u64 {
    id[..8].iter().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
