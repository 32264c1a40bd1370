//! Whose blocks are shown: those written by someone who had the role that it takes.
//!
//! A block comes with the roster changes that were `known` to its author: those that its key was made
//! after. Every change that ends a role requires a new key. So if they include such a change, the
//! author knew of it, and must have been given the role again since. If they do not, the block must
//! lie within that change's cut, or someone must vouch for it.

use super::{Clock, Kind, RESTRICTED_CUTS, Roster, policy};
use crate::format::block::Block;
use crate::format::body::amendment::Drops;
use crate::format::body::private::Cut;
use crate::format::id::BlockId;
use crate::format::view::Role;
use crate::lace::store::StoreResult;
use crate::lace::{Chain, Held};

/// Says whether someone vouches for a block despite this roster change.
pub(crate) type Vouched<'v> = &'v mut dyn FnMut(BlockId) -> StoreResult<bool>;

impl Roster<'_> {
    /// Whether the author of `held` was an admin when they wrote it. Nobody can vouch for that.
    pub(crate) fn is_by_admin(&self, held: &Held, known: &Clock) -> StoreResult<bool> {
        self.has_footing(held, known, Role::Admin, &mut |_| Ok(false))
    }

    /// Whether the author of `held` was a member when they wrote it, whoever may vouch for it.
    pub(crate) fn is_by_member(&self, held: &Held, known: &Clock) -> StoreResult<bool> {
        self.has_footing(held, known, Role::Member, &mut |_| Ok(false))
    }

    /// Whether the author of `held` had `role` when they wrote it.
    pub(crate) fn has_footing(
        &self,
        held: &Held,
        known: &Clock,
        role: Role,
        is_vouched: Vouched<'_>,
    ) -> StoreResult<bool> {
        let about = self.about(held.block.author())?;
        let mut known_endings = Vec::new();
        for (ending, last) in about.counted().filter_map(|it| Some((it, it.kind.ends(role)?))) {
            if known.contains(ending.stamp.dot) {
                known_endings.push(ending);
            } else if !self.is_within(held, last, !ending.kind.is_leave())?
                && !is_vouched(ending.id)?
            {
                return Ok(false);
            }
        }
        let grants = || {
            about.entries.iter().filter(|grant| {
                grant.kind.grants(role)
                    && (role == Role::Member || known.contains(grant.stamp.dot))
                    && known_endings.iter().all(|ending| grant.stamp.follows(ending))
            })
        };
        if grants().any(|grant| grant.counts) {
            return Ok(true);
        }
        for undone in grants() {
            if is_vouched(undone.id)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether "only admins write" lets a member's message stand.
    pub(crate) fn lets_stand(
        &self,
        held: &Held,
        known: &Clock,
        is_vouched: Vouched<'_>,
    ) -> StoreResult<bool> {
        let policies = self.policies()?;
        for restriction in policy::restrictions(&policies) {
            let is_clear = match known.contains(restriction.stamp.dot) {
                true => {
                    let mut is_lifted = false;
                    for lifting in policy::liftings(restriction, &policies, known) {
                        is_lifted = is_lifted || lifting.counts || is_vouched(lifting.id)?;
                    }
                    is_lifted
                }
                false => {
                    self.is_within(held, &self.restricted_cut(restriction.id, held)?, true)?
                        || is_vouched(restriction.id)?
                }
            };
            if !is_clear {
                return self.has_footing(held, known, Role::Admin, is_vouched);
            }
        }
        Ok(true)
    }

    /// Whether the roster change `id` cannot hide `held`: the block is known to lie within its cut, or the
    /// change is about admins in a group where everyone has always been able to write.
    pub(crate) fn is_spared(&self, held: &Held, id: BlockId) -> StoreResult<bool> {
        let about = self.about(held.block.author())?;
        let Some(change) = about.entries.iter().find(|change| change.id == id) else {
            return self.is_within(held, &self.restricted_cut(id, held)?, false);
        };
        if matches!(change.kind, Kind::Dismiss(_))
            && policy::restrictions(&self.policies()?).next().is_none()
        {
            return Ok(true);
        }
        let last = change.kind.ends(Role::Admin);
        last.map_or(Ok(false), |last| self.is_within(held, last, false))
    }

    fn restricted_cut(&self, restriction: BlockId, held: &Held) -> StoreResult<Cut> {
        RESTRICTED_CUTS.get_or_default(self.txn, &(self.space, restriction, held.block.author()))
    }

    /// Whether some change names `block` as one of the last of its author's that count.
    pub(crate) fn is_cut_at(&self, block: &Block) -> StoreResult<bool> {
        let (about, place) = (self.about(block.author())?, Drops::place(block));
        let mut cuts = about.entries.iter().filter_map(|change| change.kind.ends(Role::Admin));
        Ok(cuts.any(|cut| cut.contains(&place)))
    }

    /// Whether `held` lies within the cut `last`. While a head of a `trusted` cut is not held with all before it, any
    /// block with a lower index is assumed to lie within it. Only an admin's cut is trusted, or a
    /// member could list a head that never arrives, and so let someone write for ever.
    pub(crate) fn is_within(&self, held: &Held, last: &Cut, trusted: bool) -> StoreResult<bool> {
        let chain = Chain::load(self.txn, held.block.header().chain)?;
        for (_, head) in last.iter().filter(|(device, _)| *device == chain.id().device) {
            let listed = chain.locate(self.txn, *head)?;
            let is_in_doubt = listed.is_none_or(|tip| !chain.is_rooted(tip));
            let by_index = trusted && is_in_doubt && held.slot.index < head.index;
            if by_index || listed.is_some_and(|tip| chain.is_ancestor_of_any(held.slot, &[tip])) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
