//! Choosing the items for each part of a bundle. Each part is one sealed and signed envelope.

use std::collections::BTreeSet;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::format::block::Strict;
use crate::format::id::{AgentId, ChainId, DeviceId, Space, SpaceId};
use crate::format::wire::{BundleItems, Envelope, Item, Label};
use crate::format::{cbor, limits, v1};
use crate::lace::store::StoreResult;
use crate::lace::sync::Audience;
use crate::lace::{self, Chain, known};
use crate::peers::{lock_outs, marks};
use crate::state::contacts::address_blocks;
use crate::state::private::{Roster, direct, keys, profiles, roster};
use crate::state::{Context, lock_out};

/// The sections of a bundle, in the order that they are written. Each item comes after the items
/// that the importer needs in order to decide whether to accept it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Stage {
    LockOut,
    RosterChanges(SpaceId),
    OwnBlocks(ChainId),
    Blocks(ChainId),
    Keys(SpaceId),
    Profiles(SpaceId),
    Mark(SpaceId),
    Address(DeviceId),
    Holdings,
    Holds(ChainId),
}

/// How far the making of a bundle has got.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BundleCursor {
    stage: Stage,
    done: usize,
}

/// One part of a bundle.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BundlePart {
    /// The bytes to write to the file, at most [`limits::FRAME_BYTES`] of them.
    pub bytes: Bytes,
    /// How many blocks are in it.
    pub blocks: u64,
    /// Where the next part starts, if there is one.
    pub next: Option<BundleCursor>,
}

impl BundlePart {
    /// The sender and the recipient of the part in `bytes`, or `None` if it is damaged.
    pub fn parties(bytes: &[u8]) -> Option<(AgentId, AgentId)> {
        envelope(bytes).map(|envelope| (envelope.label.from, envelope.label.to))
    }
}

/// Makes the part of a bundle for `to` that starts at `from`. Returns `None` if their id is not a
/// usable public key.
pub(crate) fn part(
    cx: &mut Context<'_>,
    audience: &dyn Audience,
    (to, device): (AgentId, DeviceId),
    from: Option<BundleCursor>,
) -> StoreResult<Option<BundlePart>> {
    let (mut items, mut bytes, mut next) = (Vec::new(), 0, None);
    for stage in stages(cx, audience, to)? {
        let done = match from {
            Some(from) if stage < from.stage => continue,
            Some(from) if stage == from.stage => from.done,
            _ => 0,
        };
        let room = limits::PAGE_BYTES.saturating_sub(bytes);
        let (more, size) = items_of(cx, to, stage, done, room)?;
        if size >= room {
            next = Some(BundleCursor { stage, done: done + more.len() });
        }
        items.extend(more);
        bytes += size;
        if next.is_some() {
            break;
        }
    }

    let blocks = items.iter().filter(|item| matches!(item, Item::Block(_))).count() as u64;
    let label = Label { to, from: cx.me, device, serial: 0 };
    let key = lock_out::working_key(&cx.txn, to)?;
    let envelope = key.and_then(|key| {
        Envelope::seal((&cx.identity, cx.rng), (label, key), &BundleItems { items })
    });
    Ok(envelope.map(|envelope| BundlePart { bytes: cbor::encode(&envelope).into(), blocks, next }))
}

fn stages(cx: &Context<'_>, audience: &dyn Audience, to: AgentId) -> StoreResult<BTreeSet<Stage>> {
    let mut stages =
        BTreeSet::from([Stage::LockOut, Stage::Holdings, Stage::Mark(direct::id(cx.me, to))]);
    let own = address_blocks::of(&cx.txn, cx.me)?;
    stages.extend(own.iter().map(|block| Stage::Address(block.edition.device)));
    for roster in roster::all(&cx.txn)? {
        stages.insert(Stage::RosterChanges(roster.space()));
        if roster.has_both(cx.me, to)? {
            stages.extend([Stage::Keys, Stage::Profiles, Stage::Mark].map(|it| it(roster.space())));
        }
    }
    for topic in audience.topics(&cx.txn, to)? {
        let access = audience.access(&cx.txn, to, topic)?;
        let is_own = (topic.author, topic.space) == (cx.me, Space::Public);
        for chain in Chain::all_of(&cx.txn, topic)?.iter().map(Chain::id) {
            stages.extend(access.send.then_some(if is_own {
                Stage::OwnBlocks(chain)
            } else {
                Stage::Blocks(chain)
            }));
            stages.extend(access.tell.then_some(Stage::Holds(chain)));
        }
    }
    Ok(stages)
}

/// Collects the items of `stage`, skipping the first `done`, until they fill `room` bytes. Returns
/// the items and their total size.
fn items_of(
    cx: &mut Context<'_>,
    to: AgentId,
    stage: Stage,
    done: usize,
    room: usize,
) -> StoreResult<(Vec<Item>, usize)> {
    let (mut items, mut bytes) = (Vec::new(), 0);
    let mut has_room_after = |item: Item| {
        bytes += cbor::encode(&item).len();
        items.push(item);
        bytes < room
    };
    match stage {
        Stage::LockOut if done == 0 => {
            lock_outs::holdings(cx, to)?
                .into_iter()
                .for_each(|it| _ = has_room_after(Item::Holding(it)));
        }
        Stage::RosterChanges(space) => {
            let roster_changes =
                Roster::load(&cx.txn, space)?.map(|roster| roster.changes_for(to, &[]));
            let mut roster_changes = roster_changes.transpose()?.into_iter().flatten().skip(done);
            roster_changes.all(|change| has_room_after(Item::RosterChange(space, change)));
        }
        Stage::OwnBlocks(chain) | Stage::Blocks(chain) => {
            let chain = Chain::load(&cx.txn, chain)?;
            for slot in known::lacking(&cx.txn, (cx.me, to), &chain)?.skip(done) {
                if !has_room_after(Item::Block(lace::load(&cx.txn, slot)?.block.raw().clone())) {
                    break;
                }
            }
        }
        Stage::Keys(space) => {
            let ids = Roster::load(&cx.txn, space)?.map(|roster| keys::to_send(cx, &roster, to));
            let ids = ids.transpose()?.unwrap_or_default();
            let mut wraps = keys::wrap_for(cx, space, ids, to)?.into_iter().skip(done);
            wraps.all(|key| has_room_after(Item::Key(space, key)));
        }
        Stage::Profiles(space) => {
            if let Some(roster) = Roster::load(&cx.txn, space)? {
                let mut all =
                    profiles::of(&cx.txn, &roster, roster.named()?)?.into_iter().skip(done);
                all.all(|profile| has_room_after(Item::Profile(space, profile)));
            }
        }
        Stage::Mark(space) => {
            let mut own = marks::own(cx, space, to)?.into_iter().skip(done);
            own.all(|(mark, _)| has_room_after(Item::Mark(space, mark)));
        }
        Stage::Address(device) => {
            let own = address_blocks::of(&cx.txn, cx.me)?.into_iter();
            let mut blocks = own.filter(|block| block.edition.device == device).skip(done);
            blocks.all(|block| has_room_after(Item::Address(block)));
        }
        Stage::Holdings if done == 0 => _ = has_room_after(Item::Holdings),
        Stage::Holds(chain) if done == 0 => {
            has_room_after(Item::Holds(chain, Chain::load(&cx.txn, chain)?.heads().collect()));
        }
        Stage::LockOut | Stage::Holdings | Stage::Holds(_) => {}
    }
    Ok((items, bytes))
}

/// Decodes a part into its envelope. Returns `None` if it is malformed or its signature is wrong.
pub(crate) fn envelope(part: &[u8]) -> Option<Envelope> {
    let envelope = v1::bundle_part(part).or_else(|| cbor::decode(part))?;
    envelope.is_signed(&Strict).then_some(envelope)
}
