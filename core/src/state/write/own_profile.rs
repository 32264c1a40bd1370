//! Writing the user's profile, and sharing it with their private groups, whose members may not
//! follow them.

use std::time::Duration;

use crate::format::block::Block;
use crate::format::body::private::Content;
use crate::format::body::public::Body;
use crate::format::changes::Subject;
use crate::format::error::Error;
use crate::format::id::SpaceId;
use crate::format::time::{Timers, Timestamp, Uptime};
use crate::lace::store::StoreResult;
use crate::state::private::profiles::SHARED;
use crate::state::private::{Roster, joined, keys, roster};
use crate::state::social::profile::{self, ProfileChange};
use crate::state::social::stand_in;
use crate::state::{Context, Effect, files, write};

/// How long a newcomer waits for the group's key, before making another for everyone.
const KEY_TIMEOUT: Duration = Duration::from_secs(30);

/// The groups with which we have yet to share our profile, and when to stop waiting for each one's
/// key.
#[derive(Default)]
pub(crate) struct KeyWaits(Timers<SpaceId>);

impl KeyWaits {
    pub(crate) fn begin(&mut self, cx: &Context<'_>, space: SpaceId) {
        self.0.no_later_than(space, cx.after(KEY_TIMEOUT));
    }

    pub(crate) fn end(&mut self, space: SpaceId) {
        self.0.cancel(space);
    }

    pub(crate) fn deadline(&self) -> Option<Uptime> {
        self.0.next()
    }

    pub(crate) fn run_timers(&mut self, cx: &mut Context<'_>) -> StoreResult<()> {
        while let Some(space) = self.0.pop_due(cx.now.uptime) {
            share_with_group(cx, space, true)?;
        }
        Ok(())
    }
}

pub(crate) fn begin_anew(cx: &mut Context<'_>, name: String) -> Result<(), Error> {
    if profile::get(&cx.txn, cx.me)?.into_block().is_none() {
        stand_in::begin(&mut cx.txn, cx.now.wall);
    }
    set(cx, &ProfileChange::name(name))
}

pub(crate) fn set(cx: &mut Context<'_>, change: &ProfileChange) -> Result<(), Error> {
    let time = stand_in::note(&mut cx.txn, cx.me, change, cx.now.wall)?;
    if let Some((body, time)) = profile::change(&cx.txn, cx.me, change, time)? {
        files::mark_whole(cx, change.picture.map(|picture| picture.id))?;
        write::public(cx, &body, time)?;
        share_with_all_groups(cx)?;
    }
    Ok(())
}

/// If a profile from before a restore has come back, writes the user's edits since the restore on
/// top of it.
pub(crate) fn reapply_edits(cx: &mut Context<'_>) -> StoreResult<()> {
    let me = cx.me;
    if cx.changes.has(Subject::People)
        && let Some(change) = stand_in::edits_to_reapply(&mut cx.txn, me)?
        && let Ok(Some((body, time))) = profile::change(&cx.txn, me, &change, Timestamp::default())
    {
        write::public(cx, &body, time)?;
        // The recovered profile briefly displaced the claim on the user's new picture, but the
        // driver still has the file.
        files::mark_whole(cx, change.picture.map(|picture| picture.id))?;
        share_with_all_groups(cx)?;
    }
    Ok(())
}

/// Our profile with our root in it, and the time for it to claim, if the one that stands lacks the root
/// or is under an earlier key.
fn renewed(cx: &Context<'_>) -> StoreResult<Option<(Body, Timestamp)>> {
    let Some(block) =
        profile::get(&cx.txn, cx.me)?.into_block().map(Block::from_store).transpose()?
    else {
        return Ok(None);
    };
    let Some(Body::Profile { name, about, picture, root }) = Body::of(&block) else {
        return Ok(None);
    };
    let is_outdated = root.is_none() || block.generation() < cx.identity.generation();
    let body = Body::Profile { name, about, picture, root: Some(cx.identity.root()) };
    // It must not win over a later profile that has yet to reach this computer.
    Ok(is_outdated.then(|| (body, block.header().time.just_after())))
}

pub(super) fn is_outdated(cx: &Context<'_>) -> StoreResult<bool> {
    Ok(renewed(cx)?.is_some())
}

pub(super) fn sign_again_if_outdated(cx: &mut Context<'_>) -> StoreResult<()> {
    let Some((body, time)) = renewed(cx)? else { return Ok(()) };
    write::public(cx, &body, time)?;
    share_with_all_groups(cx)
}

/// Gives every group our latest profile.
pub(crate) fn share_with_all_groups(cx: &mut Context<'_>) -> StoreResult<()> {
    let spaces: Vec<_> = roster::all(&cx.txn)?.iter().map(Roster::space).collect();
    spaces.into_iter().try_for_each(|space| share_with_group(cx, space, false))
}

/// Shares our profile with a group that we have joined and that lacks it. `without_delay` skips the
/// wait for the group's key.
pub(crate) fn share_with_group(
    cx: &mut Context<'_>,
    space: SpaceId,
    without_delay: bool,
) -> StoreResult<()> {
    let (me, txn) = (cx.me, &cx.txn);
    let (Some(roster), Some(profile)) =
        (Roster::load(txn, space)?, profile::get(txn, me)?.into_block())
    else {
        return Ok(());
    };
    if SHARED.get(txn, &space)? == Some(profile.id())
        || !joined::is_active(txn, &roster, me)?
        || roster.needs_newer_version()?
    {
        return Ok(());
    }
    if !without_delay && keys::current(txn, &cx.identity, space)?.is_none() {
        cx.effects.queue.push_back(Effect::KeyAwaited(space));
        return Ok(());
    }

    cx.effects.queue.push_back(Effect::ProfileShared(space));
    SHARED.put(&mut cx.txn, &space, &profile.id());
    write::sealed(cx, space, &Content::Profile(profile.into())).map(drop)
}
