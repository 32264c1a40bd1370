//! A stand-in profile, written after a restore while a friend may still hold the earlier profile.
//!
//! The latest profile wins everywhere, and friends then erase the previous profile's picture. So
//! the stand-in claims the earliest possible time, and loses to any profile that comes back. The
//! fields that the user has set since the restore are then written again on top of the recovered
//! profile, and its other fields are kept.

use serde::{Deserialize, Serialize};

use super::profile::{self, ProfileChange};
use crate::format::id::AgentId;
use crate::format::time::Timestamp;
use crate::lace::store::{StoreResult, Table, Tag, Txn};

const STAND_IN: Table<(), StandIn> = Table::new(Tag::StandIn);

/// The most times that the user's edits are written again. It exceeds the number of steps in which
/// a history comes back. Without a limit, two restored devices would overwrite each other for ever.
const MOST_REWRITES: u8 = 16;

#[derive(Serialize, Deserialize)]
struct StandIn {
    since: Timestamp,
    set_since: ProfileChange,
    rewrites: u8,
}

pub(crate) fn begin(txn: &mut Txn<'_>, now: Timestamp) {
    STAND_IN.put(
        txn,
        &(),
        &StandIn { since: now, set_since: ProfileChange::default(), rewrites: 0 },
    );
}

/// Records a `change` that the user makes, if a stand-in is in use. Returns the earliest time that
/// the new profile block should claim.
pub(crate) fn note(
    txn: &mut Txn<'_>,
    me: AgentId,
    change: &ProfileChange,
    now: Timestamp,
) -> StoreResult<Timestamp> {
    let Some(mut stand_in) = STAND_IN.get(txn, &())? else { return Ok(now) };
    let (set, present) = (&mut stand_in.set_since, profile::get(txn, me)?);
    set.name = change.name.clone().or(set.name.take());
    // A form submits the description that it shows, even if the user did not edit it.
    set.about = change.about.clone().filter(|it| it.trim() != present.about).or(set.about.take());
    if change.picture.is_some() || change.drop_picture {
        (set.picture, set.drop_picture) = (change.picture, true);
    }
    STAND_IN.put(txn, &(), &stand_in);
    Ok(Timestamp::default())
}

/// The edits that must be applied again because an earlier profile has come back, if any.
pub(crate) fn edits_to_reapply(
    txn: &mut Txn<'_>,
    me: AgentId,
) -> StoreResult<Option<ProfileChange>> {
    let Some(mut stand_in) = STAND_IN.get(txn, &())? else { return Ok(None) };
    let is_later = profile::get(txn, me)?.version().is_some_and(|(time, _)| time >= stand_in.since);
    if is_later || stand_in.rewrites == MOST_REWRITES {
        STAND_IN.remove(txn, &());
        return Ok(None);
    }
    if !matches!(profile::change(txn, me, &stand_in.set_since, stand_in.since), Ok(Some(_))) {
        return Ok(None);
    }
    stand_in.rewrites += 1;
    STAND_IN.put(txn, &(), &stand_in);
    Ok(Some(stand_in.set_since))
}
