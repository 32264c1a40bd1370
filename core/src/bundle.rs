//! Bundles: dissemination by file, for two friends with no network between them.
//!
//! A bundle holds what a link would bring its recipient, less what they are [`known`] to hold. It
//! is made and read a part at a time, and each part is sealed to the recipient and signed.

use std::collections::BTreeSet;

use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::block::RawBlock;
use crate::context::Context;
use crate::id::{AgentId, BlockId, ChainId, DeviceId, Position, Space, SpaceId};
use crate::lace::{self, Chain};
use crate::link::whereabouts;
use crate::private::{Roster, keys, roster};
use crate::store::Stored;
use crate::sync::Audience;
use crate::wire::{AddressBlock, Envelope, Frame, Label, Mail};
use crate::{codec, known, limits, seal};

/// The order of variants and fields is the format.
#[derive(Serialize, Deserialize)]
pub(crate) enum Item {
    Act(SpaceId, RawBlock),
    Block(RawBlock),
    Key(SpaceId, BlockId, Bytes),
    /// What follows is all that the sender holds of what the two share.
    Holdings,
    Holds(ChainId, Vec<Position>),
    Address(AddressBlock),
}

/// In this order, each thing comes after those that say whether it is to be taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Stage {
    Acts(SpaceId),
    OwnBlocks(ChainId),
    Blocks(ChainId),
    Keys(SpaceId),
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
    /// What to write. It is no longer than [`limits::FRAME_BYTES`].
    pub bytes: Bytes,
    /// How many blocks are in it.
    pub blocks: u64,
    /// Where the next part starts, if there is one.
    pub next: Option<BundleCursor>,
}

/// Why part of a bundle cannot be imported.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BundleError {
    /// It is not what its maker wrote.
    #[error("this bundle is damaged. Copy it again, or ask for a new one")]
    Damaged,
    /// We made it ourselves, for the person with this label.
    #[error("you made this bundle for {0}; it is for them to import")]
    Own(String),
    /// It is sealed to someone else.
    #[error("this bundle was made for someone else, and only they can open it")]
    Foreign,
    /// We do not follow its maker.
    #[error(
        "this bundle is from someone you do not follow; accept their invite or reply code first"
    )]
    Stranger,
}

impl BundleError {
    pub(crate) fn code(&self) -> &'static str {
        if *self == Self::Damaged { "damaged-bundle" } else { "foreign-bundle" }
    }
}

/// The part of a bundle for `to` that starts at `from`, unless their id is no usable key.
pub(crate) fn part(
    cx: &mut Context<'_>,
    audience: &dyn Audience,
    (to, device): (AgentId, DeviceId),
    from: Option<BundleCursor>,
) -> Stored<Option<BundlePart>> {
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
    let sealed = seal::seal_to(cx.rng, to, &context(label), &codec::encode(&items));
    let frame = |sealed| Frame::Mail(Mail::Envelope(Envelope::sign(&cx.identity, label, sealed)));
    Ok(sealed.map(|sealed| BundlePart { bytes: frame(sealed).encode(), blocks, next }))
}

fn stages(cx: &Context<'_>, audience: &dyn Audience, to: AgentId) -> Stored<BTreeSet<Stage>> {
    let mut stages = BTreeSet::from([Stage::Holdings]);
    let own = whereabouts::of(&cx.txn, cx.me)?;
    stages.extend(own.iter().map(|block| Stage::Address(block.edition.device)));
    for roster in roster::all(&cx.txn)? {
        stages.insert(Stage::Acts(roster.space()));
        if roster.has_both(cx.me, to)? {
            stages.insert(Stage::Keys(roster.space()));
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

/// The items of `stage` after the first `done`, until they have filled `room`, and their bytes.
fn items_of(
    cx: &mut Context<'_>,
    to: AgentId,
    stage: Stage,
    done: usize,
    room: usize,
) -> Stored<(Vec<Item>, usize)> {
    let (mut items, mut bytes) = (Vec::new(), 0);
    let mut has_room_after = |item: Item| {
        bytes += codec::encode(&item).len();
        items.push(item);
        bytes < room
    };
    match stage {
        Stage::Acts(space) => {
            let acts = Roster::load(&cx.txn, space)?.map(|roster| roster.acts_for(to, &[]));
            let mut acts = acts.transpose()?.into_iter().flatten().skip(done);
            acts.all(|act| has_room_after(Item::Act(space, act)));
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
            let ids = keys::announced(&cx.txn, space)?;
            let mut wraps = keys::wrap_for(cx, space, ids, to)?.into_iter().skip(done);
            wraps.all(|(id, wrap)| has_room_after(Item::Key(space, id, wrap)));
        }
        Stage::Address(device) => {
            let own = whereabouts::of(&cx.txn, cx.me)?.into_iter();
            let mut blocks = own.filter(|block| block.edition.device == device).skip(done);
            blocks.all(|block| has_room_after(Item::Address(block)));
        }
        Stage::Holdings if done == 0 => _ = has_room_after(Item::Holdings),
        Stage::Holds(chain) if done == 0 => {
            has_room_after(Item::Holds(chain, Chain::load(&cx.txn, chain)?.heads().collect()));
        }
        Stage::Holdings | Stage::Holds(_) => {}
    }
    Ok((items, bytes))
}

/// The envelope that a part is, if its maker signed it.
pub(crate) fn envelope(part: &[u8]) -> Option<Envelope> {
    match Frame::decode(part).and_then(|frame| frame.verify(&crate::block::Strict)) {
        Ok(Frame::Mail(Mail::Envelope(envelope))) => Some(envelope),
        _ => None,
    }
}

pub(crate) fn open(cx: &Context<'_>, envelope: &Envelope) -> Option<Vec<Item>> {
    codec::decode(&seal::open_as(&cx.identity, &context(envelope.label), &envelope.sealed)?)
}

fn context(label: Label) -> Vec<u8> {
    codec::encode(&("cordial v1 bundle part", label))
}
