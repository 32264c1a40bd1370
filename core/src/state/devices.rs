//! The computers that one person uses: which there are, and when each was last heard of.

use std::collections::BTreeMap;

use crate::format::id::{AgentId, DeviceId, Topic};
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain};
use crate::state::contacts::address_blocks;
use crate::state::{Context, notes, social};

/// When each of our other devices was last linked with this one.
const SEEN: Table<DeviceId, Timestamp> = Table::new(Tag::DevicesSeen);

pub(crate) fn note_seen(txn: &mut Txn<'_>, device: DeviceId, time: Timestamp) {
    SEEN.put(txn, &device, &time);
}

/// Each of our devices that has not been forgotten, with the time of its latest activity: a link,
/// an address block, a public block or a change to its name.
pub(crate) fn all(txn: &Txn<'_>, me: AgentId) -> StoreResult<BTreeMap<DeviceId, Timestamp>> {
    let mut signs: Vec<_> = SEEN.scan(txn, ()).collect::<StoreResult<_>>()?;
    for block in address_blocks::of(txn, me)? {
        signs.push((block.edition.device, Timestamp::from_millis(block.edition.counter)));
    }
    for chain in Chain::all_of(txn, Topic::public(me))? {
        for slot in chain.locate_all(txn, &chain.heads().collect::<Vec<_>>())? {
            signs.push((chain.id().device, lace::load(txn, slot)?.arrival.date));
        }
    }
    signs.extend(notes::DEVICE_NAME.times(txn)?);

    let mut devices = BTreeMap::new();
    for (device, time) in signs {
        if !notes::DEVICE_FORGOTTEN.get(txn, &device)? {
            let latest = devices.entry(device).or_insert(time);
            *latest = time.max(*latest);
        }
    }
    Ok(devices)
}

/// Sets this device's name in the user's list of devices.
pub(crate) fn name_this_one(cx: &mut Context<'_>, name: &str) -> StoreResult<()> {
    let device = cx.device;
    notes::DEVICE_NAME.set(cx, &device, &social::tidy_name(name))
}
