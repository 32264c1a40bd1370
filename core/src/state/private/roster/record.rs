//! Recording a roster change, and finding out what it has changed.

use std::collections::BTreeSet;

use super::verdicts::is_consented;
use super::{
    ABOUT, About, Entry, GROUPS, Group, Kind, LOG, POLICIES, RESTRICTED_CUTS, ROLES, Roster,
    STAMPS, Stamp, closure, group_id,
};
use crate::format::block::Block;
use crate::format::body::private::{RosterChange, RosterOp};
use crate::format::id::{AgentId, BlockId, SpaceId};
use crate::format::version::Format;
use crate::format::view::Role;
use crate::lace::store::{StoreResult, Txn};

/// What became of a roster change.
pub(crate) enum Taken {
    New(Consequences),
    /// The change follows this other roster change, which is not held yet.
    Early(BlockId),
    /// The change is already recorded, is malformed, or comes from someone who had no reason to
    /// think that they could make it.
    Ignored,
}

#[derive(Default)]
pub(crate) struct Consequences {
    /// Whether the change counts for now.
    pub(crate) counts: bool,
    /// The people whom it names, and those about whom it has altered a verdict.
    pub(crate) concerned: BTreeSet<AgentId>,
    /// People, each with a change that may now hide messages of theirs: one that cuts them off, or one
    /// that let them in, or let them write, and has been undone.
    pub(crate) obstacles: Vec<(AgentId, BlockId)>,
}

/// Records a roster change, whether it arrived on its chain or loose. A change from a later version
/// is also given its place in the order, so that the changes which follow it need not wait.
pub(crate) fn take(
    txn: &mut Txn<'_>,
    space: SpaceId,
    block: &Block,
    RosterChange { after, op, skippable }: &RosterChange,
) -> StoreResult<Taken> {
    let (id, by) = (block.id(), block.author());
    let is_rooted = match op {
        Some(RosterOp::Found { nonce, .. }) => group_id(by, *nonce) == space && after.is_empty(),
        _ => !after.is_empty(),
    };
    if !is_rooted || STAMPS.contains(txn, &(space, id))? {
        return Ok(Taken::Ignored);
    }
    let past = match closure(txn, space, after)? {
        Ok(past) => past,
        Err(missing) => return Ok(Taken::Early(missing)),
    };
    let roster = Roster { txn, space, group: GROUPS.get_or_default(txn, &space)? };
    let (stamp, author) = (
        Stamp { by, generation: block.generation(), dot: roster.group.all.next(&past), past },
        roster.about(by)?,
    );
    if !is_plausible(&stamp, op.as_ref(), &author, &roster.group) {
        return Ok(Taken::Ignored);
    }
    let had_authority = author.terms.iter().any(|term| term.covers(&stamp));

    let mut group = roster.group;
    LOG.put(txn, &(space, group.all.len().to_be_bytes()), &(stamp.dot, block.raw().clone()));
    STAMPS.put(txn, &(space, id), &stamp);
    group.all.add(stamp.dot);
    let in_format_1 = block.header().format == Format::V1 && group.in_format_1.covers(&stamp.past);
    if in_format_1 {
        group.in_format_1.add(stamp.dot);
    }
    group.heads.retain(|head| !after.contains(head));
    group.heads.push(id);
    if op.is_none() && !skippable && author.was_granted(Role::Admin, &stamp) {
        group.unknown.push((id, stamp.clone()));
    }
    // A key from before a cut may have been wrapped for someone whom a thief had added.
    if matches!(op, Some(RosterOp::Cut { .. })) && had_authority && block.succession().is_some() {
        group.rotations.add(stamp.dot);
    }
    if let Some(RosterOp::Restrict { last }) = op {
        last.iter().for_each(|(who, cut)| RESTRICTED_CUTS.put(txn, &(space, id, *who), cut));
    }

    let entry = |(who, kind)| (who, Entry { id, stamp: stamp.clone(), kind, counts: false });
    let mut entries: Vec<_> =
        op.iter().flat_map(|op| kinds(space, block, op, in_format_1)).map(entry).collect();
    let consequences = match &mut entries[..] {
        [] => Consequences { counts: had_authority, ..Consequences::default() },
        // Most changes add someone, or remove someone who has never been an admin. They alter no other verdict
        // unless they witness what someone did before leaving. Judging only the new one keeps a large group quick.
        [(Some(who), change @ Entry { kind: Kind::Add { .. } | Kind::Remove(_), .. })]
            if stamp.past.covers(&group.leavings)
                && (change.kind.grants(Role::Member)
                    || ABOUT.shared(txn, &(space, *who))?.terms.is_empty()) =>
        {
            let before = ABOUT.shared(txn, &(space, *who))?;
            let is_removal = matches!(change.kind, Kind::Remove(_));
            change.counts = had_authority && (is_removal || is_consented(change, &before.entries));
            let (mut now, mut consequences) = (About::clone(&before), Consequences::default());
            now.entries.push(change.clone());
            compare(&mut group, &stamp, *who, (&before, &now), &mut consequences);
            store(txn, (space, *who), now);
            consequences
        }
        _ => judge_again(txn, space, &mut group, &stamp, entries)?,
    };
    GROUPS.put(txn, &space, &group);
    Ok(Taken::New(consequences))
}

/// Adds `entries`, which the change `stamp` makes, and works out every verdict anew.
fn judge_again(
    txn: &mut Txn<'_>,
    space: SpaceId,
    group: &mut Group,
    stamp: &Stamp,
    entries: Vec<(Option<AgentId>, Entry)>,
) -> StoreResult<Consequences> {
    let before = Roster { txn, space, group: Group::default() }.history()?;
    let (mut now, mut consequences) = (before.clone(), Consequences::default());
    for (who, entry) in entries {
        match who {
            Some(who) => now.people.entry(who).or_default().entries.push(entry),
            None => now.policies.push(entry),
        }
    }
    now.judge();

    let nobody = About::default();
    for (who, about) in &now.people {
        let was = before.people.get(who).unwrap_or(&nobody);
        if was != about {
            compare(group, stamp, *who, (was, about), &mut consequences);
            store(txn, (space, *who), about.clone());
        }
    }
    for policy in altered(&before.policies, &now.policies).filter(|it| it.kind != Kind::Witness) {
        group.rotations.add(policy.stamp.dot);
        group.rotations.add(stamp.dot);
        consequences.counts |= policy.stamp.dot == stamp.dot;
        if policy.kind == Kind::OnlyAdmins(policy.counts) {
            consequences.obstacles.extend(before.people.keys().map(|who| (*who, policy.id)));
        }
    }
    if now.policies != before.policies {
        POLICIES.put(txn, &space, &now.policies);
    }
    Ok(consequences)
}

fn store(txn: &mut Txn<'_>, person: (SpaceId, AgentId), about: About) {
    ROLES.put(txn, &person, &about.role());
    ABOUT.share(txn, &person, about);
}

/// Notes what follows from the difference that the change `stamp` has made to `who`.
fn compare(
    group: &mut Group,
    stamp: &Stamp,
    who: AgentId,
    (before, now): (&About, &About),
    consequences: &mut Consequences,
) {
    let [was_member, is_member] = [before, now].map(|about| about.role().is_some());
    group.members = group.members + usize::from(is_member) - usize::from(was_member);
    consequences.concerned.insert(who);
    for change in altered(&before.entries, &now.entries) {
        let dots = [change.stamp.dot, stamp.dot];
        dots.into_iter().for_each(|dot| group.rotations.add(dot));
        if is_member && !was_member {
            dots.into_iter().for_each(|dot| group.admissions.add(dot));
        }
        match change.kind {
            Kind::Remove(_) => group.removals.add(change.stamp.dot),
            Kind::Leave { .. } => group.leavings.add(change.stamp.dot),
            _ => {}
        }
        consequences.counts |= change.stamp.dot == stamp.dot;
        let is_obstacle = change.counts == change.kind.ends(Role::Admin).is_some();
        consequences.obstacles.extend(is_obstacle.then_some((who, change.id)));
    }
}

/// The entries of `now` that have begun or ceased to count. Any past the end of `before` are new.
fn altered<'e>(before: &[Entry], now: &'e [Entry]) -> impl Iterator<Item = &'e Entry> {
    let counted = before.iter().map(|entry| entry.counts).chain(std::iter::repeat(false));
    now.iter().zip(counted).filter(|(entry, counted)| entry.counts != *counted).map(|it| it.0)
}

/// Whether a roster change follows some change that gave its `author` the role needed to make it,
/// even if that grant is void. Changes that fail this test are not even recorded, so that ordinary
/// members cannot bloat the roster.
fn is_plausible(stamp: &Stamp, op: Option<&RosterOp>, author: &About, group: &Group) -> bool {
    match op {
        // A second founding could only be the founder's attempt at a rival history.
        Some(RosterOp::Found { .. }) => group.heads.is_empty(),
        Some(RosterOp::Transfer { who }) if *who == stamp.by => false,
        // A later version may let ordinary members make other kinds of change.
        None | Some(RosterOp::Leave { .. } | RosterOp::Cut { .. }) => {
            author.was_granted(Role::Member, stamp)
        }
        Some(_) => author.was_granted(Role::Admin, stamp),
    }
}

/// Whom a roster operation concerns, and how. With nobody, it concerns the whole group.
fn kinds(
    space: SpaceId,
    block: &Block,
    op: &RosterOp,
    in_format_1: bool,
) -> Vec<(Option<AgentId>, Kind)> {
    let (header, author) = (block.header(), Some(block.author()));
    vec![match op.clone() {
        RosterOp::Found { .. } => (author, Kind::Found),
        RosterOp::Add { who, consent, .. } => {
            let consent = consent.filter(|given| given.is_by(who, space)).map(|given| given.time);
            (Some(who), Kind::Add { consent, in_format_1 })
        }
        RosterOp::Promote { who } => (Some(who), Kind::Promote),
        RosterOp::Dismiss { who, last } => (Some(who), Kind::Dismiss(last)),
        RosterOp::Remove { who, last } => (Some(who), Kind::Remove(last)),
        RosterOp::Leave { last } => {
            let place = (header.chain, block.position());
            (author, Kind::Leave { last, time: header.time, place })
        }
        RosterOp::Transfer { who } => {
            return vec![(author, Kind::HandsOver(who)), (Some(who), Kind::Inherits)];
        }
        RosterOp::Restrict { .. } => (None, Kind::OnlyAdmins(true)),
        RosterOp::Unrestrict => (None, Kind::OnlyAdmins(false)),
        RosterOp::ShareHistory { is_shared } => (None, Kind::SharesHistory(is_shared)),
        RosterOp::Witness => (None, Kind::Witness),
        RosterOp::Invite { .. } | RosterOp::Revoke { .. } | RosterOp::Cut { .. } => {
            return Vec::new();
        }
    }]
}
