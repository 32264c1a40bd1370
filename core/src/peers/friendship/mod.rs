//! Becoming friends by invite: both the inviter's side and the invitee's.

pub(crate) mod referrals;

use std::time::Duration;

use crate::format::address::Address;
use crate::format::block::Block;
use crate::format::changes::Subject;
use crate::format::error::Error;
use crate::format::id::{AgentId, InviteId, PublicKey};
use crate::format::invite::{Code, CodeError, Terms, Token};
use crate::format::io::LinkId;
use crate::format::time::Timestamp;
use crate::format::wire::{Answer, Frame, Knock, Lapse};
use crate::lace::store::{StoreResult, Txn};
use crate::lace::sync::Sync;
use crate::peers::dialling::Dialling;
use crate::peers::links::{Links, Sender};
use crate::state::Context;
use crate::state::contacts::{address_blocks, address_book};
use crate::state::invite::request::{self, Origin, Request};
use crate::state::invite::{introduction, issued};
use crate::state::lock_out::roots::{self, Basis};
use crate::state::notes::recovery_snapshot;
use crate::state::social::{self, contact_settings, follow, pending_unfollow, profile};
use crate::state::write::people;

/// Makes an invite that admits up to `uses` people. Returns its token, and when it expires.
pub(crate) fn invite(
    cx: &mut Context<'_>,
    uses: u32,
    lifetime: Duration,
) -> Result<(Token, Timestamp), Error> {
    let terms = Terms::new(Some(uses), cx.now.wall, lifetime, false)?;
    let token = Token::generate(cx.rng);
    issued::record(&mut cx.txn, None, token.invite(), terms, None)?;
    Ok((token, terms.expires))
}

/// Finds the code in `text`, and fails if it is damaged or has expired. A code from another device
/// of ours only links the two devices, so any group that it names is dropped.
pub(crate) fn read_code(cx: &Context<'_>, text: &str) -> Result<Code, Error> {
    let code = Code::find(text, cx.me, cx.device)?;
    if code.expires <= cx.now.wall {
        let name = social::tidy_name(&code.name);
        return Err(CodeError::Expired { name, at: code.expires }.into());
    }
    Ok(Code { group: code.group.filter(|_| code.agent != cx.me && code.follow.is_none()), ..code })
}

/// Makes a code for reaching this device at `addresses`. Without a token it is a reply code.
pub(crate) fn own_code(
    cx: &Context<'_>,
    token: Option<Token>,
    expires: Timestamp,
    addresses: Vec<Address>,
) -> StoreResult<Code> {
    let name = profile::get(&cx.txn, cx.me)?.name;
    Ok(Code {
        agent: cx.me,
        device: cx.device,
        token,
        expires,
        name,
        addresses,
        group: None,
        follow: None,
        root: Some(cx.identity.root()),
    })
}

/// Follows the maker of `code`, and asks them to follow back.
pub(crate) fn accept(
    cx: &mut Context<'_>,
    links: &Links,
    dialling: &mut Dialling,
    code: &Code,
) -> Result<(), Error> {
    let agent = code.agent;
    code.root.map_or(Ok(()), |root| roots::learn(cx, agent, root, Basis::Invited))?;
    profile::introduce(&mut cx.txn, agent, &code.name)?;
    people::set_following(cx, agent, true)?;
    address_book::remember(&mut cx.txn, agent, &code.addresses)?;
    introduction::begin(&mut cx.txn, agent, code.token)?;
    dialling.reach(cx, links, agent)?;
    if let Some((link, _)) = links.established_with(agent) {
        knock(cx, link, agent)?;
    }
    Ok(())
}

/// Knocks on `link`, if we have accepted a code from `agent`: sends them its token and our name.
pub(crate) fn knock(cx: &mut Context<'_>, link: LinkId, agent: AgentId) -> StoreResult<()> {
    if let Some(introduction) = introduction::get(&cx.txn, agent)? {
        let name = profile::get(&cx.txn, cx.me)?.name;
        cx.tell(link, Frame::Knock(Knock { token: introduction.token, name }));
    }
    Ok(())
}

/// Handles a knock. A valid invite makes us follow the sender back, and otherwise the knock is
/// stored as a friend request.
pub(crate) fn on_knock(
    cx: &mut Context<'_>,
    Sender { link, agent, address }: Sender,
    (knock, root): (Knock, Option<PublicKey>),
) -> StoreResult<()> {
    let answer = match admit(cx, (agent, root), &knock)? {
        Ok(()) => Answer::Welcome,
        Err(lapse) => {
            let (name, received) = (social::tidy_name(&knock.name), cx.now.wall);
            let request =
                Request { name, origin: Origin::Link(address), lapse, received, application: None };
            cx.changes.note_if(request::file(&mut cx.txn, agent, None, &request)?, Subject::People);
            Answer::Waiting(lapse)
        }
    };
    cx.tell(link, Frame::Answer(answer));
    Ok(())
}

/// Follows `agent` back if their token is valid. The invite's use and the follow are written in one
/// batch, so a repeated knock finds them followed already.
fn admit(
    cx: &mut Context<'_>,
    (agent, root): (AgentId, Option<PublicKey>),
    knock: &Knock,
) -> StoreResult<Result<(), Lapse>> {
    let (me, txn) = (cx.me, &mut cx.txn);
    if follow::are_friends(txn, me, agent)? {
        return Ok(Ok(()));
    } else if contact_settings::is_blocked(txn, agent)? {
        return Ok(Err(Lapse::Unknown));
    }
    let invite = match check_token(txn, knock.token, agent, cx.now.wall)? {
        Ok(invite) => invite,
        Err(lapse) => {
            return Ok(if follow::follows(txn, me, agent)? { Ok(()) } else { Err(lapse) });
        }
    };
    profile::introduce(txn, agent, &knock.name)?;
    root.map_or(Ok(()), |root| roots::learn(cx, agent, root, Basis::Invited))?;
    match people::set_following(cx, agent, true) {
        Ok(()) => {}
        Err(Error::Store(error)) => return Err(error),
        // We already follow as many people as is allowed, so the user has to make room.
        Err(_) => return Ok(Err(Lapse::Unknown)),
    }
    issued::spend(&mut cx.txn, None, invite, agent);
    cx.changes.note(Subject::People);
    Ok(Ok(()))
}

/// Returns the invite by which `token` admits `agent`, or the reason that it does not. An invite
/// never admits the same person twice.
fn check_token(
    txn: &Txn<'_>,
    token: Option<Token>,
    agent: AgentId,
    now: Timestamp,
) -> StoreResult<Result<InviteId, Lapse>> {
    let invite = token.map(|token| issued::get(txn, None, token.invite())).transpose()?.flatten();
    let Some(invite) = invite else { return Ok(Err(Lapse::Unknown)) };
    let spent_on_them = invite.was_used_by(txn, agent)?.then_some(Lapse::UsedUp);
    Ok(invite.lapse(txn, now)?.or(spent_on_them).map_or(Ok(invite.id), Err))
}

pub(crate) fn on_answer(cx: &mut Context<'_>, agent: AgentId, answer: Answer) -> StoreResult<()> {
    cx.changes.note_if(introduction::answered(&mut cx.txn, agent, answer)?, Subject::People);
    if answer == Answer::Welcome && follow::follows(&cx.txn, agent, cx.me)? {
        introduction::followed_back(&mut cx.txn, agent)?;
    }
    Ok(())
}

/// Ends a friendship with `agent`: drops what we stored for it, and records our `unfollow` block as
/// still to be delivered to them.
pub(crate) fn end(cx: &mut Context<'_>, agent: AgentId, unfollow: &Block) {
    recovery_snapshot::discard(&mut cx.txn, agent);
    introduction::end(&mut cx.txn, agent);
    pending_unfollow::begin(&mut cx.txn, agent, unfollow);
    address_blocks::unfollowed(&mut cx.txn, unfollow);
}

/// Stops offering our unfollow to `agent`, if what they have disclosed on `link` shows that it
/// arrived.
pub(crate) fn check_pending_unfollow(
    cx: &mut Context<'_>,
    sync: &Sync,
    link: LinkId,
    agent: AgentId,
) -> StoreResult<()> {
    if let Some((chain, unfollow)) = pending_unfollow::pending(&cx.txn, agent)?
        && sync.has_disclosed(&cx.txn, link, chain, unfollow)?
    {
        pending_unfollow::end(&mut cx.txn, agent);
        cx.effects.review(Some(agent), Some(chain.topic));
    }
    Ok(())
}
