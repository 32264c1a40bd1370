//! Changing who is in a group of either kind.

use crate::format::block::Block;
use crate::format::body::private::{self as private_body, RosterOp};
use crate::format::body::public::{Body, PublicRosterOp};
use crate::format::changes::Subject;
use crate::format::error::{Error, Management, NotAllowed};
use crate::format::id::{AgentId, Space, SpaceId, Topic};
use crate::format::limits;
use crate::format::view::Role;
use crate::state::chat::ChatKind;
use crate::state::invite::request::{self, Application};
use crate::state::invite::{issued, joining};
use crate::state::private::{self, Roster, Standing, keys};
use crate::state::social::group::{self, PublicGroup};
use crate::state::social::{contact_settings, follow, profile};
use crate::state::write::{self, chores, groups, people, roles};
use crate::state::{Context, Effect, lock_out};

pub(crate) fn add_friend(cx: &mut Context<'_>, space: SpaceId, who: AgentId) -> Result<(), Error> {
    let chat_kind = groups::managed(cx, space, Management::Add)?;
    // Anyone whose addition was undone can be put back, since another admin had let them in.
    let is_undone = match &chat_kind {
        ChatKind::Private(roster) => roster.awaits_confirmation(who)?,
        _ => false,
    };
    match chat_kind.standing(&cx.txn, who)? {
        Standing::In(_) => Ok(()),
        Standing::Left => Err(NotAllowed::HasLeft { who: profile::label(&cx.txn, who)? }.into()),
        _ if is_undone || follow::are_friends(&cx.txn, cx.me, who)? => add(cx, space, who, None),
        _ => Err(contact_settings::not_friends(&cx.txn, cx.me, who)?),
    }
}

/// Adds `who` to a group that we manage. They must not be a member already.
pub(crate) fn add(
    cx: &mut Context<'_>,
    space: SpaceId,
    who: AgentId,
    application: Option<Application>,
) -> Result<(), Error> {
    let chat_kind = groups::managed(cx, space, Management::Admit)?;
    if chat_kind.size(&cx.txn, cx.me)? >= limits::MEMBERS {
        return Err(Error::Limit { what: "a group", limit: limits::MEMBERS, unit: "members" });
    }
    let public = if let ChatKind::Public(group) = chat_kind { Some(group.origin) } else { None };
    if public.is_some() {
        // The founder receives a member's messages by following them.
        people::set_following(cx, who, true)?;
    }
    let (invite, consent) = application.as_ref().map(|a| (a.invite, a.consent)).unzip();
    if let Some(application) = application {
        let via =
            Topic { space: public.map_or(Space::Private(space), |_| Space::Public), author: who };
        let profile = Block::from_store(application.profile)?;
        lock_out::accepts(cx, who, profile.succession())?;
        profile::apply(cx, &profile, via)?;
    }
    let profile = profile::get(&cx.txn, who)?.into_block();

    if let Some(group) = public {
        request::forget(&mut cx.txn, who, Some(space));
        invite.inspect(|&id| issued::spend(&mut cx.txn, Some(space), id, who));
        let change = PublicRosterOp::Add { who, invited: invite.is_some(), profile };
        return Ok(groups::change_public_roster(cx, group, change)?);
    }
    let (last, root) = (keys::to_derive_from(cx, space)?, lock_out::roots::of(&cx.txn, who)?);
    let addition = write::roster_op(cx, space, RosterOp::Add { who, consent, invite, root })?;
    // Without a key that is fit to derive from, the welcome makes a fresh one.
    if let Some(last) = last {
        let key = keys::derive(cx, space, &last, (addition, who))?;
        write::plain(cx, space, private_body::Body::Key(key))?;
    }
    Ok(chores::welcome(cx, space, profile)?)
}

pub(crate) fn remove(cx: &mut Context<'_>, space: SpaceId, who: AgentId) -> Result<(), Error> {
    if roles::overrule(cx, space, who, |last| RosterOp::Remove { who, last })? {
        cx.effects.queue.push_back(Effect::Parted(space, vec![who]));
        return Ok(());
    }
    let (chat_kind, me) = (groups::managed(cx, space, Management::Remove)?, cx.me);
    let refusal = match chat_kind.standing(&cx.txn, who)?.role() {
        // Someone who has left can still be removed. That stops us accepting their remaining
        // blocks, and stops them using old invites.
        None if !matches!(&chat_kind, ChatKind::Private(roster) if roster.leave_position(who)?.is_some()) =>
        {
            return Ok(());
        }
        Some(_) if who == me => NotAllowed::RemoveYourself,
        Some(Role::Founder) => NotAllowed::RemoveFounder,
        Some(Role::Admin) if matches!(&chat_kind, ChatKind::Private(it) if !it.outranks(me, who)?) => {
            NotAllowed::NotOutranked { who: profile::label(&cx.txn, who)? }
        }
        _ => {
            match chat_kind {
                ChatKind::Private(roster) => {
                    let op = RosterOp::Remove { who, last: roster.cut(who)? };
                    write::roster_op_and_key(cx, space, op)?;
                    cx.effects.queue.push_back(Effect::Parted(space, vec![who]));
                }
                ChatKind::Public(group) => {
                    groups::change_public_roster(cx, group.origin, PublicRosterOp::Remove { who })?;
                }
                ChatKind::Direct(_) => {}
            }
            return Ok(());
        }
    };
    Err(refusal.into())
}

pub(crate) fn leave(cx: &mut Context<'_>, space: SpaceId) -> Result<(), Error> {
    let me = cx.me;
    match ChatKind::load(&cx.txn, space)? {
        Some(ChatKind::Direct(_)) => {
            return Err(NotAllowed::NotAGroup.into());
        }
        Some(ChatKind::Public(group)) if group.founder() == me => {
            return Err(NotAllowed::LeaveOwnPublicGroup.into());
        }
        Some(ChatKind::Public(PublicGroup { origin: group, .. })) => {
            if let Some(pass) = group::pass(&cx.txn, group, me)? {
                write::public(cx, &Body::Quit { group, pass }, cx.now.wall)?;
            }
        }
        Some(ChatKind::Private(roster)) if roster.is_member(me)? => {
            let after_choice = roster.last_leave_or_consent(me)?.unwrap_or_default().just_after();
            let friends = private::correspondents(&cx.txn, me, space)?;
            if !roster.needs_newer_version()?
                && let Some(who) = roles::successor(&cx.txn, &roster, me)?
            {
                write::roster_op_at(cx, space, RosterOp::Transfer { who }, cx.now.wall)?;
            }
            let last = Roster::load(&cx.txn, space)?.map(|r| r.own_cut(me)).transpose()?;
            // We make no new key here: the remaining members must make one that we do not know.
            write::roster_op_at(
                cx,
                space,
                RosterOp::Leave { last: last.unwrap_or_default() },
                after_choice,
            )?;
            cx.effects.queue.push_back(Effect::Parted(space, friends));
        }
        _ => {}
    }
    joining::end(&mut cx.txn, space);
    cx.changes.note(Subject::Chat(space));
    Ok(())
}
