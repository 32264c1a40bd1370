//! Writing blocks: those that a person asks for, and those that a node writes by itself.
//!
//! Each function checks everything before it writes anything, so that a refusal changes nothing. A
//! block takes effect as soon as it is written, by the same [`apply`](super::apply) as anyone
//! else's.

pub(crate) mod amendments;
pub(crate) mod chores;
pub(crate) mod deletes;
pub(crate) mod echoes;
pub(crate) mod groups;
pub(crate) mod hiding;
pub(crate) mod members;
pub(crate) mod messages;
pub(crate) mod own_keys;
pub(crate) mod own_profile;
pub(crate) mod people;
pub(crate) mod roles;

use crate::format::block::{Block, Draft};
use crate::format::body::private::{Body, Content, RosterChange, RosterOp};
use crate::format::body::public;
use crate::format::cbor;
use crate::format::id::{BlockId, Space, SpaceId, Topic};
use crate::format::time::Timestamp;
use crate::lace;
use crate::lace::store::{StoreResult, Tag};
use crate::lace::sync::Origin;
use crate::state::private::keys::{self, Opened};
use crate::state::private::{Roster, content, direct, joined};
use crate::state::{Context, Effect, addressed, chat};

/// Writes a public block that claims to be from `time`.
pub(crate) fn public(
    cx: &mut Context<'_>,
    body: &public::Body,
    time: Timestamp,
) -> StoreResult<BlockId> {
    let block = append_unsealed(cx, Space::Public, body, time)?;
    addressed::written(cx, &block, body)?;
    Ok(block.id())
}

/// Writes a block in public or in our inbox, for nobody in particular.
pub(crate) fn unsealed(cx: &mut Context<'_>, space: Space, body: &public::Body) -> StoreResult<()> {
    append_unsealed(cx, space, body, cx.now.wall).map(drop)
}

fn append_unsealed(
    cx: &mut Context<'_>,
    space: Space,
    body: &public::Body,
    time: Timestamp,
) -> StoreResult<Block> {
    let chain = Topic { space, author: cx.me }.on(cx.device);
    let draft = lace::draft(&mut cx.txn, &cx.identity, chain, body.is_content(), time)?;
    append(cx, Draft { body: cbor::encode(body).into(), ..draft })
}

/// Writes a change to a private group's roster, and so joins the group.
pub(crate) fn roster_op(
    cx: &mut Context<'_>,
    space: SpaceId,
    op: RosterOp,
) -> StoreResult<BlockId> {
    join(cx, space)?;
    roster_op_at(cx, space, op, cx.now.wall)
}

/// Like [`roster_op`], but it does not join the group, and claims a time no earlier than `earliest`.
pub(crate) fn roster_op_at(
    cx: &mut Context<'_>,
    space: SpaceId,
    op: RosterOp,
    earliest: Timestamp,
) -> StoreResult<BlockId> {
    let after = Roster::load(&cx.txn, space)?.map(|roster| roster.heads()).transpose()?;
    roster_op_after(cx, space, op, after.unwrap_or_default(), earliest)
}

/// Writes a roster change that the group needs a fresh key after, and that key.
fn roster_op_and_key(cx: &mut Context<'_>, space: SpaceId, op: RosterOp) -> StoreResult<()> {
    roster_op(cx, space, op)?;
    current_key(cx, space).map(drop)
}

/// Like [`roster_op_at`], for a change that follows only the roster changes `after`.
fn roster_op_after(
    cx: &mut Context<'_>,
    space: SpaceId,
    op: RosterOp,
    after: Vec<BlockId>,
    earliest: Timestamp,
) -> StoreResult<BlockId> {
    let change = RosterChange { after, op: Some(op), skippable: false };
    Ok(write_in(cx, space, (false, None), earliest, |_, _| Body::RosterChange(change))?.id())
}

/// Writes a body that is neither sealed nor deletable.
pub(crate) fn plain(cx: &mut Context<'_>, space: SpaceId, body: Body) -> StoreResult<BlockId> {
    Ok(plain_block(cx, space, body)?.id())
}

/// Like [`plain`], and returns the whole block.
fn plain_block(cx: &mut Context<'_>, space: SpaceId, body: Body) -> StoreResult<Block> {
    write_in(cx, space, (false, None), cx.now.wall, |_, _| body)
}

/// Joins a private group that we have been added to, unless we have already.
pub(crate) fn join(cx: &mut Context<'_>, space: SpaceId) -> StoreResult<()> {
    if let Some(roster) = Roster::load(&cx.txn, space)?
        && roster.is_member(cx.me)?
        && !joined::has_joined(&cx.txn, &roster, cx.me)?
        && let Some(by) = roster.admission(cx.me)?.changes().last()
    {
        plain(cx, space, Body::Joined(by))?;
    }
    Ok(())
}

pub(crate) fn sealed(cx: &mut Context<'_>, space: SpaceId, said: &Content) -> StoreResult<BlockId> {
    sealed_at(cx, space, said, cx.now.wall)
}

/// Writes sealed content, which claims a time no earlier than `earliest`.
pub(crate) fn sealed_at(
    cx: &mut Context<'_>,
    space: SpaceId,
    said: &Content,
    earliest: Timestamp,
) -> StoreResult<BlockId> {
    sealed_with(cx, (space, None), (said, None), earliest)
}

/// Like [`sealed_at`], for what may disappear after `lifetime` seconds, and for an edit, which it also
/// takes the key of its `original` to open.
fn sealed_with(
    cx: &mut Context<'_>,
    (space, original): (SpaceId, Option<&Opened>),
    (said, lifetime): (&Content, Option<u32>),
    earliest: Timestamp,
) -> StoreResult<BlockId> {
    let key = current_key(cx, space)?;
    let block = write_in(cx, space, (said.is_deletable(), lifetime), earliest, |cx, draft| {
        content::seal(cx.rng, (&key, original), draft, said)
    })?;
    Ok(block.id())
}

/// The key to seal with. If we hold no key that only current members have, a new one is written.
pub(crate) fn current_key(cx: &mut Context<'_>, space: SpaceId) -> StoreResult<Opened> {
    let (me, txn) = (cx.me, &cx.txn);
    if let Some(key) = keys::current(txn, &cx.identity, space)? {
        return Ok(key);
    }
    let others: Vec<_> = match Roster::load(txn, space)? {
        Some(roster) => roster.members()?.into_iter().map(|(member, _)| member).collect(),
        None => direct::partner(txn, space)?.into_iter().collect(),
    };
    let members = [me].into_iter().chain(others.into_iter().filter(|other| *other != me));
    let key = keys::make(cx, space, members)?;
    let id = plain(cx, space, Body::Key(key))?;
    keys::get(&cx.txn, &cx.identity, space, id)?.ok_or_else(|| Tag::Keys.damaged())
}

fn write_in(
    cx: &mut Context<'_>,
    space: SpaceId,
    (deletable, lifetime): (bool, Option<u32>),
    earliest: Timestamp,
    body: impl FnOnce(&mut Context<'_>, &Draft) -> Body,
) -> StoreResult<Block> {
    let chain = Topic { space: Space::Private(space), author: cx.me }.on(cx.device);
    let time = chat::next_time(&cx.txn, space, cx.now.wall)?.max(earliest);
    let mut draft = lace::draft(&mut cx.txn, &cx.identity, chain, deletable, time)?;
    draft.lifetime = lifetime;
    draft.body = cbor::encode(&body(cx, &draft)).into();
    append(cx, draft)
}

fn append(cx: &mut Context<'_>, draft: Draft) -> StoreResult<Block> {
    let held = lace::append(&mut cx.txn, &cx.identity, draft, cx.now.wall)?;
    cx.effects.queue.push_back(Effect::Written(held.clone()));
    super::apply(cx, &held, Origin::Written)?;
    Ok(held.block)
}
