//! The entry point for received blocks, whether they come by a link, an envelope or a bundle. Each
//! is inserted in the lace, reported to `sync`, and passed to [`state::apply`]. Quotas are enforced
//! here.

use std::time::Duration;

use crate::format::block::{Block, Strict};
use crate::format::body::private::Body;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, ChainId, Space, SpaceId, Topic};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::view::BlockTraffic;
use crate::format::wire::{Channel, FetchId, Frame, Parcel};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::sync::{Audience, Origin, Sync};
use crate::lace::{self, Chain, Held, Inserted, Reshaped, Waiting, quota, signatures};
use crate::peers::links::Sender;
use crate::peers::relations;
use crate::state::audience::Audiences;
use crate::state::private::Roster;
use crate::state::{self, Context, Effect, devices, history};

/// For each sender: how many new groups they have introduced to us, and how many bytes of roster
/// changes we have accepted from them ahead of their chains.
const ACCEPTED_FROM: Table<AgentId, (usize, u64)> = Table::new(Tag::Brought);

pub(crate) struct Replication {
    pub(crate) sync: Sync,
    pub(crate) traffic: BlockTraffic,
    waiting: Waiting,
    /// The setting `author-quota`, in MiB.
    quota: u32,
}

impl Replication {
    pub(crate) fn new(quota: u32) -> Self {
        let (sync, traffic, waiting) = Default::default();
        Self { sync, traffic, waiting, quota }
    }

    /// Changes the quota for each author. That may pause some authors, or resume them.
    pub(crate) fn set_quota(&mut self, cx: &mut Context<'_>, quota: u32) -> StoreResult<()> {
        if std::mem::replace(&mut self.quota, quota) != quota {
            quota::reconsider(&mut cx.txn, cx.me, quota)?;
            cx.effects.review(None, None);
        }
        Ok(())
    }

    /// Adds the blocks of a received frame to the traffic counts.
    pub(crate) fn count(&mut self, channel: Channel, frame: &Frame<Block>) {
        *match channel {
            Channel::Datagram => &mut self.traffic.blocks_by_datagram,
            _ => &mut self.traffic.blocks_by_stream,
        } += frame.parcels().len() as u64;
    }

    /// Takes in blocks from a peer or an envelope, and any that were waiting for them.
    pub(crate) fn take(
        &mut self,
        cx: &mut Context<'_>,
        origin: Origin,
        parcels: Vec<Parcel<Block>>,
    ) -> StoreResult<()> {
        let mut offered: Vec<_> =
            parcels.into_iter().rev().map(|parcel| (origin, parcel)).collect();
        while let Some((origin, Parcel { block, age })) = offered.pop() {
            let (chain, link) = (block.header().chain, origin.link());
            if link.is_some_and(|link| !self.sync.accepts(link, chain.topic)) {
                continue;
            } else if let Some(sender) = link.and_then(|link| self.sync.agent_on(link))
                && is_suspect(cx, sender, &block)?
            {
                continue;
            }
            let is_duplicate = match lace::insert(
                &mut cx.txn,
                block,
                age.map(Duration::from_millis),
                cx.now.wall,
            )? {
                Inserted::New { held, reshaped } => {
                    if chain.topic.author == cx.me {
                        note_own_block(cx, &held)?;
                    }
                    if chain.topic == Topic::public(cx.me) && !matches!(origin, Origin::Pushed(_)) {
                        cx.effects.queue.push_back(Effect::OwnHistory);
                    }
                    self.sync.gained(cx, &held, origin)?;
                    self.apply(cx, &held, origin)?;
                    note_shape(cx, chain, reshaped)?;
                    let released = self.waiting.release(held.block.id()).into_iter();
                    offered.extend(released.map(|(link, parcel)| (Origin::Pushed(link), parcel)));
                    false
                }
                Inserted::Body(held) => {
                    self.sync.completed(cx, chain);
                    self.apply(cx, &held, origin)?;
                    false
                }
                Inserted::Signature(held) => {
                    self.sync.completed(cx, chain);
                    cx.changes.note(Subject::Network);
                    state::mended(cx, &held.block)?;
                    false
                }
                Inserted::Early(block) => {
                    link.is_some_and(|link| !self.waiting.park(link, Parcel { block, age }))
                }
                Inserted::Duplicate => link.is_some(),
            };
            self.traffic.duplicate_blocks += u64::from(is_duplicate);
        }
        Ok(())
    }

    /// Takes in the page that answers the fetch `id`. Its blocks may go under a floor, or if the newest of a
    /// chain were asked for, on a new one.
    pub(crate) fn take_page(
        &mut self,
        cx: &mut Context<'_>,
        from: Sender,
        id: FetchId,
        mut parcels: Vec<Parcel<Block>>,
    ) -> StoreResult<()> {
        let (Some(Parcel { block: last, .. }), origin) =
            (parcels.last(), Origin::Fetched(from.link))
        else {
            return Ok(());
        };
        let (held, top) = (Chain::load(&cx.txn, last.header().chain)?, last.position());
        let chain = held.id();
        let lowers = chain.topic.space == Space::Public && held.above(top).is_some();
        if last.is_unchecked() && !(lowers && signatures::rests_on_a_floor(&cx.txn, &held, last)?) {
            return Ok(());
        } else if !self.sync.accepts(from.link, chain.topic)
            || !lowers && !self.sync.asked_for_newest(from.link, id, chain, top)
        {
            return self.take(cx, origin, parcels);
        }
        let (first, is_attached) = new_at_the_end(&cx.txn, &held, &parcels)?;
        if self.sync.horizon(cx, &held, top.index)?.is_some() {
            // A page that reaches the chain's start has no foreword, and its old blocks may be left out.
            let mut lasting = parcels.iter().filter(|it| !it.block.header().deletable);
            lasting.try_for_each(|it| history::take_foreword(cx, &it.block))?;
        }
        let horizon = self.sync.horizon(cx, &held, top.index)?;
        if is_attached && !lowers && horizon.is_none() {
            return self.take(cx, origin, parcels);
        }
        self.traffic.duplicate_blocks += first as u64;
        let new = (parcels.split_off(first), from.agent);
        let (blocks, reshaped) = lace::hang(&mut cx.txn, held, new, (cx.now.wall, horizon))?;
        match lowers {
            true => self.sync.lowered(cx, &blocks, from.link)?,
            false => blocks.iter().try_for_each(|held| self.sync.gained(cx, held, origin))?,
        }
        self.enforce_quota(cx, chain.topic.author)?;
        blocks.iter().try_for_each(|held| state::apply(cx, held, origin))?;
        note_shape(cx, chain, reshaped)?;
        for Held { block, .. } in &blocks {
            for (link, parcel) in self.waiting.release(block.id()) {
                self.take(cx, Origin::Pushed(link), vec![parcel])?;
            }
        }
        Ok(())
    }

    /// Takes in the blocks that have come ahead of their chains, from someone who may send us those.
    pub(crate) fn take_foreword(
        &self,
        cx: &mut Context<'_>,
        link: LinkId,
        blocks: &[Block],
    ) -> StoreResult<()> {
        let is_taken = |block: &&Block| self.sync.accepts(link, block.header().chain.topic);
        blocks.iter().filter(is_taken).try_for_each(|block| history::take_foreword(cx, block))
    }

    fn apply(&self, cx: &mut Context<'_>, held: &Held, origin: Origin) -> StoreResult<()> {
        self.enforce_quota(cx, held.block.author())?;
        state::apply(cx, held, origin)
    }

    fn enforce_quota(&self, cx: &mut Context<'_>, author: AgentId) -> StoreResult<()> {
        if author != cx.me && quota::enforce(&mut cx.txn, author, self.quota)? {
            tracing::warn!(?author, "an author has passed the quota, and is paused");
            cx.changes.note(Subject::People);
            cx.effects.review(None, None);
        }
        Ok(())
    }

    /// Takes in a block from an envelope or a bundle, if we would accept it from `sender` on a
    /// link. Returns whether it was dropped because the block before it is not held.
    pub(crate) fn take_carried(
        &mut self,
        cx: &mut Context<'_>,
        sender: AgentId,
        Parcel { block, age }: Parcel,
    ) -> StoreResult<bool> {
        let Ok(block) = block.verify(&Strict) else { return Ok(false) };
        let (txn, topic) = (&cx.txn, block.header().chain.topic);
        if Audiences::of(cx.me).access(txn, sender, topic)?.receive
            && !quota::is_over(txn, topic.author)?
            && !is_suspect(cx, sender, &block)?
        {
            let (chain, position) = (block.header().chain, block.position());
            self.take(cx, Origin::Carried, vec![Parcel { block, age }])?;
            return Ok(Chain::load(&cx.txn, chain)?.locate(&cx.txn, position)?.is_none());
        }
        Ok(false)
    }

    /// Takes in roster changes that `sender` has sent ahead of their chains. The authors' quotas
    /// count only blocks on chains, so each sender has a separate quota for these.
    pub(crate) fn take_roster_changes(
        &self,
        cx: &mut Context<'_>,
        space: SpaceId,
        roster_changes: &[Block],
        sender: AgentId,
    ) -> StoreResult<()> {
        let (groups, mut bytes) = ACCEPTED_FROM.get_or_default(&cx.txn, &sender)?;
        let (is_new, before) = (Roster::load(&cx.txn, space)?.is_none(), bytes);
        let is_spent =
            bytes > u64::from(self.quota) << 20 || is_new && groups >= limits::GROUPS_BROUGHT;
        if is_spent && sender != cx.me {
            return Ok(());
        }
        state::take_in(cx, space, |intake| {
            roster_changes.iter().try_for_each(|change| {
                bytes += if intake.roster_change(change, sender)? {
                    change.raw().size() as u64
                } else {
                    0
                };
                Ok(())
            })
        })?;
        if bytes > before {
            ACCEPTED_FROM.put(&mut cx.txn, &sender, &(groups + usize::from(is_new), bytes));
        }
        Ok(())
    }

    /// Has `sync` review who may have which topics, and then spread the blocks gained so far.
    pub(crate) fn spread(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        let audience = Audiences::of(cx.me);
        for review in std::mem::take(&mut cx.effects.reviews) {
            self.sync.review(cx, &audience, review)?;
        }
        self.sync.spread(cx)
    }

    pub(crate) fn link_ended(&mut self, cx: &mut Context<'_>, link: LinkId) -> StoreResult<()> {
        self.waiting.forget(link);
        self.sync.leave(cx, link)
    }
}

/// Where the blocks begin that end `page`, follow each other and are not `held`. With that, whether they follow
/// a block that is, or begin the chain.
fn new_at_the_end(
    txn: &Txn<'_>,
    held: &Chain,
    page: &[Parcel<Block>],
) -> StoreResult<(usize, bool)> {
    let mut first = page.len();
    while let Some(Parcel { block, .. }) = first.checked_sub(1).map(|at| &page[at])
        && page.get(first).is_none_or(|next| block.precedes(&next.block))
        && held.locate(txn, block.position())?.is_none()
    {
        first -= 1;
    }
    let previous = page.get(first).and_then(|parcel| parcel.block.predecessor());
    Ok((first, previous.map_or(Ok(true), |it| held.locate(txn, it).map(|slot| slot.is_some()))?))
}

fn note_shape(cx: &mut Context<'_>, chain: ChainId, reshaped: Reshaped) -> StoreResult<()> {
    if reshaped.forks {
        tracing::warn!(author = ?chain.topic.author, "a chain has forked");
        cx.changes.note(Subject::People);
    }
    if reshaped.joins { state::joined(cx, chain.topic) } else { Ok(()) }
}

/// Takes note of a block of ours that this store has not written.
fn note_own_block(cx: &mut Context<'_>, held: &Held) -> StoreResult<()> {
    let (device, has_our_key) =
        (held.block.header().chain.device, held.block.succession() == cx.identity.succession());
    if device != cx.device {
        return if has_our_key { devices::sighted(cx, device, held.arrival.date) } else { Ok(()) };
    } else if has_our_key {
        devices::copy_sighted(cx)?;
    }
    // The folder was copied or rolled back, and writing on would fork the chain again.
    devices::go_on_as_new(cx)
}

/// Whether `block` is a further roster change by a `sender` who has left its group. We take their chain
/// until it brings their leaving, which they could put off for ever. Or whether a stranger brings it under
/// a key of ours that is locked out, since our own blocks are under no quota.
fn is_suspect(cx: &Context<'_>, sender: AgentId, block: &Block) -> StoreResult<bool> {
    if block.author() == cx.me && block.generation() < cx.identity.generation() {
        return relations::is_stranger(cx, sender);
    } else if sender == block.author()
        && sender != cx.me
        && let Some((space, Body::RosterChange(_))) = Body::of(block)
        && let Some(roster) = Roster::load(&cx.txn, space)?
    {
        return roster.is_from_outside(block);
    }
    Ok(false)
}
