//! Who is a member, in what role, and since when.

use super::verdicts::has_consented;
use super::{About, Clock, Dot, Entry, Kind, ROLES, Roster, STAMPS, Stamp, Term};
use crate::format::body::private::Cut;
use crate::format::id::{AgentId, BlockId, ChainId, Position};
use crate::format::time::Timestamp;
use crate::format::view::Role;
use crate::lace::store::StoreResult;
use crate::state::lock_out;

/// A person's membership status in a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// No roster change names them.
    Outside,
    In(Role),
    /// They left, and have not asked to come back.
    Left,
    /// They were removed, or whoever added them had no right to.
    Removed,
}

/// The roster changes by which someone's latest membership began.
pub(crate) struct Admission(Vec<(BlockId, Dot, bool)>);

impl Standing {
    pub(crate) fn role(self) -> Option<Role> {
        if let Self::In(role) = self { Some(role) } else { None }
    }
}

impl Admission {
    /// Whether someone who held the roster changes `past` knew of this membership.
    pub(crate) fn is_in(&self, past: &Clock) -> bool {
        self.0.iter().any(|(_, dot, _)| past.contains(*dot))
    }

    pub(crate) fn changes(&self) -> impl Iterator<Item = BlockId> {
        self.0.iter().map(|(id, ..)| *id)
    }

    /// Whether they founded the group, or were added in format 1.
    pub(crate) fn may_predate_joining(&self) -> bool {
        self.0.iter().any(|(.., is_older)| *is_older)
    }
}

impl Kind {
    /// Whether this change gives its subject at least `role`. A promotion also makes them a member.
    pub(super) fn grants(&self, role: Role) -> bool {
        matches!(self, Self::Found | Self::Promote | Self::HandsOver(_) | Self::Inherits)
            || matches!(self, Self::Add { .. }) && role == Role::Member
    }

    /// If this change takes `role` from its subject, its cut: the last of their blocks that count.
    pub(super) fn ends(&self, role: Role) -> Option<&Cut> {
        match self {
            Self::Remove(last) | Self::Leave { last, .. } => Some(last),
            Self::Dismiss(last) if role != Role::Member => Some(last),
            _ => None,
        }
    }

    fn may_be_from_release_1(&self) -> bool {
        matches!(self, Self::Found | Self::Add { in_format_1: true, .. })
    }

    pub(super) fn is_leave(&self) -> bool {
        matches!(self, Self::Leave { .. })
    }
}

impl About {
    pub(super) fn counted(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|change| change.counts)
    }

    /// The changes that have put them out of the group.
    fn exits(&self) -> impl Iterator<Item = &Entry> {
        self.counted().filter(|change| change.kind.ends(Role::Member).is_some())
    }

    /// A test of whether a change follows every one that has put them out.
    fn outlasts_exits(&self) -> impl Fn(&Entry) -> bool {
        let exits = Clock::of(self.exits().map(|exit| exit.stamp.dot));
        move |change| change.stamp.past.covers(&exits)
    }

    /// The changes that some grant of membership that counts has followed.
    fn before_a_grant(&self) -> Clock {
        let mut before = Clock::default();
        self.counted()
            .filter(|it| it.kind.grants(Role::Member))
            .for_each(|it| before.join(&it.stamp.past));
        before
    }

    /// Their role, if some grant follows every change that puts them out. So a removal wins over a
    /// concurrent add.
    pub(super) fn role(&self) -> Option<Role> {
        let lasts = self.outlasts_exits();
        self.counted().any(|it| it.kind.grants(Role::Member) && lasts(it)).then(|| {
            let terms = self.terms.iter().filter(|term| term.lasts());
            let roles =
                terms.map(|term| if term.is_founders { Role::Founder } else { Role::Admin });
            roles.min().unwrap_or(Role::Member)
        })
    }

    /// Whether the change `by_then` follows one that gave them `role`, even if that is void.
    pub(super) fn was_granted(&self, role: Role, by_then: &Stamp) -> bool {
        self.entries.iter().any(|change| change.kind.grants(role) && by_then.follows(change))
    }

    pub(super) fn admission(&self) -> Admission {
        let before = self.before_a_grant();
        let undone =
            Clock::of(self.exits().map(|it| it.stamp.dot).filter(|&dot| before.contains(dot)));
        let latest = self
            .entries
            .iter()
            .filter(|it| it.kind.grants(Role::Member) && it.stamp.past.covers(&undone));
        Admission(latest.map(|it| (it.id, it.stamp.dot, it.kind.may_be_from_release_1())).collect())
    }

    fn stays_away(&self, change: &Entry) -> bool {
        !has_consented(change, &self.entries)
    }
}

impl Roster<'_> {
    pub(crate) fn standing(&self, agent: AgentId) -> StoreResult<Standing> {
        let has_left = |about: &About| about.entries.iter().any(|change| about.stays_away(change));
        Ok(match ROLES.get(self.txn, &(self.space, agent))? {
            None => Standing::Outside,
            Some(Some(role)) => Standing::In(role),
            Some(None) if has_left(&*self.about(agent)?) => Standing::Left,
            Some(None) => Standing::Removed,
        })
    }

    fn role(&self, agent: AgentId) -> StoreResult<Option<Role>> {
        Ok(ROLES.get(self.txn, &(self.space, agent))?.flatten())
    }

    pub(crate) fn is_member(&self, agent: AgentId) -> StoreResult<bool> {
        Ok(self.role(agent)?.is_some())
    }

    pub(crate) fn manages(&self, agent: AgentId) -> StoreResult<bool> {
        Ok(self.role(agent)?.is_some_and(Role::manages))
    }

    pub(crate) fn has_both(&self, one: AgentId, other: AgentId) -> StoreResult<bool> {
        Ok(self.is_member(one)? && self.is_member(other)?)
    }

    /// Whether `admin` may remove or demote `other`.
    pub(crate) fn outranks(&self, admin: AgentId, other: AgentId) -> StoreResult<bool> {
        let (ours, theirs) = (self.about(admin)?, self.about(other)?);
        let [ours, theirs] = [&ours, &theirs]
            .map(|about| Vec::from_iter(about.terms.iter().filter(|term| term.lasts())));
        let is_below = |term: &&Term| ours.iter().any(|ours| ours.outranks(term));
        Ok(admin != other && !ours.is_empty() && theirs.iter().all(is_below))
    }

    /// The members, in the order of their ids.
    pub(crate) fn members(&self) -> StoreResult<Vec<(AgentId, Role)>> {
        let roles = ROLES.scan(self.txn, self.space).collect::<StoreResult<Vec<_>>>()?;
        Ok(roles.into_iter().filter_map(|((_, agent), role)| Some((agent, role?))).collect())
    }

    /// The members, each with the changes that made them one.
    pub(crate) fn admissions(&self) -> StoreResult<Vec<(AgentId, Admission)>> {
        self.members()?.into_iter().map(|(agent, _)| Ok((agent, self.admission(agent)?))).collect()
    }

    /// The changes by which `agent`'s latest membership began, whether or not it has ended.
    pub(crate) fn admission(&self, agent: AgentId) -> StoreResult<Admission> {
        Ok(self.about(agent)?.admission())
    }

    /// Whether someone who held exactly the roster changes `past` took `agent` for a member.
    pub(crate) fn was_member(&self, agent: AgentId, past: &Clock) -> StoreResult<bool> {
        let about = self.about(agent)?;
        Ok(match about.entries.iter().any(|change| past.contains(change.stamp.dot)) {
            false => false,
            true if self.is_current(past) => about.role().is_some(),
            true => self.history()?.at(past).people[&agent].role().is_some(),
        })
    }

    /// Whether `agent` has been a member since they founded the group or were added in format 1.
    /// Release 1 gave such a member every key.
    pub(crate) fn is_in_since_format_1(&self, agent: AgentId) -> StoreResult<bool> {
        let about = self.about(agent)?;
        let lasts = about.outlasts_exits();
        Ok(about.counted().any(|change| change.kind.may_be_from_release_1() && lasts(change)))
    }

    /// How many roster changes came before the first that gave `agent` at least `role`.
    pub(crate) fn seniority(&self, agent: AgentId, role: Role) -> StoreResult<Option<u64>> {
        let about = self.about(agent)?;
        Ok(about.counted().filter(|it| it.kind.grants(role)).map(|it| it.stamp.past.len()).min())
    }

    pub(crate) fn has_been_admin(&self, agent: AgentId) -> StoreResult<bool> {
        Ok(self.about(agent)?.entries.iter().any(|change| change.kind.grants(Role::Admin)))
    }

    /// The latest time at which `agent` left or consented to join, by their own clock. Their next
    /// leaving or consent has to claim a later time.
    pub(crate) fn last_leave_or_consent(&self, agent: AgentId) -> StoreResult<Option<Timestamp>> {
        let time = |entry: &Entry| match entry.kind {
            Kind::Add { consent, .. } => consent,
            Kind::Leave { time, .. } => Some(time),
            _ => None,
        };
        Ok(self.about(agent)?.entries.iter().filter_map(time).max())
    }

    /// Whether `agent` is out only because the change that added them was undone.
    pub(crate) fn awaits_confirmation(&self, agent: AgentId) -> StoreResult<bool> {
        let about = self.about(agent)?;
        let is_last = about.outlasts_exits();
        Ok(self.standing(agent)? == Standing::Removed
            && about.entries.iter().any(|it| matches!(it.kind, Kind::Add { .. }) && is_last(it)))
    }

    /// The chain and the position of the block by which `agent` last left. It is `None` if they
    /// have since consented to rejoin, or if a removal of them is also in force.
    pub(crate) fn leave_position(
        &self,
        agent: AgentId,
    ) -> StoreResult<Option<(ChainId, Position)>> {
        let about = self.about(agent)?;
        let before = about.before_a_grant();
        if about.exits().any(|exit| !exit.kind.is_leave() && !before.contains(exit.stamp.dot)) {
            return Ok(None);
        }
        let place = |entry: &Entry| match entry.kind {
            Kind::Leave { place, .. } if about.stays_away(entry) => Some(place),
            _ => None,
        };
        Ok(about.entries.iter().rev().find_map(place))
    }

    /// Whether the roster change `id` follows every removal of `agent` that counts or, with `None`,
    /// every removal of anyone.
    pub(crate) fn knows_of_removals(
        &self,
        id: BlockId,
        agent: Option<AgentId>,
    ) -> StoreResult<bool> {
        let Some(stamp) = STAMPS.get(self.txn, &(self.space, id))? else { return Ok(false) };
        let Some(agent) = agent else { return Ok(stamp.past.covers(&self.group.removals)) };
        Ok(self.about(agent)?.exits().all(|exit| exit.kind.is_leave() || stamp.follows(exit)))
    }

    /// Whether the author of the roster change `id` was the founder or an admin, and signed it with the
    /// key that they have now.
    pub(crate) fn is_authorised(&self, id: BlockId) -> StoreResult<bool> {
        let Some(stamp) = STAMPS.get(self.txn, &(self.space, id))? else { return Ok(false) };
        Ok(stamp.generation == lock_out::generation(self.txn, stamp.by)?
            && self.had_authority(&stamp)?)
    }

    pub(super) fn had_authority(&self, stamp: &Stamp) -> StoreResult<bool> {
        Ok(self.about(stamp.by)?.terms.iter().any(|term| term.covers(stamp)))
    }

    /// Whether an admin has made a change that this version can neither read nor skip. The change
    /// may have removed someone, so we seal nothing more in the group and pass on no keys.
    pub(crate) fn needs_newer_version(&self) -> StoreResult<bool> {
        Ok(!self.unknown_changes()?.is_empty())
    }

    /// The changes that this version can neither read nor skip, except any that a dismissal has
    /// voided.
    pub(crate) fn unknown_changes(&self) -> StoreResult<Vec<BlockId>> {
        let mut counted = Vec::new();
        for (id, stamp) in &self.group.unknown {
            counted.extend(self.had_authority(stamp)?.then_some(*id));
        }
        Ok(counted)
    }

    /// Whether the roster change `id`, which is about `agent` or else the whole group, counts. It is
    /// `None` if the change deserves no notice in the chat: it is not recorded, or a concurrent one
    /// with a lower id has the same effect.
    pub(crate) fn verdict(&self, id: BlockId, agent: Option<AgentId>) -> StoreResult<Option<bool>> {
        let about = match agent {
            Some(agent) => self.about(agent)?,
            None => About { entries: self.policies()?, terms: Vec::new() }.into(),
        };
        let entries = &about.entries;
        let Some(change) = entries.iter().find(|change| change.id == id) else { return Ok(None) };
        let is_alike = |other: &Entry| match agent {
            Some(_) => std::mem::discriminant(&other.kind) == std::mem::discriminant(&change.kind),
            None => other.kind == change.kind,
        };
        let is_repeated = entries.iter().any(|other| {
            other.counts
                && is_alike(other)
                && (other.id < id || !change.counts)
                && other.stamp.is_concurrent_with(&change.stamp)
        });
        Ok((!is_repeated).then_some(change.counts))
    }
}
