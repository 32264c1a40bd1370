//! Which blocks each friend last said that they hold. Unlike the beliefs in `sync`, this is stored
//! and outlasts the link.
//!
//! A link or a letter updates it for the spaces that are carried, and a bundle for every space.

use crate::format::block::Block;
use crate::format::id::{AgentId, ChainId, Position, Space};
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{Chain, Slot, sync};

const KNOWN: Table<(AgentId, ChainId), Vec<Position>> = Table::new(Tag::Known);

/// Notes the heads that `friend` holds of one chain.
pub(crate) fn note(
    cx: &mut Context<'_>,
    friend: AgentId,
    chain: ChainId,
    heads: &[Position],
) -> StoreResult<()> {
    let held = Chain::load(&cx.txn, chain)?;
    let heads = held.worth_keeping(&cx.txn, heads)?;
    // A chain that we lack is skipped, since we have none of it to send. The friend's own chain is
    // the exception, because its blocks are about to arrive.
    let is_unknown = held.length() == 0 && chain.topic.author != friend;
    if is_unknown || KNOWN.get_or_default(&cx.txn, &(friend, chain))? == heads {
        return Ok(());
    }
    KNOWN.put(&mut cx.txn, &(friend, chain), &heads);
    heads.iter().try_for_each(|head| sync::reached(cx, friend, &held, *head))
}

/// Notes that `friend` holds `block`, since they have sent it.
pub(crate) fn note_block(cx: &mut Context<'_>, friend: AgentId, block: &Block) -> StoreResult<()> {
    let chain = block.header().chain;
    let mut heads = KNOWN.get_or_default(&cx.txn, &(friend, chain))?;
    advance(&mut heads, block);
    note(cx, friend, chain, &heads)
}

/// Puts `block` first among the `heads` of its chain, in place of the block before it.
pub(crate) fn advance(heads: &mut Vec<Position>, block: &Block) {
    heads.retain(|head| Some(*head) != block.predecessor() && *head != block.position());
    heads.insert(0, block.position());
}

/// Forgets what `friend` holds, before they list it all again. The new list is shorter if they have
/// lost blocks.
pub(crate) fn forget(txn: &mut Txn<'_>, friend: AgentId) -> StoreResult<()> {
    KNOWN.remove_all(txn, friend)
}

/// Records `chains` as all that `friend` holds of `space`. That is less than before if they have
/// lost blocks.
pub(crate) fn replace(
    cx: &mut Context<'_>,
    friend: AgentId,
    space: Space,
    chains: &[(ChainId, Vec<Position>)],
) -> StoreResult<()> {
    KNOWN.remove_all(&mut cx.txn, (friend, space))?;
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
) -> StoreResult<impl Iterator<Item = Slot> + use<'c>> {
    lacking_beyond(txn, (me, friend), chain, Vec::new())
}

/// Like [`lacking`], but without the blocks up to the heads that have been `sent` to them.
pub(crate) fn lacking_beyond<'c>(
    txn: &Txn<'_>,
    (me, friend): (AgentId, AgentId),
    chain: &'c Chain,
    sent: Vec<Position>,
) -> StoreResult<impl Iterator<Item = Slot> + use<'c>> {
    let theirs = [KNOWN.get_or_default(txn, &(friend, chain.id()))?, sent].concat();
    // If the friend is ahead of us, they are taken to lack nothing. That does not hold for our own
    // chain, where a head past our end can only be on a branch that we have lost.
    let is_ahead = chain.id().topic.author != me
        && theirs.iter().any(|head| head.index.length() > chain.length());
    let paths = chain.heads().filter(|_| !is_ahead).map(|head| chain.path_to(txn, head, &theirs));
    Ok(paths.collect::<StoreResult<Vec<_>>>()?.into_iter().flatten())
}

/// Whether `friend` is known to hold `chain` at least as far as the index of `position`.
pub(crate) fn reaches(
    txn: &Txn<'_>,
    friend: AgentId,
    chain: ChainId,
    position: Position,
) -> StoreResult<bool> {
    let theirs = KNOWN.get_or_default(txn, &(friend, chain))?;
    Ok(theirs.iter().any(|head| head.index >= position.index))
}
