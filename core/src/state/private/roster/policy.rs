//! The settings of a group that decide who may write and read. Of two concurrent choices, the
//! stricter wins.

use super::{Clock, Entry, Kind, Roster};
use crate::format::id::AgentId;
use crate::lace::store::StoreResult;

impl Roster<'_> {
    /// Whether only admins may write.
    pub(crate) fn is_restricted(&self) -> StoreResult<bool> {
        let policies = self.policies()?;
        let all = &self.group.all;
        Ok(restrictions(&policies).any(|it| !liftings(it, &policies, all).any(|it| it.counts)))
    }

    /// Whether those who are added later may read what is written now.
    pub(crate) fn shares_history(&self) -> StoreResult<bool> {
        Ok(sharings(&self.policies()?, &self.group.all).next().is_some())
    }

    /// Whether the history was shared, without a break, from before the roster changes `past` until
    /// `agent` was last added.
    pub(crate) fn shares_history_with(&self, agent: AgentId, past: &Clock) -> StoreResult<bool> {
        let (policies, about) = (self.policies()?, self.about(agent)?);
        let admission = about.admission();
        let is_latest =
            |it: &&Entry| admission.changes().any(|id| id == it.id) && !past.contains(it.stamp.dot);
        Ok(about.counted().filter(is_latest).any(|addition| {
            let mut known = addition.stamp.past.clone();
            known.join(past);
            sharings(&policies, &known)
                .any(|choice| addition.stamp.follows(choice) && past.contains(choice.stamp.dot))
        }))
    }
}

fn counted(policies: &[Entry], kind: Kind) -> impl Iterator<Item = &Entry> {
    policies.iter().filter(move |policy| policy.counts && policy.kind == kind)
}

/// The changes to "only admins write".
pub(super) fn restrictions(policies: &[Entry]) -> impl Iterator<Item = &Entry> {
    counted(policies, Kind::OnlyAdmins(true))
}

/// The changes in `known` that lift `restriction`, or would if they counted.
pub(super) fn liftings<'e>(
    restriction: &Entry,
    policies: &'e [Entry],
    known: &Clock,
) -> impl Iterator<Item = &'e Entry> {
    policies.iter().filter(|it| {
        it.kind == Kind::OnlyAdmins(false)
            && known.contains(it.stamp.dot)
            && it.stamp.follows(restriction)
    })
}

/// The choices to share the history that follow every choice not to, of those in `known`.
fn sharings<'e>(policies: &'e [Entry], known: &Clock) -> impl Iterator<Item = &'e Entry> {
    let choices = move |is_shared| {
        counted(policies, Kind::SharesHistory(is_shared)).filter(|it| known.contains(it.stamp.dot))
    };
    choices(true).filter(move |on| choices(false).all(|off| on.stamp.follows(off)))
}
