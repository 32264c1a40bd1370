//! Keeping what has been shown, when a roster change arrives that would hide it.
//!
//! A removal cuts its subject off at the last block that the admin held. A member who had already
//! shown later messages notes how far, and goes on showing them. Then they write a [`Vouch`], so
//! that everyone else shows them too.

use std::collections::BTreeSet;

use super::roster::{Clock, Roster};
use crate::format::body::private::{Body, Cut, Vouch};
use crate::format::id::{AgentId, BlockId, DeviceId, Position, SpaceId};
use crate::format::limits;
use crate::format::view::Role;
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::lace::{self, Chain, Held, Slot};

/// Whose messages, and the roster change that would hide them.
type Case = (SpaceId, AgentId, BlockId);

/// The first vouch on each member's chain for each case, and the roster changes that it follows.
const VOUCHES: Table<(Case, AgentId, DeviceId), (Position, Slot, Clock)> = Table::new(Tag::Vouches);
/// The last messages that this device had shown in each case, and whether the others have been told.
const SHOWN: Table<Case, (Cut, bool)> = Table::new(Tag::Shown);

/// Records the vouch in `held`, which follows the roster changes `known`.
pub(super) fn take(
    txn: &mut Txn<'_>,
    space: SpaceId,
    held: &Held,
    (vouch, known): (&Vouch, Clock),
) -> StoreResult<()> {
    let (chain, position) = (held.block.header().chain, held.block.position());
    let key = ((space, vouch.who, vouch.despite), chain.topic.author, chain.device);
    if vouch.who != chain.topic.author
        && VOUCHES.get(txn, &key)?.is_none_or(|(first, ..)| position < first)
    {
        VOUCHES.put(txn, &key, &(position, held.slot, known));
    }
    Ok(())
}

/// Notes how far `who`'s messages have been shown, if the roster change `despite` would hide any.
/// It must be called as the change arrives.
pub(super) fn note_shown(txn: &mut Txn<'_>, case @ (space, who, despite): Case) -> StoreResult<()> {
    let Some(roster) = Roster::load(txn, space)? else { return Ok(()) };
    let mut last = Cut::new();
    for chain in Chain::all_of(txn, roster.topic(who))? {
        for tip in chain.locate_all(txn, &Vec::from_iter(chain.tips()))? {
            for slot in chain.back_from(tip) {
                let held = lace::load(txn, slot)?;
                if roster.is_spared(&held, despite)? {
                    break;
                } else if held.block.header().deletable || is_vouch(&held) {
                    last.push((chain.id().device, held.block.position()));
                    break;
                }
            }
        }
    }
    last.truncate(limits::CUT_HEADS);
    if !last.is_empty() {
        SHOWN.put(txn, &case, &(last, false));
    }
    Ok(())
}

fn is_vouch(held: &Held) -> bool {
    matches!(Body::of(&held.block), Some((_, Body::Vouch(_))))
}

/// Takes out the vouches that `me` has yet to write in a group, leaving out those that another
/// member's make needless. Their `after` is empty.
pub(crate) fn take_owed(txn: &mut Txn<'_>, me: AgentId, space: SpaceId) -> StoreResult<Vec<Vouch>> {
    let mut owed = Vec::new();
    for (case @ (_, who, despite), (last, is_told)) in
        SHOWN.scan(txn, space).collect::<StoreResult<Vec<_>>>()?
    {
        let Some(roster) = Roster::load(txn, space)?.filter(|_| !is_told) else { continue };
        let mut is_needless = true;
        for &(device, position) in &last {
            let chain = Chain::load(txn, roster.topic(who).on(device))?;
            if let Some(slot) = chain.locate(txn, position)? {
                let held = lace::load(txn, slot)?;
                is_needless &= roster.is_spared(&held, despite)?
                    || is_vouched(txn, &roster, &held, despite, &mut BTreeSet::new())?;
            }
        }
        if who != me && !is_needless {
            owed.push(Vouch { after: Vec::new(), despite, who, last: last.clone() });
        }
        SHOWN.put(txn, &case, &(last, true));
    }
    Ok(owed)
}

/// Whether the author of `held` was a member when they wrote it, or it is vouched for.
pub(super) fn is_by_member(
    txn: &Txn<'_>,
    roster: &Roster<'_>,
    held: &Held,
    known: &Clock,
) -> StoreResult<bool> {
    roster
        .has_footing(held, known, Role::Member, &mut |despite| is_kept(txn, roster, held, despite))
}

/// Like [`is_by_member`], for a message or an edit, which perhaps only admins may write.
pub(super) fn is_written_by_right(
    txn: &Txn<'_>,
    roster: &Roster<'_>,
    held: &Held,
    known: &Clock,
) -> StoreResult<bool> {
    Ok(is_by_member(txn, roster, held, known)?
        && roster.lets_stand(held, known, &mut |despite| is_kept(txn, roster, held, despite))?)
}

fn is_kept(txn: &Txn<'_>, roster: &Roster<'_>, held: &Held, despite: BlockId) -> StoreResult<bool> {
    Ok(was_shown(txn, roster, held, despite)?
        || is_vouched(txn, roster, held, despite, &mut BTreeSet::new())?)
}

fn was_shown(
    txn: &Txn<'_>,
    roster: &Roster<'_>,
    held: &Held,
    despite: BlockId,
) -> StoreResult<bool> {
    let shown = SHOWN.get(txn, &(roster.space(), held.block.author(), despite))?;
    shown.map_or(Ok(false), |(last, _)| roster.is_within(held, &last, false))
}

/// Whether a vouch that counts covers `held`. A vouch counts as a message does, so it may itself
/// need one. Those that have been `tried` are skipped, so that two cannot hold each other up.
fn is_vouched(
    txn: &Txn<'_>,
    roster: &Roster<'_>,
    held: &Held,
    despite: BlockId,
    tried: &mut BTreeSet<BlockId>,
) -> StoreResult<bool> {
    for entry in VOUCHES.scan(txn, (roster.space(), held.block.author(), despite)) {
        let (_, (position, slot, known)) = entry?;
        let vouch = lace::load(txn, slot)?;
        let Some((_, Body::Vouch(Vouch { last, .. }))) = Body::of(&vouch.block) else { continue };
        if tried.len() < limits::VOUCHES_TRIED
            && roster.is_within(held, &last, false)?
            && tried.insert(position.id)
        {
            let mut is_kept = |despite| {
                Ok(was_shown(txn, roster, &vouch, despite)?
                    || is_vouched(txn, roster, &vouch, despite, tried)?)
            };
            if roster.has_footing(&vouch, &known, Role::Member, &mut is_kept)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
