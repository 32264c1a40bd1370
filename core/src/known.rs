//! What each friend last said that they hold: of the spaces that are carried, on a link or in a
//! letter, and of everything, in a bundle. It outlasts the link.

use crate::context::Context;
use crate::id::{AgentId, ChainId, Position, Space};
use crate::lace::{Chain, Slot};
use crate::store::{Stored, Table, Tag, Txn};
use crate::{limits, sync};

const KNOWN: Table<(AgentId, ChainId), Vec<Position>> = Table::new(Tag::Known);

/// Notes the heads that `friend` holds of one chain.
pub(crate) fn note(
    cx: &mut Context<'_>,
    friend: AgentId,
    chain: ChainId,
    heads: &[Position],
) -> Stored<()> {
    let (held, heads) = (Chain::load(&cx.txn, chain)?, &heads[..heads.len().min(limits::BRANCHES)]);
    // Their own chain is about to come. Of another that we lack, we have nothing to send them.
    let is_unknown = held.length() == 0 && chain.topic.author != friend;
    if is_unknown || KNOWN.get_or_default(&cx.txn, &(friend, chain))? == heads {
        return Ok(());
    }
    KNOWN.put(&mut cx.txn, &(friend, chain), &heads.to_vec());
    heads.iter().try_for_each(|head| sync::reached(cx, friend, &held, *head))
}

/// `friend` is about to say all that they hold, which is less than before if they have lost some.
pub(crate) fn forget(txn: &mut Txn<'_>, friend: AgentId) -> Stored<()> {
    remove(txn, friend)
}

fn remove(txn: &mut Txn<'_>, prefix: impl serde::Serialize) -> Stored<()> {
    let before: Vec<_> = KNOWN.scan(txn, prefix).collect::<Stored<_>>()?;
    before.iter().for_each(|(key, _)| KNOWN.remove(txn, key));
    Ok(())
}

/// Takes `chains` for all that `friend` holds of a space, which is less if they have lost some.
pub(crate) fn replace(
    cx: &mut Context<'_>,
    friend: AgentId,
    space: Space,
    chains: &[(ChainId, Vec<Position>)],
) -> Stored<()> {
    remove(&mut cx.txn, (friend, space))?;
    for (chain, heads) in chains.iter().filter(|(chain, _)| chain.topic.space == space) {
        note(cx, friend, *chain, heads)?;
    }
    Ok(())
}

/// The blocks of `chain` that `friend` is not known to hold, each after its predecessor.
pub(crate) fn lacking<'c>(
    txn: &Txn<'_>,
    (me, friend): (AgentId, AgentId),
    chain: &'c Chain,
) -> Stored<impl Iterator<Item = Slot> + use<'c>> {
    let theirs = KNOWN.get_or_default(txn, &(friend, chain.id()))?;
    // Past our own chain's end there can only be a branch that we have lost, and not this one.
    let is_ahead = chain.id().topic.author != me
        && theirs.iter().any(|head| head.index.length() > chain.length());
    let ways = chain.heads().filter(|_| !is_ahead).map(|head| chain.way_to(txn, head, &theirs));
    Ok(ways.collect::<Stored<Vec<_>>>()?.into_iter().flatten())
}

/// Whether `friend` is known to hold as much of `chain` as reaches to `position`.
pub(crate) fn reaches(
    txn: &Txn<'_>,
    friend: AgentId,
    chain: ChainId,
    position: Position,
) -> Stored<bool> {
    let theirs = KNOWN.get_or_default(txn, &(friend, chain))?;
    Ok(theirs.iter().any(|head| head.index >= position.index))
}
