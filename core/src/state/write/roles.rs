//! Changing who runs a private group.

use crate::format::body::private::{Cut, RosterOp};
use crate::format::error::{Error, Management, NotAllowed};
use crate::format::id::{AgentId, SpaceId};
use crate::format::view::Role;
use crate::lace::store::{StoreResult, Txn};
use crate::state::Context;
use crate::state::chat::ChatKind;
use crate::state::private::{Roster, Standing, joined};
use crate::state::social::profile;
use crate::state::write::{self, groups};

/// Gives a member the `role`. For that of founder, we hand the group over to them.
pub(crate) fn appoint(
    cx: &mut Context<'_>,
    space: SpaceId,
    who: AgentId,
    role: Role,
) -> Result<(), Error> {
    if role == Role::Member && overrule(cx, space, who, |last| RosterOp::Dismiss { who, last })? {
        return Ok(());
    }
    let refuse = |why: NotAllowed| Err(why.into());
    let ChatKind::Private(roster) = groups::writable(cx, space)? else {
        return refuse(NotAllowed::NoAdminsHere);
    };
    let (ours, theirs) = (roster.standing(cx.me)?.role(), roster.standing(who)?.role());
    let op = match (theirs, role) {
        (Some(Role::Founder), Role::Founder) => return Ok(()),
        (_, Role::Founder) if ours != Some(Role::Founder) => {
            return refuse(NotAllowed::OnlyFounderTransfers);
        }
        _ if !roster.manages(cx.me)? => return refuse(NotAllowed::OnlyAdmins(Management::Appoint)),
        (None, Role::Admin | Role::Founder) => {
            return refuse(NotAllowed::NotInGroup { who: profile::label(&cx.txn, who)? });
        }
        (_, Role::Founder) => RosterOp::Transfer { who },
        (Some(Role::Founder), Role::Member) => return refuse(NotAllowed::DemoteFounder),
        (Some(Role::Admin), Role::Member) if !roster.outranks(cx.me, who)? => {
            return refuse(NotAllowed::NotOutranked { who: profile::label(&cx.txn, who)? });
        }
        (Some(Role::Admin), Role::Member) => RosterOp::Dismiss { who, last: roster.cut(who)? },
        (Some(Role::Member), Role::Admin) => RosterOp::Promote { who },
        _ => return Ok(()),
    };
    Ok(write::roster_op_and_key(cx, space, op)?)
}

/// If we outrank the admin `who`, and a change of theirs keeps this version from writing in the
/// group, this dismisses or removes them by `op` as if we had not seen that change. That voids it.
/// Otherwise any admin could stop a group for good, with a change that no version defines. Returns
/// whether it wrote anything.
pub(super) fn overrule(
    cx: &mut Context<'_>,
    space: SpaceId,
    who: AgentId,
    op: impl FnOnce(Cut) -> RosterOp,
) -> StoreResult<bool> {
    let Some(roster) = Roster::load(&cx.txn, space)? else { return Ok(false) };
    if !roster.outranks(cx.me, who)? {
        return Ok(false);
    }
    let Some(after) = roster.heads_overruling(who)? else { return Ok(false) };
    // The new key is left to whoever writes next, since another unknown change may still stand.
    let op = op(roster.cut(who)?);
    write::roster_op_after(cx, space, op, after, cx.now.wall).map(|_| true)
}

/// Whom `me` hands the group to on leaving, if they are its founder: the longest-standing admin, or
/// else member. Those who have joined come before those who have not.
pub(super) fn successor(
    txn: &Txn<'_>,
    roster: &Roster<'_>,
    me: AgentId,
) -> StoreResult<Option<AgentId>> {
    let mut ranked = Vec::new();
    if roster.standing(me)? == Standing::In(Role::Founder) {
        for (member, role) in roster.members()?.into_iter().filter(|(member, _)| *member != me) {
            let is_invited = !joined::has_joined(txn, roster, member)?;
            ranked.push((role, is_invited, roster.seniority(member, role)?, member));
        }
    }
    Ok(ranked.into_iter().min().map(|(.., member)| member))
}
