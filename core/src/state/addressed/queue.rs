//! The dispatches that wait on this device: our own, and those that we carry.

use serde::{Deserialize, Serialize};

use crate::format::block::Block;
use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId};
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::{Dispatch, Reception, Signed, Slip};
use crate::lace;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::amend::restatement;
use crate::state::social::{self, follow, profile};
use crate::state::{Context, Effect};

const QUEUE: Table<Slip, Entry> = Table::new(Tag::Dispatches);
/// What we carry. Our own blocks are read from their chain, so that no copy outlives a delete.
const LOADS: Table<Slip, Load> = Table::new(Tag::DispatchLoads);
/// The [`weight`] of what we carry for each peer, and under `None`, for all of them.
const WEIGHTS: Table<Option<AgentId>, u32> = Table::new(Tag::DispatchWeights);

/// For a message that came by dispatch, its author and the peer who handed it to us. It is kept under the start of
/// its id, in place of any other there, so the table never outgrows 65,536 rows.
const TRAILS: Table<[u8; 2], (BlockId, AgentId, AgentId)> = Table::new(Tag::Trails);

/// How many of a message's echoers a dispatch looks for.
const MOST_ECHOERS: usize = 4;

/// How a message of the addressee's came to us, and so which way leads back.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Way {
    pub(crate) about: Option<BlockId>,
    /// The first people whom we follow who echoed it.
    pub(crate) echoers: Vec<AgentId>,
    /// The peer who handed it to us, if it came by dispatch.
    pub(crate) trail: Option<AgentId>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) way: Way,
    pub(crate) until: Timestamp,
    pub(crate) source: Source,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Source {
    /// It is ours, and its fate may be that of this message.
    Own(Option<BlockId>),
    /// This peer handed it to us, with this weight.
    Peer(AgentId, u32),
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Load {
    Dispatch(Box<Dispatch>),
    /// The addressee has answered, and whoever handed it to us has yet to hear.
    Answered(Box<Signed<Reception>>),
}

impl Way {
    pub(crate) fn to(
        txn: &Txn<'_>,
        me: AgentId,
        to: AgentId,
        about: Option<BlockId>,
    ) -> StoreResult<Self> {
        let mut echoers = Vec::new();
        for echoer in about.map_or(Ok(Vec::new()), |id| social::echoers(txn, id, to))? {
            echoers.extend(follow::follows(txn, me, echoer)?.then_some(echoer));
        }
        echoers.truncate(MOST_ECHOERS);
        let trail = about.map(|id| TRAILS.get(txn, &start_of(id))).transpose()?.flatten();
        let trail =
            trail.filter(|(id, author, _)| (Some(*id), *author) == (about, to)).map(|it| it.2);
        Ok(Self { about, echoers, trail })
    }
}

fn start_of(id: BlockId) -> [u8; 2] {
    [id.as_bytes()[0], id.as_bytes()[1]]
}

/// Remembers that `from` has handed us `block`, so that what answers it can go back that way.
pub(crate) fn leave_trail(txn: &mut Txn<'_>, block: &Block, from: AgentId) {
    if from != block.author() && matches!(Body::of(block), Some(Body::Post { .. })) {
        TRAILS.put(txn, &start_of(block.id()), &(block.id(), block.author(), from));
    }
}

/// What a dispatch counts for against a budget: 1, and 1 more for each whole KiB.
pub(crate) fn weight(dispatch: &Dispatch) -> u32 {
    u32::try_from(1 + dispatch.size() / 1024).unwrap_or(u32::MAX)
}

pub(super) fn add_own(cx: &mut Context<'_>, slip: Slip, way: Way, settles: Option<BlockId>) {
    let entry =
        Entry { way, until: cx.now.wall + limits::DISPATCH_TIME, source: Source::Own(settles) };
    QUEUE.put(&mut cx.txn, &slip, &entry);
    cx.effects.queue.push_back(Effect::Addressed(slip));
}

/// Keeps a dispatch for `from`, and drops any whose text it erases.
pub(crate) fn carry(
    cx: &mut Context<'_>,
    from: AgentId,
    dispatch: &Dispatch<Block>,
    way: Way,
) -> StoreResult<()> {
    let (slip, raw) = (dispatch.slip(), dispatch.to_raw());
    let erased = match Body::of(&dispatch.block) {
        Some(Body::Delete { drops, .. }) => drops.0,
        Some(Body::Restate { device, position, .. }) => vec![(device, position)],
        _ => Vec::new(),
    };
    for (device, position) in erased {
        let was_held =
            remove(&mut cx.txn, Slip { chain: slip.chain.topic.on(device), position, ..slip })?;
        cx.changes.note_if(was_held.is_some(), Subject::Erased);
    }
    let (weight, until) = (weight(&raw), cx.now.wall + limits::DISPATCH_TIME);
    for holder in [Some(from), None] {
        WEIGHTS.update(&mut cx.txn, &holder, |held| *held = held.saturating_add(weight))?;
    }
    QUEUE.put(&mut cx.txn, &slip, &Entry { way, until, source: Source::Peer(from, weight) });
    LOADS.put(&mut cx.txn, &slip, &Load::Dispatch(raw.into()));
    Ok(())
}

/// The weight of what we carry for `peer`, or for everyone.
pub(crate) fn carried_for(txn: &Txn<'_>, peer: Option<AgentId>) -> StoreResult<u32> {
    WEIGHTS.get_or_default(txn, &peer)
}

pub(crate) fn get(txn: &Txn<'_>, slip: Slip) -> StoreResult<Option<Entry>> {
    QUEUE.get(txn, &slip)
}

pub(crate) fn is_empty(txn: &Txn<'_>) -> StoreResult<bool> {
    Ok(QUEUE.scan(txn, ()).next().transpose()?.is_none())
}

/// What waits for `to`, or for anyone, in the order of each chain.
pub(crate) fn all(txn: &Txn<'_>, to: Option<AgentId>) -> StoreResult<Vec<(Slip, Entry)>> {
    let mut all: Vec<_> = match to {
        Some(to) => QUEUE.scan(txn, to).collect::<StoreResult<_>>()?,
        None => QUEUE.scan(txn, ()).collect::<StoreResult<_>>()?,
    };
    all.sort_by_key(|(slip, _)| *slip);
    Ok(all)
}

/// What there is to send for `slip`. For a block of ours that has been erased since, that is nothing.
pub(crate) fn load(txn: &Txn<'_>, slip: Slip, entry: &Entry) -> StoreResult<Option<Load>> {
    if let Source::Peer(..) = entry.source {
        return LOADS.get(txn, &slip);
    }
    let own = lace::find(txn, slip.chain, slip.position)?.filter(|it| it.block.body().is_some());
    let Some(block) = own.map(|held| held.block) else { return Ok(None) };
    let restated = restatement::subject(&block).map(|(chain, at)| lace::find(txn, chain, at));
    let profile = profile::get(txn, block.author())?.into_block();
    Ok(Some(Load::Dispatch(Box::new(Dispatch {
        to: slip.to,
        about: entry.way.about,
        hops: limits::DISPATCH_HOPS,
        block: block.raw().clone(),
        restated: restated.transpose()?.flatten().map(|held| held.block.raw().clone()),
        profile: profile.filter(|it| it.size() <= limits::PROFILE_BYTES),
    }))))
}

pub(crate) fn keep_answer(txn: &mut Txn<'_>, reception: Box<Signed<Reception>>) {
    LOADS.put(txn, &{ reception.slip }, &Load::Answered(reception));
}

pub(crate) fn remove(txn: &mut Txn<'_>, slip: Slip) -> StoreResult<Option<Entry>> {
    let Some(entry) = get(txn, slip)? else { return Ok(None) };
    QUEUE.remove(txn, &slip);
    if let Source::Peer(from, weight) = entry.source {
        LOADS.remove(txn, &slip);
        for holder in [Some(from), None] {
            match carried_for(txn, holder)?.saturating_sub(weight) {
                0 => WEIGHTS.remove(txn, &holder),
                rest => WEIGHTS.put(txn, &holder, &rest),
            }
        }
    }
    Ok(Some(entry))
}
