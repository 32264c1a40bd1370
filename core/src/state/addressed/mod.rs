//! What is addressed to someone reaches them, although they do not follow its author: a reply, a reaction, a
//! vote, a quote, a mention or a follow, and afterwards its edits and its delete.
//!
//! This file works out whom each block of ours is for, and remembers how that went. Each block then waits in
//! the [`queue`] until `peers` has found a way, and its addressee keeps it in their [`inbox`].

pub(crate) mod inbox;
pub(crate) mod queue;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use self::queue::Way;
use crate::format::block::Block;
use crate::format::body::amendment::Amendment;
use crate::format::body::extra::Quote;
use crate::format::body::message::MessageContent;
use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, BlockId};
use crate::format::view::{Hindrance, Undelivered};
use crate::format::wire::{Lapse, Slip};
use crate::lace;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::Context;
use crate::state::readers::subscriptions;
use crate::state::social::{self, contact_settings, follow, profile, thread};

/// For a message and an addressee, what has become of it: of the message if it is ours, and otherwise of our
/// last reaction or vote on it. Our follows of someone go under their id.
const ADDRESSED: Table<(BlockId, AgentId), (Way, Fate)> = Table::new(Tag::Addressed);

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Fate {
    Waiting,
    Taken,
    Hindered(Hindrance),
}

/// Queues a public block that we have just written for everyone whom it concerns.
pub(crate) fn written(cx: &mut Context<'_>, block: &Block, body: &Body) -> StoreResult<()> {
    match body {
        Body::Post { content, .. } => {
            for (to, about) in addressees(&cx.txn, content)? {
                address(cx, block, block.id(), (to, about))?;
            }
        }
        Body::Amend { target, amendment: Amendment::Reaction(_) | Amendment::Vote(_), .. } => {
            if let Some(to) = social::original(&cx.txn, *target)?.map(|it| it.author())
                && !follow::follows(&cx.txn, to, cx.me)?
            {
                address(cx, block, *target, (to, Some(*target)))?;
            }
        }
        // Its author passes a hide on to their own followers, who may not be ours.
        Body::Amend { target, amendment: Amendment::Hide(_), .. } => {
            if let Some(to) = social::original(&cx.txn, *target)?.map(|it| it.author())
                && !follow::follows(&cx.txn, to, cx.me)?
            {
                let way = Way::to(&cx.txn, cx.me, to, Some(*target))?;
                queue::add_own(cx, Slip::of(to, block), way, None);
            }
        }
        Body::Amend { target, amendment: Amendment::Edit(_), .. } => {
            follow_up(cx, block, *target, false)?
        }
        Body::Restate { position, .. } => follow_up(cx, block, position.id, true)?,
        Body::Delete { drops, cause: None } => {
            drops.0.iter().try_for_each(|(_, it)| follow_up(cx, block, it.id, false))?
        }
        Body::Unfollow(who) => follow_up(cx, block, as_subject(*who), false)?,
        _ => {}
    }
    Ok(())
}

/// Has `followee` told that we follow them by their link, unless they get our chain. Any other follow is left to
/// a friend's referral: as a dispatch it would be carried by every friend who follows them.
pub(crate) fn tell_of_follow(cx: &mut Context<'_>, followee: AgentId) -> StoreResult<()> {
    match follow::latest(&cx.txn, cx.me, followee)? {
        Some(slot)
            if subscriptions::get(&cx.txn, followee)?.is_some()
                && !follow::follows(&cx.txn, followee, cx.me)? =>
        {
            let block = lace::load(&cx.txn, slot)?.block;
            address(cx, &block, as_subject(followee), (followee, None))
        }
        _ => Ok(()),
    }
}

fn as_subject(agent: AgentId) -> BlockId {
    BlockId::from_bytes(*agent.as_bytes())
}

/// Whom a post is for: those whom it answers, quotes or mentions, and the owner of its thread. Each comes with
/// a message of theirs that leads back to them, if there is one.
fn addressees(
    txn: &Txn<'_>,
    content: &MessageContent,
) -> StoreResult<BTreeMap<AgentId, Option<BlockId>>> {
    let mut all = BTreeMap::from_iter(content.mentions.iter().map(|it| (it.agent, None)));
    let top = content.parent.map(|parent| thread::top(txn, parent)).transpose()?.flatten();
    let quoted = content.extra().map(|Quote(id)| id);
    for id in [quoted, content.parent, top.map(|it| it.id())].into_iter().flatten() {
        all.extend(social::original(txn, id)?.map(|it| (it.author(), Some(id))));
    }
    Ok(all)
}

fn address(
    cx: &mut Context<'_>,
    block: &Block,
    subject: BlockId,
    (to, about): (AgentId, Option<BlockId>),
) -> StoreResult<()> {
    if to != cx.me && !contact_settings::is_blocked(&cx.txn, to)? {
        let way = Way::to(&cx.txn, cx.me, to, about)?;
        // Someone who has removed us takes no link on which they could decline it.
        let is_declined = block.header().deletable
            && subscriptions::view(&cx.txn, to)?
                .is_some_and(|it| it.refusal == Some(Lapse::Removed))
            && !follow::follows(&cx.txn, to, cx.me)?;
        let fate = if is_declined { Fate::Hindered(Hindrance::Declined) } else { Fate::Waiting };
        ADDRESSED.put(&mut cx.txn, &(subject, to), &(way.clone(), fate));
        if !is_declined {
            queue::add_own(cx, Slip::of(to, block), way, Some(subject));
        }
    }
    Ok(())
}

/// Sends `block` after the message `subject`, to those who may have that and do not get our chain. With
/// `replaces`, it takes the message's place if that has yet to arrive.
fn follow_up(
    cx: &mut Context<'_>,
    block: &Block,
    subject: BlockId,
    replaces: bool,
) -> StoreResult<()> {
    for ((_, to), (way, fate)) in
        ADDRESSED.scan(&cx.txn, subject).collect::<StoreResult<Vec<_>>>()?
    {
        if fate != Fate::Hindered(Hindrance::Declined) && !follow::follows(&cx.txn, to, cx.me)? {
            let settles = (replaces && fate != Fate::Taken).then_some(subject);
            queue::add_own(cx, Slip::of(to, block), way, settles);
        }
    }
    Ok(())
}

/// Records what has become of `subject` on its way to `to`. `None` forgets that it was for them.
pub(crate) fn settle(
    cx: &mut Context<'_>,
    key: (BlockId, AgentId),
    fate: Option<Fate>,
) -> StoreResult<()> {
    let Some((way, before)) = ADDRESSED.get(&cx.txn, &key)? else { return Ok(()) };
    match fate {
        Some(fate) if fate == before => return Ok(()),
        Some(fate) => ADDRESSED.put(&mut cx.txn, &key, &(way, fate)),
        None => ADDRESSED.remove(&mut cx.txn, &key),
    }
    cx.changes.extend([Subject::Posts, Subject::Notifications]);
    Ok(())
}

/// Whether the message `id` has reached `to`, if this device has addressed it to them.
pub(crate) fn has_reached(txn: &Txn<'_>, id: BlockId, to: AgentId) -> StoreResult<Option<bool>> {
    Ok(ADDRESSED.get(txn, &(id, to))?.map(|(_, fate)| fate == Fate::Taken))
}

/// Whether the message `id` has reached anyone whom this device has addressed it to.
pub(crate) fn has_reached_anyone(txn: &Txn<'_>, id: BlockId) -> StoreResult<bool> {
    ADDRESSED.scan(txn, id).try_fold(false, |has, entry| Ok(has || entry?.1.1 == Fate::Taken))
}

pub(crate) fn undelivered(
    txn: &Txn<'_>,
    me: AgentId,
    id: BlockId,
) -> StoreResult<Vec<Undelivered>> {
    let mut all = Vec::new();
    for entry in ADDRESSED.scan(txn, id) {
        if let ((_, to), (_, Fate::Hindered(why))) = entry? {
            all.push(Undelivered { to: profile::party(txn, me, to)?, why });
        }
    }
    Ok(all)
}
