//! The computers that one person uses: which there are, when each was last heard of, and which of them
//! the person has yet to be told of.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::format::changes::Subject;
use crate::format::id::{AgentId, DeviceId, Topic};
use crate::format::time::Timestamp;
use crate::format::view::Sighting;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain};
use crate::state::contacts::address_blocks;
use crate::state::{Context, notes, owner, social};

/// When each of our other devices was last linked with this one.
const SEEN: Table<DeviceId, Timestamp> = Table::new(Tag::DevicesSeen);

/// The first sign of each device, as this computer saw it. Unlike a note, no other computer can change it.
const SIGHTED: Table<DeviceId, Sighted> = Table::new(Tag::Sighted);
const FIRST_START: Table<(), Timestamp> = Table::new(Tag::FirstStart);
/// For how long a new store takes signs from before its first start for those of computers that the
/// person had already. After that it would only let a thief hide, by backdating.
const SETTLING_TIME: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Default, Serialize, Deserialize)]
struct Sighted {
    time: Timestamp,
    is_copy: bool,
    is_news: bool,
}

/// Notes that this device, and at the first start those that are known already, are no news.
pub(crate) fn start(cx: &mut Context<'_>) -> StoreResult<()> {
    let mut known = vec![cx.device];
    if !FIRST_START.contains(&cx.txn, &())? {
        FIRST_START.put(&mut cx.txn, &(), &cx.now.wall);
        known.extend(all(&cx.txn, cx.me)?.into_keys());
    }
    for device in known {
        if !SIGHTED.contains(&cx.txn, &device)? {
            SIGHTED.put(&mut cx.txn, &device, &Sighted::default());
        }
    }
    Ok(())
}

/// Notes a sign that another `device` had our working key at the `claimed` time.
pub(crate) fn sighted(
    cx: &mut Context<'_>,
    device: DeviceId,
    claimed: Timestamp,
) -> StoreResult<()> {
    let (began, time) = (FIRST_START.get_or_default(&cx.txn, &())?, cx.now.wall);
    let is_news = claimed >= began || time > began + SETTLING_TIME;
    let is_first_or_older =
        SIGHTED.get(&cx.txn, &device)?.is_none_or(|it| it.is_news && !it.is_copy && !is_news);
    if is_first_or_older && device != cx.device {
        SIGHTED.put(&mut cx.txn, &device, &Sighted { time, is_copy: false, is_news });
        cx.changes.note(Subject::People);
    }
    Ok(())
}

/// Notes that something has been signed under this device's id, and not here.
pub(crate) fn copy_sighted(cx: &mut Context<'_>) -> StoreResult<()> {
    if SIGHTED.get(&cx.txn, &cx.device)?.is_none_or(|it| !it.is_news) {
        tracing::warn!("a copy of this folder has been in use");
        SIGHTED.put(
            &mut cx.txn,
            &cx.device,
            &Sighted { time: cx.now.wall, is_copy: true, is_news: true },
        );
        cx.changes.note(Subject::People);
    }
    Ok(())
}

/// The sightings that the person has yet to acknowledge, the earliest first.
pub(crate) fn sightings(txn: &Txn<'_>) -> StoreResult<Vec<Sighting>> {
    let mut all = Vec::new();
    for entry in SIGHTED.scan(txn, ()) {
        if let (device, Sighted { time, is_copy, is_news: true }) = entry? {
            all.push(Sighting { device, name: name(txn, device)?, is_copy, time });
        }
    }
    all.sort_by_key(|sighting| sighting.time);
    Ok(all)
}

pub(crate) fn acknowledge(txn: &mut Txn<'_>, device: DeviceId) -> StoreResult<()> {
    SIGHTED.update(txn, &device, |sighted| sighted.is_news = false)
}

/// Goes on under a new device id with the same name, so that no chain has blocks of two working keys.
/// The computers that have been sighted are locked out, and so are no longer news. Nor are those
/// that have come into use meanwhile.
pub(crate) fn begin_under_new_key(cx: &mut Context<'_>) -> StoreResult<()> {
    let old = cx.device;
    notes::DEVICE_FORGOTTEN.set(cx, &old, &true)?;
    go_on_as_new(cx)?;
    FIRST_START.put(&mut cx.txn, &(), &cx.now.wall);
    sightings(&cx.txn)?.into_iter().try_for_each(|it| acknowledge(&mut cx.txn, it.device))
}

/// Takes a new device id, under the same name.
pub(crate) fn go_on_as_new(cx: &mut Context<'_>) -> StoreResult<()> {
    let old = cx.device;
    owner::become_new_device(cx);
    let new = cx.device;
    start(cx)?;
    [notes::DEVICE_NAME, notes::DEVICE_LABEL].iter().try_for_each(|kind| {
        let name = kind.get(&cx.txn, &old)?;
        kind.set(cx, &new, &name)
    })
}

/// What the person calls `device`, or else what it calls itself.
pub(crate) fn name(txn: &Txn<'_>, device: DeviceId) -> StoreResult<Option<String>> {
    let names = [notes::DEVICE_LABEL.get(txn, &device)?, notes::DEVICE_NAME.get(txn, &device)?];
    Ok(names.into_iter().find(|name| !name.is_empty()))
}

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
