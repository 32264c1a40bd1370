//! The latest address block of each device of our friends and fellow members.

use std::cmp::Reverse;

use super::{Beacon, BeaconKey};
use crate::block::Block;
use crate::context::Context;
use crate::id::{AgentId, DeviceId, Index, Topic};
use crate::lace::Chain;
use crate::store::{Stored, Table, Tag, Txn};
use crate::wire::{AddressBlock, Edition, Location};
use crate::{Address, limits};

/// The latest first.
const BLOCKS: Table<AgentId, Vec<AddressBlock>> = Table::new(Tag::AddressBlocks);
const LAST_UNFOLLOW: Table<(), (DeviceId, Index)> = Table::new(Tag::LastUnfollow);

pub(crate) fn of(txn: &Txn<'_>, agent: AgentId) -> Stored<Vec<AddressBlock>> {
    BLOCKS.get_or_default(txn, &agent)
}

pub(crate) fn all<'t>(
    txn: &'t Txn<'t>,
) -> impl Iterator<Item = Stored<(AgentId, Vec<AddressBlock>)>> {
    BLOCKS.scan(txn, ())
}

pub(crate) fn is_always_on(txn: &Txn<'_>, agent: AgentId) -> Stored<bool> {
    Ok(of(txn, agent)?.iter().any(|block| block.location.always_on))
}

/// We have unfollowed someone. They are to get no later block of ours.
pub(crate) fn unfollowed(txn: &mut Txn<'_>, unfollow: &Block) {
    LAST_UNFOLLOW.put(txn, &(), &(unfollow.header().chain.device, unfollow.position().index));
}

/// Whether we hold every unfollow that `agent`'s address blocks come after.
pub(crate) fn are_friends_known(txn: &Txn<'_>, agent: AgentId) -> Stored<bool> {
    for (device, index) in of(txn, agent)?.iter().filter_map(|block| block.location.after) {
        if Chain::load(txn, Topic::public(agent).on(device))?.length() < index.length() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whose beacon this is, and the port in it.
pub(crate) fn recognise(txn: &Txn<'_>, beacon: Beacon) -> Stored<Option<(Edition, u16)>> {
    for entry in all(txn) {
        for block in entry?.1 {
            if let Some(port) = block.location.beacon_key.port_in(beacon) {
                return Ok(Some((block.edition, port)));
            }
        }
    }
    Ok(None)
}

/// Keeps a block if it is the latest of its device, and says whether it is.
pub(crate) fn keep(txn: &mut Txn<'_>, block: &AddressBlock) -> Stored<bool> {
    let Edition { agent, device, counter } = block.edition;
    let mut blocks = of(txn, agent)?;
    if blocks.iter().any(|kept| kept.edition.device == device && kept.edition.counter >= counter) {
        return Ok(false);
    }
    blocks.retain(|kept| kept.edition.device != device);
    blocks.push(block.clone());
    blocks.sort_by_key(|kept| Reverse((kept.edition.counter, kept.edition.device)));
    blocks.truncate(limits::DEVICES_LOCATED);
    BLOCKS.put(txn, &agent, &blocks);
    Ok(blocks.contains(block))
}

/// A block that says where this device is, unless the latest says the same.
pub(crate) fn announce(
    cx: &Context<'_>,
    device: DeviceId,
    addresses: Vec<Address>,
    always_on: bool,
) -> Stored<Option<AddressBlock>> {
    let (beacon_key, after) =
        (BeaconKey::derive(&cx.identity, device), LAST_UNFOLLOW.get(&cx.txn, &())?);
    let (own, location) =
        (of(&cx.txn, cx.me)?, Location { addresses, always_on, beacon_key, after });
    if own.iter().any(|block| block.edition.device == device && block.location == location) {
        return Ok(None);
    }
    // By the clock, a store that was rolled back still outnumbers what it announced before.
    let next = own.first().map_or(0, |latest| latest.edition.counter.saturating_add(1));
    let edition = Edition { agent: cx.me, device, counter: next.max(cx.now.wall.as_millis()) };
    Ok(Some(AddressBlock::sign(&cx.identity, edition, location)))
}
