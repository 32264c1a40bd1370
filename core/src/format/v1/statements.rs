//! Address blocks and envelopes in format 1, and what envelopes hold.
//!
//! In format 1, a signature directly follows the fields, which have no length prefix. Release 1
//! signed the fields in their shortest encoding, so encoding them again gives the bytes that were
//! signed.

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::format::address::Address;
use crate::format::beacon::BeaconKey;
use crate::format::block::RawBlock;
use crate::format::codec;
use crate::format::id::{AgentId, BlockId, ChainId, DeviceId, Index, Position, SpaceId};
use crate::format::succession::Generation;
use crate::format::time::Timestamp;
use crate::format::version::{Format, Versioned};
use crate::format::wire::{
    AddressBlock, BundleItems, Edition, Envelope, Item, Label, Letter, Location, Mark, Packet,
    Reception, Section, Signature, Signed, Statement, WrappedKey,
};

/// The prefix of each part of a bundle in format 1: the variant numbers of the mail frame, and of
/// the envelope inside it.
const ENVELOPE_FRAME: [u8; 2] = [10, 0];

fn signed<T: Statement>((fields, signature): (impl Serialize, Signature)) -> Option<Signed<T>> {
    Signed::from_parts(Format::V1, codec::encode(&fields).into(), signature)
}

#[derive(Serialize, Deserialize)]
struct LocationV1 {
    edition: (AgentId, DeviceId, u64),
    addresses: Vec<Address>,
    always_on: bool,
    beacon_key: BeaconKey,
    after: Option<(DeviceId, Index)>,
}

impl Versioned for Location {
    fn from_v1(bytes: &[u8]) -> Option<Self> {
        let LocationV1 { edition, addresses, always_on, beacon_key, after } = codec::decode(bytes)?;
        let (agent, device, counter) = edition;
        let edition = Edition { agent, device, counter };
        let (withheld_from, serves_followers) = (None, None);
        Some(Self {
            edition,
            addresses,
            always_on,
            beacon_key,
            after,
            withheld_from,
            serves_followers,
        })
    }
}

/// Reads a list of address blocks, as a store held it.
pub(crate) fn address_blocks(bytes: &[u8]) -> Option<Vec<AddressBlock>> {
    codec::decode::<Vec<(LocationV1, Signature)>>(bytes)?.into_iter().map(signed).collect()
}

#[derive(Serialize, Deserialize)]
struct PacketV1 {
    to: AgentId,
    from: AgentId,
    device: DeviceId,
    serial: u64,
    sealed: Bytes,
}

impl Versioned for Packet {
    fn from_v1(bytes: &[u8]) -> Option<Self> {
        let PacketV1 { to, from, device, serial, sealed } = codec::decode(bytes)?;
        let (step, replaces, generation) = Default::default();
        Some(Self { label: Label { to, from, device, serial }, sealed, step, replaces, generation })
    }
}

/// Reads an envelope, as a store held it.
pub(crate) fn envelope(bytes: &[u8]) -> Option<Envelope> {
    signed(codec::decode::<(PacketV1, Signature)>(bytes)?)
}

/// Reads one part of a bundle, which is an envelope.
pub(crate) fn bundle_part(bytes: &[u8]) -> Option<Envelope> {
    envelope(bytes.strip_prefix(&ENVELOPE_FRAME)?)
}

#[derive(Deserialize)]
struct SectionV1 {
    space: SpaceId,
    holds: Vec<(ChainId, Vec<Position>)>,
    roster_changes: Vec<RawBlock>,
    blocks: Vec<RawBlock>,
    keys: Vec<(BlockId, Bytes)>,
}

fn wrapped_key(id: BlockId, sealed: Bytes) -> WrappedKey {
    WrappedKey { id, sealed, generation: Generation::FIRST }
}

impl Versioned for Letter {
    fn from_v1(bytes: &[u8]) -> Option<Self> {
        let section = |SectionV1 { space, holds, roster_changes, blocks, keys }| {
            let keys = keys.into_iter().map(|(id, sealed)| wrapped_key(id, sealed)).collect();
            Section { holds: Some(holds), roster_changes, blocks, keys, ..Section::new(space) }
        };
        Some(Self {
            sections: codec::decode::<Vec<_>>(bytes)?.into_iter().map(section).collect(),
            holdings: None,
        })
    }
}

impl Versioned for Reception {
    fn from_v1(_: &[u8]) -> Option<Self> {
        None
    }
}

impl Versioned for Mark {
    fn from_v1(_: &[u8]) -> Option<Self> {
        None
    }
}

#[derive(Deserialize)]
enum ItemV1 {
    RosterChange(SpaceId, RawBlock),
    Block(RawBlock),
    Key(SpaceId, BlockId, Bytes),
    Holdings,
    Holds(ChainId, Vec<Position>),
    Address((LocationV1, Signature)),
}

impl Versioned for BundleItems {
    fn from_v1(bytes: &[u8]) -> Option<Self> {
        let item = |item| {
            Some(match item {
                ItemV1::RosterChange(space, block) => Item::RosterChange(space, block),
                ItemV1::Block(block) => Item::Block(block),
                ItemV1::Key(space, id, sealed) => Item::Key(space, wrapped_key(id, sealed)),
                ItemV1::Holdings => Item::Holdings,
                ItemV1::Holds(chain, heads) => Item::Holds(chain, heads),
                ItemV1::Address(block) => Item::Address(signed(block)?),
            })
        };
        let items = codec::decode::<Vec<_>>(bytes)?.into_iter().map(item).collect::<Option<_>>()?;
        Some(Self { items })
    }
}

/// What a friend was owed, without the envelope that was on its way to them: the spaces that had
/// been written in, that needed a receipt and that someone had left, whether it was stale, and
/// the spaces with a mark, of which there were none.
pub(crate) fn outbox_entry(bytes: &[u8]) -> Option<([Vec<SpaceId>; 3], bool, Vec<SpaceId>)> {
    type Posted = (u64, Timestamp, [u8; 32], Vec<(ChainId, Position)>, Vec<AgentId>);
    let (spaces, _, _): (_, bool, Option<Posted>) = codec::decode(bytes)?;
    Some((spaces, true, Vec::new()))
}
