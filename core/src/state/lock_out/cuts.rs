//! Which blocks of a person's earlier keys count: those within a cut.
//!
//! Our own cut is what we held when their lock-out was made. Theirs is published under their new key.
//! A block counts if either has it, so cuts only grow, until the next lock-out begins them anew.

use std::collections::{BTreeMap, BTreeSet};

use super::{Heard, gate};
use crate::format::block::Block;
use crate::format::body::cut::KeyCut;
use crate::format::id::{AgentId, BlockId, ChainId, Position, Space, SpaceId, Topic};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain, Corrections, Held};
use crate::state::Context;
use crate::state::private::{Roster, receipts, roster};

/// The spaces in which we have a cut for each person. In all three tables, the flag says whether that
/// person has published it.
const SPACES: Table<(AgentId, Space), bool> = Table::new(Tag::CutSpaces);
const HEADS: Table<(AgentId, ChainId), BTreeMap<Position, bool>> = Table::new(Tag::CutHeads);
const CHANGES: Table<(AgentId, SpaceId, BlockId), bool> = Table::new(Tag::CutChanges);

/// Whether we have any cut for `agent` in `space`, and if so whether they have published one.
pub(crate) fn is_published(
    txn: &Txn<'_>,
    agent: AgentId,
    space: Space,
) -> StoreResult<Option<bool>> {
    SPACES.get(txn, &(agent, space))
}

/// Whether `block` is known to lie within a cut.
pub(super) fn cover(txn: &Txn<'_>, block: &Block) -> StoreResult<bool> {
    let (agent, chain) = (block.author(), block.header().chain);
    if let Space::Private(space) = chain.topic.space
        && CHANGES.contains(txn, &(agent, space, block.id()))?
    {
        return Ok(true);
    }
    let (heads, chain) = (HEADS.get_or_default(txn, &(agent, chain))?, Chain::load(txn, chain)?);
    let tips = chain.locate_all(txn, &Vec::from_iter(heads.into_keys()))?;
    Ok(!tips.is_empty()
        && chain
            .locate(txn, block.position())?
            .is_some_and(|slot| chain.is_ancestor_of_any(slot, &tips)))
}

/// Whether `block` is one of the last that a cut names.
pub(super) fn end_at(txn: &Txn<'_>, block: &Block) -> StoreResult<bool> {
    let heads = HEADS.get_or_default(txn, &(block.author(), block.header().chain))?;
    Ok(heads.contains_key(&block.position()))
}

/// Takes in the cut that `block` publishes, if it is under its author's working key.
pub(crate) fn take(cx: &mut Context<'_>, block: &Block, cut: &KeyCut) -> StoreResult<()> {
    let Topic { space, author } = block.header().chain.topic;
    if !super::accepts(cx, author, block.succession())? || super::latest(&cx.txn, author)?.is_none()
    {
        return Ok(());
    }
    if let Space::Private(space) = space {
        // A mark that is sealed to their new key shows them that we have heard.
        receipts::renew(cx, space, author);
    }
    extend(cx, Topic { space, author }, cut, true)
}

/// Whether `cut` names anything that the cuts of `topic` do not, or is their first.
pub(super) fn would_grow(txn: &Txn<'_>, topic: Topic, cut: &KeyCut) -> StoreResult<bool> {
    let mut is_known = SPACES.contains(txn, &(topic.author, topic.space))?;
    for (device, head) in &cut.last {
        is_known &=
            HEADS.get_or_default(txn, &(topic.author, topic.on(*device)))?.contains_key(head);
    }
    if let Space::Private(space) = topic.space {
        for &id in &cut.roster_changes {
            is_known &= CHANGES.contains(txn, &(topic.author, space, id))?;
        }
    }
    Ok(!is_known)
}

/// Adds `cut` to what counts of `topic`, and applies the blocks that were waiting for that.
pub(super) fn extend(
    cx: &mut Context<'_>,
    topic: Topic,
    cut: &KeyCut,
    is_published: bool,
) -> StoreResult<()> {
    let Topic { space, author: agent } = topic;
    let is_first = !SPACES.contains(&cx.txn, &(agent, space))?;
    SPACES.update(&mut cx.txn, &(agent, space), |known| *known |= is_published)?;
    for &(device, head) in &cut.last {
        HEADS.update(&mut cx.txn, &(agent, topic.on(device)), |heads| {
            *heads.entry(head).or_default() |= is_published
        })?;
    }
    if let Space::Private(space) = space {
        for &id in &cut.roster_changes {
            CHANGES.update(&mut cx.txn, &(agent, space, id), |known| *known |= is_published)?;
            gate::review_change(cx, id)?;
        }
    }
    if is_first {
        gate::review_applied(cx, topic)?;
    }
    gate::release(cx, agent)
}

/// For each space, what counts of `agent`'s here and they have not published. A space in which that is
/// nothing is left out.
pub(crate) fn unpublished(txn: &Txn<'_>, agent: AgentId) -> StoreResult<BTreeMap<Space, KeyCut>> {
    let mut cuts = BTreeMap::<_, KeyCut>::new();
    for entry in HEADS.scan(txn, agent) {
        let ((_, id), heads) = entry?;
        let with = |flag| Vec::from_iter(heads.iter().filter(|it| *it.1 == flag).map(|it| *it.0));
        let chain = Chain::load(txn, id)?;
        let published = chain.locate_all(txn, &with(true))?;
        for head in with(false) {
            if chain
                .locate(txn, head)?
                .is_none_or(|slot| !chain.is_ancestor_of_any(slot, &published))
            {
                cuts.entry(id.topic.space).or_default().last.push((id.device, head));
            }
        }
    }
    for entry in CHANGES.scan(txn, agent) {
        if let ((_, space, id), false) = entry? {
            cuts.entry(Space::Private(space)).or_default().roster_changes.push(id);
        }
    }
    Ok(cuts)
}

/// Replaces all cuts for `agent` with what we held when their latest lock-out was made.
pub(super) fn begin_anew(
    cx: &mut Context<'_>,
    agent: AgentId,
    has_same_root: bool,
) -> StoreResult<()> {
    let (lock_outs, mut heads, mut topics) =
        (super::all_of(&cx.txn, agent)?, Vec::new(), BTreeSet::new());
    for chain in Chain::all(&cx.txn) {
        let chain = chain?;
        if chain.id().topic.author == agent {
            topics.insert(chain.id().topic);
            let last = last_to_stand(cx, &chain, (&lock_outs, has_same_root))?;
            heads.push((
                chain.id(),
                BTreeMap::from_iter(last.into_iter().map(|head| (head, false))),
            ));
        }
    }
    topics.extend(roster::all(&cx.txn)?.iter().map(|roster| roster.topic(agent)));
    SPACES.remove_all(&mut cx.txn, agent)?;
    HEADS.remove_all(&mut cx.txn, agent)?;
    CHANGES.remove_all(&mut cx.txn, agent)?;
    for (chain, heads) in heads.into_iter().filter(|(_, heads)| !heads.is_empty()) {
        HEADS.put(&mut cx.txn, &(agent, chain), &heads);
        SPACES.put(&mut cx.txn, &(agent, chain.topic.space), &false);
    }
    for topic in topics.into_iter().filter(|_| !lock_outs.is_empty()) {
        // Whoever has come to a group since has no cut of their own there, whenever they hear.
        name_roster_changes(cx, topic)?;
        gate::review_applied(cx, topic)?;
    }
    gate::review_echoes(cx, agent)?;
    gate::release(cx, agent)
}

/// Adds to our own cuts for `agent`, since their lock-out has turned out to be later than it seemed.
pub(super) fn widen(cx: &mut Context<'_>, agent: AgentId) -> StoreResult<()> {
    let lock_outs = super::all_of(&cx.txn, agent)?;
    for chain in Chain::all(&cx.txn).collect::<StoreResult<Vec<_>>>()? {
        let ChainId { topic, device } = chain.id();
        if topic.author == agent
            && let last @ [_, ..] = &last_to_stand(cx, &chain, (&lock_outs, true))?[..]
        {
            let last = last.iter().map(|&head| (device, head)).collect();
            extend(cx, topic, &KeyCut { last, ..KeyCut::default() }, false)?;
            name_roster_changes(cx, topic)?;
        }
    }
    Ok(())
}

/// On each branch of `chain`, the last block of an earlier key that stands after these lock-outs.
fn last_to_stand(
    cx: &Context<'_>,
    chain: &Chain,
    (lock_outs, has_same_root): (&[Heard], bool),
) -> StoreResult<Vec<Position>> {
    let Some(latest) = lock_outs.last() else { return Ok(Vec::new()) };
    let (corrections, restored) = (Corrections::load(&cx.txn)?, super::own::key(&cx.txn)?.since);
    let stands = |held: &Held| -> StoreResult<bool> {
        let (block, received) = (&held.block, corrections.received(&held.arrival));
        let ended = lock_outs.iter().find(|it| it.succession.generation > block.generation());
        let is_theirs = block.succession().is_none_or(|it| it.root == latest.succession.root);
        let Some(ended) = ended.filter(|_| is_theirs) else { return Ok(false) };
        // A computer that has been restored since a lock-out is not the one that was lost.
        let is_written_here = (block.author(), block.header().chain.device) == (cx.me, cx.device);
        Ok(is_written_here && (ended.at..=held.arrival.received).contains(&restored)
            || received <= ended.at
            || received <= latest.at && has_same_root && !gate::is_withheld(&cx.txn, held)?)
    };
    let mut last = Vec::new();
    for head in chain.tips() {
        for held in lace::back_from(&cx.txn, chain, head)? {
            let held = held?;
            if stands(&held)? {
                last.push(held.block.position());
                break;
            }
        }
    }
    Ok(last)
}

/// Lists those roster changes on `topic` that lie within its cut.
fn name_roster_changes(cx: &mut Context<'_>, topic: Topic) -> StoreResult<()> {
    let Space::Private(space) = topic.space else { return Ok(()) };
    let latest = super::generation(&cx.txn, topic.author)?;
    let changes = Roster::load(&cx.txn, space)?.map(|roster| roster.changes_by(topic.author));
    for change in changes.transpose()?.into_iter().flatten() {
        if change.generation() < latest && cover(&cx.txn, &change)? {
            CHANGES.update(&mut cx.txn, &(topic.author, space, change.id()), |_| ())?;
            gate::review_change(cx, change.id())?;
        }
    }
    Ok(())
}
