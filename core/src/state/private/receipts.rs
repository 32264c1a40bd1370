//! The reader's side of the ticks: what we hold and have read of each author's messages, as a
//! [`Mark`] tells it to them.

use super::content::{self, Opening};
use super::{direct, erasures, keys};
use crate::format::id::{AgentId, ChainId, FileId, Index, Space, SpaceId, Topic};
use crate::format::wire::{ChainMark, Gap, Mark};
use crate::format::{cbor, limits};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain, Held, Slot};
use crate::state::files::{self, Holder};
use crate::state::settings::Settings;
use crate::state::social::{contact_settings, follow};
use crate::state::{Context, notes};

/// The authors in each space for whom our last mark is out of date.
const DUE: Table<(SpaceId, AgentId), ()> = Table::new(Tag::MarksDue);
/// The messages of each chain that we may lack a key, an edit or a file of. They are looked at
/// again for each mark.
const DOUBTFUL: Table<(ChainId, Slot), ()> = Table::new(Tag::Incomplete);
/// The most heads of one chain that a mark names, the newest first.
const HEADS: usize = 64;

/// Notes that `author` needs a new mark from us.
pub(crate) fn renew(cx: &mut Context<'_>, space: SpaceId, author: AgentId) {
    if author != cx.me {
        DUE.put(&mut cx.txn, &(space, author), &());
        cx.effects.marks_due.insert(space);
    }
}

/// Notes that a message has come, or as much of it as there is.
pub(super) fn note_arrival(cx: &mut Context<'_>, space: SpaceId, held: &Held) -> StoreResult<()> {
    renew(cx, space, held.block.author());
    let is_plain = held.block.body().is_some()
        && files::claimed_by(&cx.txn, Holder::Block(held.slot))?.is_empty();
    if !is_plain {
        doubt(cx, held);
    }
    Ok(())
}

/// Notes that we may lack something of a message.
pub(super) fn doubt(cx: &mut Context<'_>, held: &Held) {
    if held.block.author() != cx.me {
        DOUBTFUL.put(&mut cx.txn, &(held.block.header().chain, held.slot), &());
    }
}

/// Notes that a file has come, which may complete some messages.
pub(crate) fn note_file(cx: &mut Context<'_>, file: FileId) -> StoreResult<()> {
    for topic in files::topics(&cx.txn, file)? {
        if let Space::Private(space) = topic.space {
            renew(cx, space, topic.author);
        }
    }
    Ok(())
}

pub(crate) fn spaces_due(txn: &Txn<'_>) -> StoreResult<Vec<SpaceId>> {
    DUE.scan(txn, ()).map(|entry| Ok(entry?.0.0)).collect()
}

/// Takes out the marks that are due in `space`, each with the author whom it is for. Someone who is
/// blocked gets none until that ends, since a mark shows that we are there.
pub(crate) fn take_due(cx: &mut Context<'_>, space: SpaceId) -> StoreResult<Vec<(AgentId, Mark)>> {
    let mut marks = Vec::new();
    for (key @ (_, author), ()) in DUE.scan(&cx.txn, space).collect::<StoreResult<Vec<_>>>()? {
        if !contact_settings::is_blocked(&cx.txn, author)? {
            DUE.remove(&mut cx.txn, &key);
            marks.push((author, mark(cx, space, author)?));
        }
    }
    Ok(marks)
}

fn mark(cx: &mut Context<'_>, space: SpaceId, author: AgentId) -> StoreResult<Mark> {
    let tells_reading = Settings::load(&cx.txn)?.read_marks;
    let (mut chains, mut bytes) = (Vec::new(), 0);
    for chain in Chain::all_of(&cx.txn, Topic { space: Space::Private(space), author })? {
        let (device, mut incomplete) = (chain.id().device, incomplete(cx, space, chain.id())?);
        let left_out = incomplete.len().saturating_sub(limits::MARK_GAPS);
        let first = incomplete
            .drain(..left_out)
            .next_back()
            .map_or(Index::FIRST, |it| Index(it.index.0.saturating_add(1)));
        let read = notes::READ.reach(&cx.txn, &(space, author, device))?.filter(|_| tells_reading);
        let heads = chain.heads().rev().take(HEADS).collect();
        let mark = ChainMark { device, heads, first, incomplete, read };
        bytes += cbor::encode(&mark).len();
        chains.extend((bytes < limits::MARK_BYTES).then_some(mark));
    }
    let asks_to_be_friends = direct::partner(&cx.txn, space)?.is_none()
        && follow::follows(&cx.txn, cx.me, author)?
        && !follow::has_ever_followed(&cx.txn, author, cx.me)?;
    Ok(Mark { space, chains, asks_to_be_friends })
}

/// The messages of `chain` that we do not have all of, in order.
fn incomplete(cx: &mut Context<'_>, space: SpaceId, chain: ChainId) -> StoreResult<Vec<Gap>> {
    let stripped = lace::missing_bodies(&cx.txn, chain, None, usize::MAX)?;
    let mut gaps: Vec<_> = stripped.into_iter().map(Gap::at).collect();
    for (key @ (_, slot), ()) in DOUBTFUL.scan(&cx.txn, chain).collect::<StoreResult<Vec<_>>>()? {
        let held = lace::load(&cx.txn, slot)?;
        match lacks_part(cx, space, &held)? {
            true => gaps.push(Gap::at(held.block.position())),
            false => DOUBTFUL.remove(&mut cx.txn, &key),
        }
    }
    gaps.sort_unstable();
    gaps.dedup();
    Ok(gaps)
}

fn lacks_part(cx: &Context<'_>, space: SpaceId, held: &Held) -> StoreResult<bool> {
    let (txn, block) = (&cx.txn, &held.block);
    let lacks_text = match content::open(txn, &cx.identity, block)? {
        Opening::Locked(key) => !keys::is_withheld(txn, cx.me, space, key)?,
        _ => match erasures::fate(txn, block)? {
            Some(fate) if !keys::is_withheld(txn, cx.me, space, fate.key)? => {
                erasures::remains(txn, &cx.identity, block)?.is_none()
            }
            _ => false,
        },
    };
    for (file, _) in files::claimed_by(txn, Holder::Block(held.slot))? {
        if !files::is_whole(txn, file)? {
            return Ok(true);
        }
    }
    Ok(lacks_text)
}
