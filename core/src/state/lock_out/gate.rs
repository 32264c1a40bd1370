//! Keeping what a locked-out key has signed from taking effect.
//!
//! Such a block is held and passed on like any other, since honest blocks may follow it. It is
//! *withheld* from [`apply`](crate::state::apply) until a cut covers it. Nothing undoes a block that has
//! taken effect, so if one ceases to count, the store has to be made anew from its blocks: *reread*.

use std::ops::ControlFlow::{Break, Continue};

use super::{cuts, roots};
use crate::format::block::Block;
use crate::format::body::{private, public};
use crate::format::id::{AgentId, BlockId, Space, Topic};
use crate::lace::store::{Order, StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain, Corrections, Held, Slot};
use crate::state::private::Roster;
use crate::state::social::{follow, renaming};
use crate::state::{self, Context, index};

/// The blocks that wait for each person's cut. The slot is big-endian, so that a chain stays in order.
const WITHHELD: Table<(AgentId, [u8; 8]), ()> = Table::new(Tag::Withheld);
/// The roster changes that have been recorded as having no effect, for the sake of those that follow.
const VOID_CHANGES: Table<BlockId, ()> = Table::new(Tag::VoidChanges);
const REREAD: Table<(), ()> = Table::new(Tag::Reread);

fn key(agent: AgentId, slot: Slot) -> (AgentId, [u8; 8]) {
    (agent, slot.to_word().to_be_bytes())
}

/// Whether `block` counts as its author's.
pub(crate) fn counts(txn: &Txn<'_>, block: &Block) -> StoreResult<bool> {
    let Topic { space, author } = block.header().chain.topic;
    if space == Space::Inbox {
        // Only a device with our present key can send us these, and they say nothing in our name.
        return Ok(true);
    } else if !has_its_root(txn, block)? {
        return Ok(false);
    } else if super::is_current(txn, author, block.succession())? || cuts::cover(txn, block)? {
        return Ok(true);
    }
    // Someone who has left a group publishes no cut there, and whoever comes to it later has none of
    // their own. The cut of the leaving has to do.
    let (Space::Private(group), None) = (space, cuts::is_published(txn, author, space)?) else {
        return Ok(false);
    };
    Ok(matches!(private::Body::of(block), Some((_, private::Body::RosterChange(_))))
        || Roster::load(txn, group)?
            .map_or(Ok(false), |it| it.is_member(author).map(|is_in| !is_in))?)
}

/// Whether the key that signed `block` is its author's first, or is under the root that we take for theirs.
pub(crate) fn has_its_root(txn: &Txn<'_>, block: &Block) -> StoreResult<bool> {
    block.succession().map_or(Ok(true), |it| roots::allows(txn, block.author(), it.root))
}

/// Whether we can tell which of `agent`'s public blocks count. That takes their chains.
pub(crate) fn can_judge(txn: &Txn<'_>, me: AgentId, agent: AgentId) -> StoreResult<bool> {
    follow::has_ever_followed(txn, me, agent)
}

/// Whose cut `held` has to wait for: its author's, or that of the author of a block inside it.
pub(crate) fn awaited(txn: &Txn<'_>, me: AgentId, held: &Held) -> StoreResult<Option<AgentId>> {
    if !counts(txn, &held.block)? {
        return Ok(Some(held.block.author()));
    }
    let Some(inner) = inner(&held.block) else { return Ok(None) };
    let author = inner.author();
    let stands = match super::latest(txn, author)? {
        _ if counts(txn, &inner)? => true,
        _ if !has_its_root(txn, &inner)? => false,
        None => false,
        Some(heard) => {
            // Without the author's chains, all that there is to go by is when it was echoed.
            let corrections = Corrections::load(txn)?;
            corrections.received(&held.arrival) <= heard.at
                || inner.header().chain.topic.space == Space::Public
                    && corrections.date(&held.arrival) <= heard.at
                    && !can_judge(txn, me, author)?
        }
    };
    Ok((!stands).then_some(author))
}

/// The block that `carrier` echoes or forwards. It is not verified, and serves only to withhold.
fn inner(carrier: &Block) -> Option<Block> {
    // A header and a signature take this much. Most messages are shorter, and are not decoded twice.
    const LEAST_BYTES: usize = 32 + 8 + 32 + 64;
    carrier.restatement().unwrap_or(carrier).body().filter(|body| body.len() >= LEAST_BYTES)?;
    let raw = match carrier.header().chain.topic.space {
        Space::Public | Space::Inbox => match public::Body::of(carrier)? {
            public::Body::Echo { original, .. } => original,
            public::Body::Delete { cause, .. } => cause?,
            _ => return None,
        },
        Space::Private(_) => match private::Body::of(carrier)? {
            (_, private::Body::Forwarded(delete)) => delete,
            _ => return None,
        },
    };
    Block::from_store(*raw).ok()
}

/// Decides on a block that has arrived, and returns whether it may take effect.
pub(crate) fn admit(cx: &mut Context<'_>, held: &Held) -> StoreResult<bool> {
    let (block, author) = (&held.block, held.block.author());
    let is_current = super::accepts(cx, author, block.succession())?;
    if !is_current && cuts::end_at(&cx.txn, block)? {
        // Only now are the blocks before this one known to lie within the cut.
        release(cx, author)?;
    }
    let awaited = awaited(&cx.txn, cx.me, held)?;
    awaited.inspect(|&agent| WITHHELD.put(&mut cx.txn, &key(agent, held.slot), &()));
    Ok(awaited.is_none())
}

pub(crate) fn is_withheld(txn: &Txn<'_>, held: &Held) -> StoreResult<bool> {
    for block in [Some(held.block.clone()), inner(&held.block)].into_iter().flatten() {
        if WITHHELD.contains(txn, &key(block.author(), held.slot))? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Applies the blocks that were waiting for a cut of `agent`'s, and need wait no longer.
pub(crate) fn release(cx: &mut Context<'_>, agent: AgentId) -> StoreResult<()> {
    for (at @ (_, slot), ()) in WITHHELD.scan(&cx.txn, agent).collect::<StoreResult<Vec<_>>>()? {
        let mut held = lace::load(&cx.txn, Slot::from_word(u64::from_be_bytes(slot)))?;
        let awaited = awaited(&cx.txn, cx.me, &held)?;
        // Applying an earlier one may have released this one already.
        if awaited == Some(agent) || !WITHHELD.contains(&cx.txn, &at)? {
            continue;
        }
        WITHHELD.remove(&mut cx.txn, &at);
        if let Some(other) = awaited {
            WITHHELD.put(&mut cx.txn, &key(other, held.slot), &());
            continue;
        }
        // A key has been taken in already, and keeps its turn before the lines that needed it.
        let is_key = matches!(private::Body::of(&held.block), Some((_, private::Body::Key(_))));
        if !is_key && !cx.effects.is_replay {
            lace::arrive_again(&mut cx.txn, &mut held, cx.now.wall)?;
        }
        state::interpret(cx, &held, lace::sync::Origin::Carried)?;
    }
    Ok(())
}

/// Notes that the roster change `id` has been recorded as having no effect.
pub(crate) fn note_void_change(txn: &mut Txn<'_>, id: BlockId) {
    VOID_CHANGES.put(txn, &id, &());
}

/// Has the roster change `id`, which counts, take effect if it was recorded as having none.
pub(crate) fn review_change(cx: &mut Context<'_>, id: BlockId) -> StoreResult<()> {
    if VOID_CHANGES.contains(&cx.txn, &id)? {
        call_for_rereading(cx);
    }
    Ok(())
}

pub(crate) fn is_void_change(txn: &Txn<'_>, id: BlockId) -> StoreResult<bool> {
    VOID_CHANGES.contains(txn, &id)
}

/// Calls for rereading if a block of `topic` has taken effect, and no longer counts.
pub(super) fn review_applied(cx: &mut Context<'_>, topic: Topic) -> StoreResult<()> {
    let (txn, mut has_lost_one) = (&cx.txn, false);
    for chain in Chain::all_of(txn, topic)?.iter().filter(|_| !cx.effects.is_replay) {
        for head in chain.tips() {
            for held in lace::back_from(txn, chain, head)? {
                let held = held?;
                if has_lost_one || cuts::cover(txn, &held.block)? {
                    break;
                }
                has_lost_one = !counts(txn, &held.block)? && !is_withheld(txn, &held)?;
            }
        }
    }
    if let Space::Private(space) = topic.space
        && let Some(roster) = Roster::load(txn, space)?
    {
        for change in roster.changes_by(topic.author)? {
            has_lost_one |= !counts(txn, &change)? && !is_void_change(txn, change.id())?;
        }
    }
    if has_lost_one && !cx.effects.is_replay {
        // Rereading notes the names again that still count.
        renaming::forget_names(&mut cx.txn, topic.author)?;
        call_for_rereading(cx);
    }
    Ok(())
}

/// Calls for rereading if someone's echo has brought a message of `agent`'s since their lock-out, and
/// that does not count.
pub(super) fn review_echoes(cx: &mut Context<'_>, agent: AgentId) -> StoreResult<()> {
    let Some(heard) = super::latest(&cx.txn, agent)? else { return Ok(()) };
    let (txn, corrections, mut has_lost_one) = (&cx.txn, Corrections::load(&cx.txn)?, false);
    index::scan_arrivals(txn, 0..=u64::MAX, Order::Descending, |_, slot| {
        let held = lace::load(txn, slot)?;
        has_lost_one = awaited(txn, cx.me, &held)? == Some(agent) && !is_withheld(txn, &held)?;
        let is_done = has_lost_one || corrections.received(&held.arrival) <= heard.at;
        Ok(if is_done { Break(()) } else { Continue(()) })
    })?;
    if has_lost_one {
        call_for_rereading(cx);
    }
    Ok(())
}

pub(crate) fn call_for_rereading(cx: &mut Context<'_>) {
    if !cx.effects.is_replay {
        REREAD.put(&mut cx.txn, &(), &());
        cx.effects.must_reread = true;
    }
}

/// Whether the store's tables show the effect of a block that no longer counts, or is to be dropped.
pub(crate) fn must_reread(txn: &Txn<'_>) -> StoreResult<bool> {
    REREAD.contains(txn, &())
}
