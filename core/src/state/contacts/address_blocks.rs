//! The latest address block of each device of our friends and fellow members.

use std::cmp::Reverse;

use crate::format::address::Address;
use crate::format::beacon::{Beacon, BeaconKey};
use crate::format::block::Block;
use crate::format::id::{AgentId, DeviceId, Index, Topic};
use crate::format::limits;
use crate::format::wire::{AddressBlock, Edition, Location};
use crate::lace::Chain;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::private::roster;
use crate::state::settings::Settings;
use crate::state::social::contact_settings;
use crate::state::{Context, lock_out};

/// Each person's address blocks, latest first.
const BLOCKS: Table<AgentId, Vec<AddressBlock>> = Table::new(Tag::AddressBlocks);
const LAST_UNFOLLOW: Table<(), (DeviceId, Index)> = Table::new(Tag::LastUnfollow);

pub(crate) fn of(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Vec<AddressBlock>> {
    BLOCKS.get_or_default(txn, &agent)
}

pub(crate) fn all<'t>(
    txn: &'t Txn<'t>,
) -> impl Iterator<Item = StoreResult<(AgentId, Vec<AddressBlock>)>> {
    BLOCKS.scan(txn, ())
}

pub(crate) fn is_always_on(txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(of(txn, agent)?.iter().any(|block| block.always_on))
}

/// The address block of the device of `agent`'s that offers to serve their friends' followers.
pub(crate) fn of_host(txn: &Txn<'_>, agent: AgentId) -> StoreResult<Option<AddressBlock>> {
    Ok(of(txn, agent)?.into_iter().find(|block| block.serves_followers == Some(true)))
}

/// Records our latest unfollow. Our next address blocks name it, so that friends do not pass them
/// on to the person whom we have unfollowed.
pub(crate) fn unfollowed(txn: &mut Txn<'_>, unfollow: &Block) {
    LAST_UNFOLLOW.put(txn, &(), &(unfollow.header().chain.device, unfollow.position().index));
}

/// Whether we hold every unfollow that `agent`'s address blocks name. Until we do, we cannot tell
/// who their friends are.
pub(crate) fn are_friends_known(txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
    for (device, index) in of(txn, agent)?.iter().filter_map(|block| block.after) {
        if Chain::load(txn, Topic::public(agent).on(device))?.length() < index.length() {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Whether any of `agent`'s devices has said that `peer` must not learn where they are.
pub(crate) fn is_withheld(txn: &Txn<'_>, agent: AgentId, peer: AgentId) -> StoreResult<bool> {
    Ok(of(txn, agent)?.iter().any(|block| block.is_withheld_from(peer)))
}

pub(crate) fn is_withheld_from_anyone(txn: &Txn<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(of(txn, agent)?.iter().any(|block| block.withheld_from.iter().flatten().next().is_some()))
}

/// The key of this device's beacons.
pub(crate) fn beacon_key(cx: &Context<'_>) -> StoreResult<BeaconKey> {
    Ok(BeaconKey::derive(&cx.identity, cx.device, &contact_settings::blocked(&cx.txn)?))
}

/// The aliases of those whom we have blocked. If they do not all fit, fellow members come first.
fn withheld_from(cx: &Context<'_>, key: BeaconKey) -> StoreResult<Option<Vec<u64>>> {
    let (rosters, mut ranked) = (roster::all(&cx.txn)?, Vec::new());
    for agent in contact_settings::blocked(&cx.txn)? {
        let mut is_far = true;
        for roster in &rosters {
            is_far = is_far && !roster.names(agent)?;
        }
        ranked.push((is_far, key.alias(agent)));
    }
    ranked.sort_unstable();
    let mut aliases: Vec<_> = ranked.iter().map(|it| it.1).take(limits::WITHHELD).collect();
    aliases.sort_unstable();
    Ok(Some(aliases).filter(|aliases| !aliases.is_empty()))
}

/// The edition of the address block whose key made `beacon`, and the port that the beacon
/// announces.
pub(crate) fn recognise(txn: &Txn<'_>, beacon: Beacon) -> StoreResult<Option<(Edition, u16)>> {
    for entry in all(txn) {
        for block in entry?.1 {
            if let Some(port) = block.beacon_key.port_in(beacon) {
                return Ok(Some((block.edition, port)));
            }
        }
    }
    Ok(None)
}

/// Stores an address block if it is the latest from its device, and returns whether it was stored.
pub(crate) fn keep(txn: &mut Txn<'_>, block: &AddressBlock) -> StoreResult<bool> {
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

/// Drops the address blocks that `agent`'s earlier keys have signed.
pub(crate) fn drop_outdated(txn: &mut Txn<'_>, agent: AgentId) -> StoreResult<()> {
    let mut kept = Vec::new();
    for block in of(txn, agent)? {
        kept.extend(lock_out::is_current(txn, agent, block.succession())?.then_some(block));
    }
    match kept.is_empty() {
        true => BLOCKS.remove(txn, &agent),
        false => BLOCKS.put(txn, &agent, &kept),
    }
    Ok(())
}

/// Signs a new address block for this device, unless the device's latest block says the same.
pub(crate) fn announce(
    cx: &Context<'_>,
    addresses: Vec<Address>,
) -> StoreResult<Option<AddressBlock>> {
    let settings = Settings::load(&cx.txn)?;
    let (always_on, serves_followers) = (settings.always_on, settings.is_host().then_some(true));
    let (device, beacon_key) = (cx.device, beacon_key(cx)?);
    let (after, withheld_from) = (LAST_UNFOLLOW.get(&cx.txn, &())?, withheld_from(cx, beacon_key)?);
    let own = of(&cx.txn, cx.me)?;
    // The counter follows the clock, so that it keeps rising even after the store is rolled back.
    let next = own.first().map_or(0, |latest| latest.edition.counter.saturating_add(1));
    let edition = Edition { agent: cx.me, device, counter: next.max(cx.now.wall.as_millis()) };
    let location = Location {
        edition,
        addresses,
        always_on,
        beacon_key,
        after,
        withheld_from,
        serves_followers,
    };
    let is_same = |block: &Location| Location { edition, ..block.clone() } == location;
    if own.iter().any(|block| block.edition.device == device && is_same(block)) {
        return Ok(None);
    }
    Ok(Some(AddressBlock::sign(&cx.identity, location)))
}
