//! Which acts count, who is a member, and whose blocks are shown.
//!
//! Authority runs one way. The founder's acts depend only on what they follow. An admin's depend
//! on the founder's, and never on another admin's. So no two acts can void each other, and an act
//! that is void stays void.

use super::{ABOUT, Clock, Entry, Kind, Roster, STAMPS, Stamp};
use crate::id::{AgentId, BlockId, ChainId, Position};
use crate::lace::{Chain, Held};
use crate::private::body::{Cut, Deed};
use crate::store::Stored;
use crate::time::Timestamp;
use crate::view::Role;

/// Where someone stands with a group.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Standing {
    /// No act names them.
    Outside,
    In(Role),
    /// They left, and have not asked to come back.
    Left,
    /// They were removed, or whoever added them had no right to.
    Removed,
}

impl Standing {
    pub(crate) fn role(self) -> Option<Role> {
        if let Self::In(role) = self { Some(role) } else { None }
    }
}

impl Kind {
    /// Whether this gives its subject at least `role`. A promotion also admits.
    fn grants(&self, role: Role) -> bool {
        matches!(self, Self::Found | Self::Promote)
            || matches!(self, Self::Add(_)) && role == Role::Member
    }

    /// If this takes `role` from its subject, the last of their blocks that count.
    fn ends(&self, role: Role) -> Option<&Cut> {
        match self {
            Self::Remove(last) | Self::Leave { last, .. } => Some(last),
            Self::Dismiss(last) if role != Role::Member => Some(last),
            _ => None,
        }
    }

    fn is_leave(&self) -> bool {
        matches!(self, Self::Leave { .. })
    }
}

impl Roster<'_> {
    pub(crate) fn standing(&self, agent: AgentId) -> Stored<Standing> {
        self.standing_by(agent, &self.about(agent)?)
    }

    pub(crate) fn is_member(&self, agent: AgentId) -> Stored<bool> {
        Ok(self.standing(agent)?.role().is_some())
    }

    pub(crate) fn has_both(&self, one: AgentId, other: AgentId) -> Stored<bool> {
        Ok(self.is_member(one)? && self.is_member(other)?)
    }

    /// The members, in the order of their ids.
    pub(crate) fn members(&self) -> Stored<Vec<(AgentId, Role)>> {
        let mut members = Vec::new();
        for entry in ABOUT.scan(self.txn, self.space) {
            let ((_, agent), about) = entry?;
            members.extend(self.standing_by(agent, &about)?.role().map(|role| (agent, role)));
        }
        Ok(members)
    }

    /// How many acts came before the first that names `agent`.
    pub(crate) fn seniority(&self, agent: AgentId) -> Stored<Option<u64>> {
        Ok(self.about(agent)?.iter().map(|entry| entry.stamp.past.len()).min())
    }

    /// The last time at which `agent` left or consented to join, by their own clock. Whichever
    /// they do next has to claim a later one.
    pub(crate) fn last_choice(&self, agent: AgentId) -> Stored<Option<Timestamp>> {
        let time = |entry: &Entry| match entry.kind {
            Kind::Add(consent) => consent,
            Kind::Leave { time, .. } => Some(time),
            _ => None,
        };
        Ok(self.about(agent)?.iter().filter_map(time).max())
    }

    /// Whether `agent` has ever asked to join.
    pub(crate) fn has_asked(&self, agent: AgentId) -> Stored<bool> {
        Ok(self.about(agent)?.iter().any(|entry| matches!(entry.kind, Kind::Add(Some(_)))))
    }

    /// Where `agent`'s latest leaving is on their chain, while they stay away and no admin has
    /// removed them on top of it.
    pub(crate) fn parting(&self, agent: AgentId) -> Stored<Option<(ChainId, Position)>> {
        let about = self.about(agent)?;
        let counted = self.counted(agent, &about)?;
        let is_undone = |removal: &Entry| {
            counted.iter().any(|a| a.kind.grants(Role::Member) && a.stamp.follows(removal))
        };
        if counted.iter().any(|act| matches!(act.kind, Kind::Remove(_)) && !is_undone(act)) {
            return Ok(None);
        }
        let place = |entry: &Entry| match entry.kind {
            Kind::Leave { place, .. } if !has_consented(entry, &about, |_| true) => Some(place),
            _ => None,
        };
        Ok(about.iter().rev().find_map(place))
    }

    /// Whether the act `id` knew of every removal of `agent`.
    pub(crate) fn knows_of_removals(&self, id: BlockId, agent: AgentId) -> Stored<bool> {
        let Some(stamp) = STAMPS.get(self.txn, &(self.space, id))? else { return Ok(false) };
        let about = self.about(agent)?;
        let counted = self.counted(agent, &about)?;
        Ok(counted.iter().all(|act| !matches!(act.kind, Kind::Remove(_)) || stamp.follows(act)))
    }

    /// Whether the act `id` about `agent` is worth telling of: it counts, and no concurrent act has
    /// done the same.
    pub(crate) fn is_news(&self, id: BlockId, agent: AgentId) -> Stored<bool> {
        let about = self.about(agent)?;
        let counted = self.counted(agent, &about)?;
        let Some(act) = counted.iter().find(|act| act.id == id) else { return Ok(false) };
        Ok(!counted.iter().any(|other| {
            std::mem::discriminant(&other.kind) == std::mem::discriminant(&act.kind)
                && other.id < id
                && !other.stamp.follows(act)
                && !act.stamp.follows(other)
        }))
    }

    /// Whether `held` was written by someone who had `role`, under a key that was made after the
    /// acts `known`.
    ///
    /// Whatever ends a role calls for a new key. So either the writer knew of the ending, and must
    /// have been given the role again, or they did not, and the ending must list the block.
    pub(crate) fn vouches(&self, held: &Held, known: &Clock, role: Role) -> Stored<bool> {
        let about = self.about(held.block.author())?;
        let counted = self.counted(held.block.author(), &about)?;
        let mut overcome = Vec::new();
        for (ending, last) in counted.iter().filter_map(|act| Some((act, act.kind.ends(role)?))) {
            if known.contains(ending.stamp.dot) {
                overcome.push(ending);
            } else if !self.is_within(held, last, !ending.kind.is_leave())? {
                return Ok(false);
            }
        }
        Ok(counted.iter().any(|grant| {
            grant.kind.grants(role)
                && (role == Role::Member || known.contains(grant.stamp.dot))
                && overcome.iter().all(|ending| grant.stamp.follows(ending))
        }))
    }

    /// The acts that show `agent`, who is no member, why they are not. They reveal nothing later.
    pub(super) fn grounds(&self, agent: AgentId) -> Stored<Clock> {
        let (about, mut grounds) = (self.about(agent)?, Clock::default());
        for act in &about {
            if self.counts(agent, act, &about)? {
                grounds.join(&act.stamp.closure());
            } else if let Kind::Add(_) = act.kind {
                let adders = self.about(act.stamp.by)?;
                let voids = |end: &&Entry| self.ends_authority(end) && !act.stamp.follows(end);
                adders.iter().filter(voids).for_each(|end| grounds.join(&end.stamp.closure()));
            }
        }
        Ok(grounds)
    }

    fn standing_by(&self, agent: AgentId, about: &[Entry]) -> Stored<Standing> {
        let counted = self.counted(agent, about)?;
        let stays_away = |act: &Entry| act.kind.is_leave() && !has_consented(act, about, |_| true);
        Ok(match () {
            () if about.is_empty() => Standing::Outside,
            () if agent == self.group.founder && self.group.abdications.is_empty() => {
                Standing::In(Role::Founder)
            }
            () if holds(&counted, Role::Admin) => Standing::In(Role::Admin),
            () if holds(&counted, Role::Member) => Standing::In(Role::Member),
            () if about.iter().any(stays_away) => Standing::Left,
            () => Standing::Removed,
        })
    }

    fn counted<'e>(&self, agent: AgentId, about: &'e [Entry]) -> Stored<Vec<&'e Entry>> {
        let mut counted = Vec::new();
        for act in about {
            counted.extend(self.counts(agent, act, about)?.then_some(act));
        }
        Ok(counted)
    }

    /// Whether `act` counts, among the acts `about` the `agent` whom it concerns.
    pub(super) fn counts(&self, agent: AgentId, act: &Entry, about: &[Entry]) -> Stored<bool> {
        let stamp = &act.stamp;
        Ok(match act.kind {
            Kind::Found | Kind::Leave { .. } => true,
            Kind::Add(_) => is_consented(act, about) && self.had_authority(stamp)?,
            Kind::Promote => self.promotes(agent, act, about),
            Kind::Dismiss(_) => self.is_founders(stamp) && agent != self.group.founder,
            Kind::Remove(_) if agent == self.group.founder && !self.has_abdicated(stamp) => false,
            Kind::Remove(_) if self.is_founders(stamp) => true,
            Kind::Remove(_) => {
                // A concurrent promotion wins, or an admin could remove another by pretending not
                // to have seen it.
                let was_over = |promotion: &Entry| {
                    let ended = |end: &Entry| stamp.follows(end) && !promotion.stamp.follows(end);
                    about.iter().any(|end| self.ends_authority(end) && ended(end))
                };
                let protects = |other: &Entry| {
                    self.promotes(agent, other, about)
                        && !other.stamp.follows(act)
                        && !was_over(other)
                };
                !about.iter().any(protects) && self.had_authority(stamp)?
            }
        })
    }

    /// Whether an act's author was the founder, or an admin whom no dismissal has overtaken.
    ///
    /// Leaving voids no concurrent act, or an admin could undo their old ones by backdating it.
    pub(super) fn had_authority(&self, stamp: &Stamp) -> Stored<bool> {
        if self.is_founders(stamp) {
            return Ok(true);
        }
        let about = self.about(stamp.by)?;
        let survives = |promotion: &Entry, end: &Entry| match stamp.follows(end) {
            true => promotion.stamp.follows(end),
            false => end.kind.is_leave() || end.stamp.past.contains(stamp.dot),
        };
        Ok(about.iter().any(|promotion| {
            stamp.follows(promotion)
                && self.promotes(stamp.by, promotion, &about)
                && about.iter().all(|end| !self.ends_authority(end) || survives(promotion, end))
        }))
    }

    /// Whether anything that an act follows gave its author a reason to write it. Others are not
    /// even recorded, so that ordinary members cannot swell the roster.
    pub(super) fn is_plausible(&self, stamp: &Stamp, deed: &Deed) -> Stored<bool> {
        let needed = if let Deed::Leave { .. } = deed { Role::Member } else { Role::Admin };
        let gave_it = |act: &Entry| {
            stamp.follows(act)
                && act.kind.grants(needed)
                && (needed == Role::Member || act.stamp.by == self.group.founder)
        };
        Ok(stamp.by == self.group.founder || self.about(stamp.by)?.iter().any(gave_it))
    }

    fn promotes(&self, agent: AgentId, act: &Entry, about: &[Entry]) -> bool {
        matches!(act.kind, Kind::Promote)
            && self.is_founders(&act.stamp)
            && agent != self.group.founder
            && is_consented(act, about)
    }

    fn ends_authority(&self, act: &Entry) -> bool {
        act.kind.is_leave() || act.kind.ends(Role::Admin).is_some() && self.is_founders(&act.stamp)
    }

    fn is_founders(&self, stamp: &Stamp) -> bool {
        stamp.by == self.group.founder && !self.has_abdicated(stamp)
    }

    fn has_abdicated(&self, by_then: &Stamp) -> bool {
        self.group.abdications.iter().any(|&dot| by_then.past.contains(dot))
    }

    /// Until a `trusted` cut's head is held, a block is given the benefit of its index. Someone who
    /// leaves is not trusted so, or they could list a head that never comes and write on.
    fn is_within(&self, held: &Held, last: &Cut, trusted: bool) -> Stored<bool> {
        let chain = Chain::load(self.txn, held.block.header().chain)?;
        for (_, head) in last.iter().filter(|(device, _)| *device == chain.id().device) {
            let listed = chain.locate(self.txn, *head)?;
            let by_index = trusted && held.slot.index < head.index;
            if listed.map_or(by_index, |tip| chain.leads_to_any(held.slot, &[tip])) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Whether some grant of `role` follows every ending of it. So removal wins over a concurrent add.
fn holds(counted: &[&Entry], role: Role) -> bool {
    let endings = || counted.iter().filter(|act| act.kind.ends(role).is_some());
    let lasts = |grant: &Entry| endings().all(|ending| grant.stamp.follows(ending));
    counted.iter().any(|act| act.kind.grants(role) && lasts(act))
}

/// Whether, as far as `act` knew, its subject had asked to come back after each time they left.
fn is_consented(act: &Entry, about: &[Entry]) -> bool {
    let is_known = |other: &Entry| other.id == act.id || act.stamp.follows(other);
    let about = || about.iter().chain([act]);
    about().filter(|leave| is_known(leave)).all(|leave| has_consented(leave, about(), is_known))
}

/// Whether `act` is no leaving, or one of the `known` acts carries consent from after it.
fn has_consented<'e>(
    act: &Entry,
    about: impl IntoIterator<Item = &'e Entry>,
    known: impl Fn(&Entry) -> bool,
) -> bool {
    let Kind::Leave { time: left, .. } = act.kind else { return true };
    about.into_iter().any(|add| matches!(add.kind, Kind::Add(Some(at)) if at > left) && known(add))
}
