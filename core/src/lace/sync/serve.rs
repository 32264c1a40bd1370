//! Answering a fetch. Each request says where to continue from, except for [`Wanted::Further`].

use super::Sync;
use crate::format::block::RawBlock;
use crate::format::id::{ChainId, Index, Position, Space, Topic};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::{Channel, FetchId, Frame, Wanted};
use crate::lace::context::Context;
use crate::lace::store::{StoreResult, Txn};
use crate::lace::{self, Chain, Corrections, Record, Slot, signatures};

/// The most positions that one request lists.
pub(super) const MOST_POSITIONS: usize = limits::BODIES_PER_FETCH;

/// What is left to send of a path that is being fetched from its newest end.
#[derive(Clone, Copy)]
pub(super) struct Descent {
    next: Slot,
    last: Index,
}

type Page = Vec<(Slot, Record)>;

impl Sync {
    /// Answers a fetch. If that is for the newest blocks of a chain and leaves older ones out, the blocks of
    /// `foreword` go first.
    pub(crate) fn on_fetch(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        (fetch, id, wanted): (FetchId, ChainId, Wanted),
        foreword: impl FnOnce(&Txn<'_>) -> StoreResult<Vec<RawBlock>>,
    ) -> StoreResult<()> {
        let is_allowed =
            |peer: &&mut super::Peer| peer.topics.get(&id.topic).is_some_and(|it| it.access.send);
        let Some(peer) = self.peers.get_mut(&link).filter(is_allowed) else {
            cx.send(link, Channel::Backlog, Frame::Page(fetch, Vec::new()));
            return Ok(());
        };
        let (txn, chain, earlier) = (&cx.txn, Chain::load(&cx.txn, id)?, peer.descents.remove(&id));
        let (page, rest) = match &wanted {
            Wanted::Blocks { head, held } => {
                (proven(txn, fill(txn, chain.path_to(txn, *head, listed(held))?)?)?, None)
            }
            Wanted::Bodies(positions) => (bodies(txn, &chain, listed(positions))?, None),
            Wanted::Back { head, held, is_first } => {
                let descent =
                    |next| Ok(Descent { next, last: chain.first_beyond(txn, next, listed(held))? });
                let most = if *is_first { limits::NEWEST_BLOCKS } else { usize::MAX };
                descend(txn, &chain, chain.locate(txn, *head)?.map(descent).transpose()?, most)?
            }
            Wanted::Further => descend(txn, &chain, earlier, usize::MAX)?,
        };
        peer.descents.extend(rest.map(|rest| (id, rest)));

        let leaves_out = rest.is_some() || chain.has_floor();
        if matches!(wanted, Wanted::Back { is_first: true, .. })
            && leaves_out
            && id.topic.space == Space::Public
        {
            let blocks = foreword(txn)?;
            cx.send(link, Channel::Backlog, Frame::Foreword(blocks));
        }
        if !matches!(wanted, Wanted::Bodies(_)) {
            page.iter().for_each(|(slot, _)| self.served(link, id, *slot));
        }
        let corrections = Corrections::load(&cx.txn)?;
        let parcels =
            page.into_iter().map(|(_, record)| record.into_parcel(cx.now.wall, &corrections));
        cx.send(link, Channel::Backlog, Frame::Page(fetch, parcels.collect()));
        Ok(())
    }

    /// Whether `link` has a floor on `topic`, and is to be sent its foreword unasked. It is true only once.
    pub(crate) fn takes_foreword(&mut self, link: LinkId, topic: Topic) -> bool {
        let shared = self.peers.get_mut(&link).and_then(|peer| peer.topics.get_mut(&topic));
        shared
            .filter(|it| it.access.send && it.chains.iter().any(|belief| !belief.ranges.is_empty()))
            .is_some_and(|it| !std::mem::replace(&mut it.has_foreword, true))
    }
}

/// The part of `page` that its last right signature proves. A page that goes under a floor needs none.
fn proven(txn: &Txn<'_>, mut page: Page) -> StoreResult<Page> {
    while let Some((slot, last)) = page.last()
        && !signatures::may_leave_alone(txn, *slot, last)?
    {
        page.pop();
    }
    Ok(page)
}

/// As many of `slots` as fill a page.
fn fill(txn: &Txn<'_>, slots: impl Iterator<Item = Slot>) -> StoreResult<Page> {
    fill_with(txn, slots, |_, _| Ok(true))
}

fn fill_with(
    txn: &Txn<'_>,
    slots: impl Iterator<Item = Slot>,
    is_wanted: impl Fn(Slot, &Record) -> StoreResult<bool>,
) -> StoreResult<Page> {
    let (mut page, mut bytes) = (Page::new(), 0);
    for slot in slots {
        let record = Record::load(txn, slot)?;
        if is_wanted(slot, &record)? {
            bytes += record.raw.size();
            page.push((slot, record));
        }
        if bytes >= limits::PAGE_BYTES {
            break;
        }
    }
    Ok(page)
}

/// The blocks at `positions` that have something to give: a body, or in public the right signature of a
/// block whose body is gone for good.
fn bodies(txn: &Txn<'_>, chain: &Chain, positions: &[Position]) -> StoreResult<Page> {
    let is_public = chain.id().topic.space == Space::Public;
    fill_with(txn, chain.locate_all(txn, positions)?.into_iter(), |slot, record| {
        let position = Position { index: slot.index, id: record.raw.id() };
        let is_whole =
            record.raw.body.is_some() || is_public && !lace::lacks_body(txn, chain.id(), position)?;
        Ok(is_whole && signatures::may_leave_alone(txn, slot, record)?)
    })
}

/// The next page of a `descent`, of up to `most` blocks with the oldest first, and what is left after it.
fn descend(
    txn: &Txn<'_>,
    chain: &Chain,
    descent: Option<Descent>,
    most: usize,
) -> StoreResult<(Page, Option<Descent>)> {
    let Some(Descent { next, last }) = descent else { return Ok(Default::default()) };
    let mut slots = chain.back_from(next).take_while(|slot| slot.index >= last);
    let mut page = fill(txn, slots.by_ref().take(most))?;
    page.reverse();
    Ok((page, slots.next().map(|next| Descent { next, last })))
}

/// Truncates a peer's list of positions to the most that a correct peer would send.
fn listed(positions: &[Position]) -> &[Position] {
    &positions[..positions.len().min(MOST_POSITIONS)]
}
