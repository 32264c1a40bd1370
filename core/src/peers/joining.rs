//! Joining a group by invite: both the admin's side and the invitee's.

use crate::format::block::Block;
use crate::format::body::private::RosterOp;
use crate::format::changes::Subject;
use crate::format::error::{self, Error, Management, Thing};
use crate::format::id::{AgentId, InviteId, SpaceId};
use crate::format::invite::{Admin, Code, CodeError, GroupCode, Terms, Token};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::view::Role;
use crate::format::wire::{Answer, Consent, Frame, GroupFrame, Lapse};
use crate::lace::store::{StoreResult, Txn};
use crate::peers::dialling::Dialling;
use crate::peers::links::Sender;
use crate::state::Context;
use crate::state::chat::{ChatKind, Reader};
use crate::state::contacts::{address_blocks, address_book};
use crate::state::invite::issued::{self, Invite};
use crate::state::invite::joining;
use crate::state::invite::request::{self, Application, Origin, Request};
use crate::state::lock_out::roots::{self, Basis};
use crate::state::private::{Roster, Standing, details, joined};
use crate::state::readers::follow_links;
use crate::state::social::{contact_settings, follow, followers, profile};
use crate::state::write::{self, groups, members, people};

/// How many other admins an invite code names, and how many addresses it gives for each. Each one
/// makes the code longer.
const OTHER_ADMINS: usize = 3;
const ADDRESSES_PER_ADMIN: usize = 2;

/// Makes an invite to a group. Returns its token, and the group's details for the invite code.
pub(crate) fn invite(
    cx: &mut Context<'_>,
    space: SpaceId,
    terms: Terms,
) -> Result<(Token, GroupCode), Error> {
    let chat_kind = groups::managed(cx, space, Management::Invite)?;
    let mut admins = Vec::new();
    for (admin, role) in chat_kind.members(&cx.txn, cx.me)? {
        // The code goes to strangers, so it names no admin who has not joined. It may also reach
        // someone whom an admin has blocked.
        if role.manages()
            && admin != cx.me
            && admins.len() < OTHER_ADMINS
            && has_joined(&cx.txn, &chat_kind, admin)?
            && !address_blocks::is_withheld_from_anyone(&cx.txn, admin)?
        {
            let mut known = address_book::addresses(&cx.txn, admin)?;
            known.truncate(ADDRESSES_PER_ADMIN);
            admins.push(Admin { agent: admin, addresses: known });
        }
    }
    let chat = error::only(Reader::of(cx).outline(space)?, Thing::Group, &space.to_string())?;
    let token = Token::generate(cx.rng);
    let id = token.invite();
    match chat.public {
        true => issued::record(&mut cx.txn, Some(space), id, terms, None)?,
        false => _ = write::roster_op(cx, space, RosterOp::Invite { id, terms })?,
    }
    Ok((token, GroupCode { id: space, name: chat.name, public: chat.public, admins }))
}

fn has_joined(txn: &Txn<'_>, chat_kind: &ChatKind<'_>, agent: AgentId) -> StoreResult<bool> {
    match chat_kind {
        ChatKind::Private(roster) => joined::has_joined(txn, roster, agent),
        _ => Ok(true),
    }
}

/// Withdraws an invite of any kind.
pub(crate) fn revoke(cx: &mut Context<'_>, id: InviteId) -> Result<(), Error> {
    if follow_links::withdraw(cx, id)? {
        return Ok(());
    }
    let invites = issued::all(&cx.txn)?.into_iter().filter(|invite| invite.id == id);
    let invite = error::only(invites.take(1), Thing::Invite, &id.to_string())?;
    match invite.scope().filter(|_| invite.roster_change.is_some()) {
        _ if invite.lapse(&cx.txn, cx.now.wall)? == Some(Lapse::Revoked) => {}
        None => issued::revoke(&mut cx.txn, invite.scope(), id)?,
        Some(space) => {
            groups::managed(cx, space, Management::WithdrawInvites)?;
            write::roster_op(cx, space, RosterOp::Revoke { id })?;
        }
    }
    Ok(())
}

/// Accepts an invite to `group`, or the reply code of someone who has accepted ours.
pub(crate) fn accept(
    cx: &mut Context<'_>,
    dialling: &mut Dialling,
    code: &Code,
    group: &GroupCode,
) -> Result<(), Error> {
    let Some(token) = code.token else {
        groups::managed(cx, group.id, Management::Admit)?;
        joining::expect(&mut cx.txn, code.agent, code.expires);
        return Ok(dialling.call(cx, code.agent, &code.addresses)?);
    };
    let chat_kind = ChatKind::load(&cx.txn, group.id)?;
    if let Some(ChatKind::Direct(_)) = chat_kind {
        return Err(CodeError::Altered.into());
    }
    let standing = chat_kind.map(|chat_kind| chat_kind.standing(&cx.txn, cx.me)).transpose()?;
    if group.public && contact_settings::is_blocked(&cx.txn, code.agent)? {
        return Err(contact_settings::not_friends(&cx.txn, cx.me, code.agent)?);
    }
    code.root.map_or(Ok(()), |root| roots::learn(cx, code.agent, root, Basis::Invited))?;
    if group.public {
        people::set_following(cx, code.agent, true)?;
    }
    profile::introduce(&mut cx.txn, code.agent, &code.name)?;
    let others =
        group.admins.iter().take(OTHER_ADMINS).map(|admin| (admin.agent, &admin.addresses));
    let hosts: Vec<_> = [(code.agent, &code.addresses)].into_iter().chain(others).collect();
    if standing.and_then(Standing::role).is_none() {
        joining::begin(cx, group, token, hosts.iter().map(|(host, _)| *host).collect());
    }
    write::join(cx, group.id)?;
    cx.changes.note(Subject::People);
    hosts.into_iter().try_for_each(|(host, addresses)| Ok(dialling.call(cx, host, addresses)?))
}

/// Sends `host` a join request for each group invite that names them. The request is repeated for a
/// while, since the host may not have heard yet of the invite, or that we had left the group.
pub(crate) fn ask_to_join(
    cx: &mut Context<'_>,
    dialling: &mut Dialling,
    link: LinkId,
    host: AgentId,
    is_new_link: bool,
) -> StoreResult<()> {
    let Some(profile) = profile::get(&cx.txn, cx.me)?.into_block() else {
        return Ok(());
    };
    for (space, joining) in joining::all(&cx.txn)? {
        let is_unsettled = joining.lapse.is_none_or(|lapse| lapse == Lapse::Unknown);
        if !joining.hosts.contains(&host) || !is_unsettled && !is_new_link {
            continue;
        }
        let roster = Roster::load(&cx.txn, space)?;
        let last_decided =
            roster.map(|roster| roster.last_leave_or_consent(cx.me)).transpose()?.flatten();
        let time = cx.now.wall.max(last_decided.unwrap_or_default().just_after());
        let (token, _) = joining.token_and_name(&cx.identity)?;
        let consent = Consent::give(&cx.identity, space, time);
        let join = GroupFrame::Join { token, consent, profile: profile.clone().into() };
        cx.tell(link, Frame::Group(space, join));
        dialling.dialer.try_later(cx, host, is_new_link);
    }
    Ok(())
}

/// Handles a join request. A valid invite admits the sender, and otherwise the request is stored
/// for the user to decide.
pub(crate) fn on_request(
    cx: &mut Context<'_>,
    Sender { link, agent, address }: Sender,
    space: SpaceId,
    (token, consent, profile): (Token, Consent, Box<Block>),
) -> StoreResult<()> {
    let Some(name) = profile::name_in(&profile) else { return Ok(()) };
    if profile.author() != agent
        || profile.raw().size() > limits::PROFILE_BYTES
        || !consent.is_by(agent, space)
    {
        return Ok(());
    }
    joining::stop_expecting(&mut cx.txn, agent)?;
    let application =
        || Application { invite: token.invite(), consent, profile: profile.raw().clone() };
    let lapse = match judge(cx, space, agent, token, consent)? {
        Admission::Member => None,
        Admission::LeaveToAdmin(lapse) => Some(lapse),
        Admission::Admit => match members::add(cx, space, agent, Some(application())) {
            Ok(()) => None,
            Err(Error::Store(error)) => return Err(error),
            Err(Error::Limit { .. }) => Some(Lapse::Full),
            Err(_) => Some(Lapse::Unknown),
        },
    };
    // A request with an unknown token is not stored, so knowing a group's id is not enough to ask.
    if let Some(lapse) = lapse.filter(|lapse| *lapse != Lapse::Unknown) {
        let (received, application) = (cx.now.wall, Some(application()));
        let request = Request { name, origin: Origin::Link(address), lapse, received, application };
        cx.changes
            .note_if(request::file(&mut cx.txn, agent, Some(space), &request)?, Subject::People);
    }
    let answer = GroupFrame::Answer(lapse.map_or(Answer::Welcome, Answer::Waiting));
    cx.tell(link, Frame::Group(space, answer));
    Ok(())
}

/// Decides how to answer a request from `agent` to join `space`.
fn judge(
    cx: &Context<'_>,
    space: SpaceId,
    agent: AgentId,
    token: Token,
    consent: Consent,
) -> StoreResult<Admission> {
    let txn = &cx.txn;
    let (Some(chat_kind), Some(invite)) =
        (ChatKind::load(txn, space)?, issued::get(txn, Some(space), token.invite())?)
    else {
        return Ok(Admission::LeaveToAdmin(Lapse::Unknown));
    };
    let standing = chat_kind.standing(txn, agent)?;
    if let (ChatKind::Private(roster), Standing::Left) = (&chat_kind, standing)
        && roster.last_leave_or_consent(agent)? >= Some(consent.time)
    {
        // Their consent is no later than their leaving, so adding them would have no effect.
        return Ok(Admission::LeaveToAdmin(Lapse::Unknown));
    }
    // Whoever was removed may come back under another key, with an invite that they had before.
    let [follows_their_removal, follows_every_removal] = match (&chat_kind, invite.roster_change) {
        (ChatKind::Private(roster), Some((_, change))) => [
            roster.knows_of_removals(change, Some(agent))?,
            roster.knows_of_removals(change, None)?,
        ],
        (ChatKind::Public(group), _) => [
            standing != Standing::Removed
                || invite.terms.made >= group.last_changed(txn, Some(agent))?,
            Some(invite.terms.made) >= group.last_removal(txn)?,
        ],
        _ => [true; 2],
    };
    Ok(match lapse_in(txn, &chat_kind, &invite, cx.now.wall)? {
        _ if !chat_kind.standing(txn, cx.me)?.role().is_some_and(Role::manages)
            || !has_joined(txn, &chat_kind, cx.me)? =>
        {
            Admission::LeaveToAdmin(Lapse::Unknown)
        }
        _ if standing.role().is_some() => Admission::Member,
        _ if !follows_their_removal => Admission::LeaveToAdmin(Lapse::Removed),
        Some(lapse) => Admission::LeaveToAdmin(lapse),
        None if invite.terms.approve
            || !follows_every_removal
            || contact_settings::is_blocked(txn, agent)?
            // A founder has to follow the members, and does not do so again unasked.
            || matches!(chat_kind, ChatKind::Public(_))
                && (follow::has_unfollowed(txn, cx.me, agent)? || followers::is_removed(txn, agent)?) =>
        {
            Admission::LeaveToAdmin(Lapse::Approval)
        }
        None => Admission::Admit,
    })
}

pub(crate) fn on_answer(
    cx: &mut Context<'_>,
    host: AgentId,
    space: SpaceId,
    answer: Answer,
) -> StoreResult<()> {
    if joining::answered(&mut cx.txn, host, space, answer)? {
        cx.changes.note(Subject::People);
    }
    Ok(())
}

/// Lets in someone who has asked to join.
pub(crate) fn approve(cx: &mut Context<'_>, space: SpaceId, agent: AgentId) -> Result<(), Error> {
    let standing = groups::managed(cx, space, Management::Admit)?.standing(&cx.txn, agent)?;
    if standing.role().is_some() {
        request::forget(&mut cx.txn, agent, Some(space));
        return Ok(());
    }
    let request = request::get(&cx.txn, agent, Some(space))?;
    let request = error::only(request, Thing::Request, &agent.to_string())?;
    let addresses = request.addresses();
    members::add(cx, space, agent, request.application)?;
    Ok(address_book::remember(&mut cx.txn, agent, &addresses)?)
}

enum Admission {
    Member,
    Admit,
    /// The invite does not admit them automatically, for this reason.
    LeaveToAdmin(Lapse),
}

/// Why an invite to a group no longer admits anyone, if it does not. An invite counts as revoked
/// once its maker has ceased to be an admin or has locked a computer out, since those still know its token.
pub(crate) fn lapse_in(
    txn: &Txn<'_>,
    chat_kind: &ChatKind<'_>,
    invite: &Invite,
    now: Timestamp,
) -> StoreResult<Option<Lapse>> {
    match invite.roster_change {
        Some((maker, _)) if !chat_kind.standing(txn, maker)?.role().is_some_and(Role::manages) => {
            Ok(Some(Lapse::Revoked))
        }
        Some((_, change)) if matches!(chat_kind, ChatKind::Private(it) if !it.is_authorised(change)?) => {
            Ok(Some(Lapse::Revoked))
        }
        _ => invite.lapse(txn, now),
    }
}

/// Joins a private group that we have asked to join and are now a member of. The record of our
/// asking goes once the group's name has come, since until then it keeps the group in the list.
pub(crate) fn admitted(cx: &mut Context<'_>, space: SpaceId) -> StoreResult<()> {
    if joining::get(&cx.txn, space)?.is_some() {
        write::join(cx, space)?;
        let roster = Roster::load(&cx.txn, space)?;
        if roster.map_or(Ok(None), |it| details::name(&cx.txn, &cx.identity, &it))?.is_some() {
            joining::end(&mut cx.txn, space);
        }
    }
    Ok(())
}
