//! The latest address block of each device of our friends and fellow members.

use std::cmp::Reverse;

use crate::context::Context;
use crate::id::{AgentId, DeviceId};
use crate::store::{Stored, Table, Tag, Txn};
use crate::wire::{AddressBlock, Edition};
use crate::{Address, limits};

/// The latest first.
const BLOCKS: Table<AgentId, Vec<AddressBlock>> = Table::new(Tag::AddressBlocks);

pub(crate) fn of(txn: &Txn<'_>, agent: AgentId) -> Stored<Vec<AddressBlock>> {
    BLOCKS.get_or_default(txn, &agent)
}

pub(crate) fn all<'t>(
    txn: &'t Txn<'t>,
) -> impl Iterator<Item = Stored<(AgentId, Vec<AddressBlock>)>> {
    BLOCKS.scan(txn, ())
}

pub(crate) fn is_always_on(txn: &Txn<'_>, agent: AgentId) -> Stored<bool> {
    Ok(of(txn, agent)?.iter().any(|block| block.always_on))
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
    let own = of(&cx.txn, cx.me)?;
    let says_it = |block: &AddressBlock| {
        (block.edition.device, &block.addresses, block.always_on) == (device, &addresses, always_on)
    };
    if own.iter().any(says_it) {
        return Ok(None);
    }
    // By the clock, a store that was rolled back still outnumbers what it announced before.
    let next = own.first().map_or(0, |latest| latest.edition.counter.saturating_add(1));
    let edition = Edition { agent: cx.me, device, counter: next.max(cx.now.wall.as_millis()) };
    Ok(Some(AddressBlock::sign(&cx.identity, edition, addresses, always_on)))
}
