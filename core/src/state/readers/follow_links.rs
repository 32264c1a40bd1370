//! Our own follow links. They are notes, so each of our devices honours them, and a restore brings them back.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::format::address::Address;
use crate::format::error::{Error, Invalid, NotAllowed};
use crate::format::id::{AgentId, InviteId};
use crate::format::invite::Token;
use crate::format::limits;
use crate::format::time::Timestamp;
use crate::format::wire::Hosting;
use crate::lace::store::{StoreResult, Txn};
use crate::state::Context;
use crate::state::contacts::{address_blocks, address_book};
use crate::state::notes::{FOLLOW_LINK, FOLLOWER_REMOVED};
use crate::state::social::{contact_settings, follow, followers, profile};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct FollowLink {
    /// It is kept, unlike an invite's, since it is meant to be published and gives only what is public.
    pub(crate) token: Token,
    pub(crate) expires: Timestamp,
    pub(crate) via: Option<AgentId>,
    pub(crate) is_withdrawn: bool,
}

pub(crate) fn get(txn: &Txn<'_>, id: InviteId) -> StoreResult<Option<FollowLink>> {
    FOLLOW_LINK.get(txn, &id)
}

/// Every link that we have made.
pub(crate) fn all(txn: &Txn<'_>) -> StoreResult<Vec<FollowLink>> {
    Ok(FOLLOW_LINK.all(txn)?.into_iter().filter_map(|(_, link, _)| link).collect())
}

/// The links that would let someone new in.
pub(crate) fn open(txn: &Txn<'_>, now: Timestamp) -> StoreResult<Vec<FollowLink>> {
    Ok(all(txn)?.into_iter().filter(|link| !link.is_withdrawn && now < link.expires).collect())
}

/// Makes a link, unless there is one on the same terms.
pub(crate) fn make(
    cx: &mut Context<'_>,
    lifetime: Option<Duration>,
    via: Option<AgentId>,
) -> Result<FollowLink, Error> {
    via.map_or(Ok(()), |host| check_host(cx, host))?;
    let expires = lifetime.map_or(Timestamp::NEVER, |lifetime| cx.now.wall + lifetime);
    let open = open(&cx.txn, cx.now.wall)?;
    if let Some(same) = open.iter().find(|link| (link.expires, link.via) == (expires, via)) {
        return Ok(*same);
    } else if expires <= cx.now.wall {
        return Err(Invalid::UselessInvite.into());
    }
    Error::unless_within(open.len() + 1, "a profile", limits::FOLLOW_LINKS, "open follow links")?;
    let link = FollowLink { token: Token::generate(cx.rng), expires, via, is_withdrawn: false };
    FOLLOW_LINK.set(cx, &link.token.invite(), &Some(link))?;
    Ok(link)
}

/// Whether `host` offers to serve the followers of `me`.
pub(crate) fn serves(txn: &Txn<'_>, me: AgentId, host: AgentId) -> StoreResult<bool> {
    Ok(follow::are_friends(txn, me, host)? && address_blocks::of_host(txn, host)?.is_some())
}

fn check_host(cx: &Context<'_>, host: AgentId) -> Result<(), Error> {
    if host == cx.me {
        return Err(Invalid::Yourself.into());
    } else if !follow::are_friends(&cx.txn, cx.me, host)? {
        return Err(contact_settings::not_friends(&cx.txn, cx.me, host)?);
    } else if !serves(&cx.txn, cx.me, host)? {
        return Err(NotAllowed::NoHost { who: profile::label(&cx.txn, host)? }.into());
    }
    Ok(())
}

/// Where the computer of `host` that serves followers says that it is, or else where they were last reached.
pub(crate) fn addresses_of_host(txn: &Txn<'_>, host: AgentId) -> StoreResult<Vec<Address>> {
    match address_blocks::of_host(txn, host)?.filter(|block| !block.addresses.is_empty()) {
        Some(block) => Ok(block.addresses.clone()),
        None => address_book::addresses(txn, host),
    }
}

/// Withdraws the follow link `id`, and returns whether there is one.
pub(crate) fn withdraw(cx: &mut Context<'_>, id: InviteId) -> StoreResult<bool> {
    let Some(link) = get(&cx.txn, id)? else { return Ok(false) };
    FOLLOW_LINK.set(cx, &id, &Some(FollowLink { is_withdrawn: true, ..link })).map(|()| true)
}

/// What `host` has to know to serve our readers, if any link has ever named them.
pub(crate) fn hosting(cx: &Context<'_>, host: AgentId) -> StoreResult<Option<Hosting>> {
    let mut theirs = FOLLOW_LINK.all(&cx.txn)?;
    theirs.retain(|(_, link, _)| link.is_some_and(|link| link.via == Some(host)));
    let Some(last_link) = theirs.iter().map(|(.., set)| *set).max() else { return Ok(None) };
    let last_removal = FOLLOWER_REMOVED.times(&cx.txn)?.into_iter().map(|(_, set)| set).max();
    let open = open(&cx.txn, cx.now.wall)?.into_iter().filter(|link| link.via == Some(host));
    Ok(Some(Hosting {
        edition: last_link.max(last_removal.unwrap_or_default()),
        links: open.map(|link| (link.token.invite(), link.expires)).collect(),
        removed: followers::removed(&cx.txn)?,
    }))
}
