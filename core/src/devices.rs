//! The computers that one person uses: which there are, and when each was last heard of.

use std::collections::BTreeMap;

use crate::id::{AgentId, DeviceId, Topic};
use crate::lace::{self, Chain};
use crate::link::whereabouts;
use crate::notes;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;

/// When each was last linked with this one.
const SEEN: Table<DeviceId, Timestamp> = Table::new(Tag::DevicesSeen);

pub(crate) fn note_seen(txn: &mut Txn<'_>, device: DeviceId, time: Timestamp) {
    SEEN.put(txn, &device, &time);
}

/// Each device that is not forgotten, with the last sign of it: a link, a new address, a public block
/// or its naming.
pub(crate) fn all(txn: &Txn<'_>, me: AgentId) -> Stored<BTreeMap<DeviceId, Timestamp>> {
    let mut signs: Vec<_> = SEEN.scan(txn, ()).collect::<Stored<_>>()?;
    for block in whereabouts::of(txn, me)? {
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
