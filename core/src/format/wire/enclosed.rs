//! What envelopes hold: the letters that friends carry, and the parts of bundles.

use minicbor::{Decode, Encode};

use super::mail::Enclosed;
use super::{AddressBlock, Envelope, Holding, WrappedKey};
use crate::format::block::RawBlock;
use crate::format::cbor;
use crate::format::id::{ChainId, Position, SpaceId};

/// Private blocks and receipts, for someone who is not linked with their sender.
#[derive(Default, Encode, Decode)]
pub(crate) struct Letter {
    #[n(0)]
    pub(crate) sections: Vec<Section>,
    /// What the sender held when the recipient locked a computer out.
    #[n(1)]
    pub(crate) holdings: Option<Vec<Holding>>,
}

/// The part of a letter that is about one space.
#[derive(Encode, Decode)]
pub(crate) struct Section {
    #[n(0)]
    pub(crate) space: SpaceId,
    /// The receipt: the heads of every chain that the sender holds in the space. A section
    /// that only adds blocks to an earlier one of its series has none.
    #[n(1)]
    pub(crate) holds: Option<Vec<(ChainId, Vec<Position>)>>,
    /// Roster changes, each after those that it follows. They determine whose blocks belong in the
    /// space.
    #[n(2)]
    pub(crate) roster_changes: Vec<RawBlock>,
    #[n(3)]
    pub(crate) blocks: Vec<RawBlock>,
    #[n(4)]
    pub(crate) keys: Vec<WrappedKey>,
    /// The members' profiles, for someone who is new to the group.
    #[n(5)]
    pub(crate) profiles: Option<Vec<RawBlock>>,
    /// The sender's mark for the recipient.
    #[n(6)]
    pub(crate) mark: Option<Envelope>,
    /// Deletes by the sender, whose chain the recipient no longer takes.
    #[n(7)]
    pub(crate) deletes: Option<Vec<RawBlock>>,
}

impl Section {
    pub(crate) fn new(space: SpaceId) -> Self {
        let (holds, roster_changes, blocks, keys, profiles, mark, deletes) = Default::default();
        Self { space, holds, roster_changes, blocks, keys, profiles, mark, deletes }
    }
}

impl Enclosed for Letter {
    const NAME: &str = "letter";
}

/// One part of a bundle.
#[derive(Encode, Decode)]
pub(crate) struct BundleItems {
    #[cbor(n(0), with = "cbor::known_items")]
    pub(crate) items: Vec<Item>,
}

#[derive(Encode, Decode)]
#[cbor(flat)]
pub(crate) enum Item {
    #[n(0)]
    RosterChange(#[n(0)] SpaceId, #[n(1)] RawBlock),
    #[n(1)]
    Block(#[n(0)] RawBlock),
    #[n(2)]
    Key(#[n(0)] SpaceId, #[n(1)] WrappedKey),
    /// Begins the receipt: the `Holds` items that follow list all that the sender holds of the
    /// chains that the two share.
    #[n(3)]
    Holdings,
    #[n(4)]
    Holds(#[n(0)] ChainId, #[n(1)] Vec<Position>),
    #[n(5)]
    Address(#[n(0)] AddressBlock),
    /// The profile of someone in this group.
    #[n(6)]
    Profile(#[n(0)] SpaceId, #[n(1)] RawBlock),
    #[n(7)]
    Mark(#[n(0)] SpaceId, #[n(1)] Envelope),
    #[n(8)]
    Holding(#[n(0)] Holding),
}

impl Enclosed for BundleItems {
    const NAME: &str = "bundle part";
}
