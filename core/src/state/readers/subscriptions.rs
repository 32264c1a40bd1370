//! The follow links that we have accepted. They are notes, so each of our devices reads by them.

use serde::{Deserialize, Serialize};

use crate::format::address::Address;
use crate::format::id::AgentId;
use crate::format::invite::Token;
use crate::format::view::Reading;
use crate::format::wire::{Lapse, Slip};
use crate::lace::store::{StoreResult, Table, Tag, Txn};
use crate::state::addressed::queue;
use crate::state::contacts::address_book;
use crate::state::notes::SUBSCRIPTION;
use crate::state::social::follow;
use crate::state::{Context, Effect};

/// Each host, with each author whose link has ever named them.
const HOSTS: Table<(AgentId, AgentId), ()> = Table::new(Tag::Hosts);
/// The last answer to our asking for each author with this token.
const ADMISSIONS: Table<AgentId, (Token, Option<Lapse>)> = Table::new(Tag::Admissions);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Subscription {
    pub(crate) token: Token,
    /// Whom to ask: the author, or the friend whom their link names.
    pub(crate) host: AgentId,
    pub(crate) addresses: Vec<Address>,
}

pub(crate) fn get(txn: &Txn<'_>, author: AgentId) -> StoreResult<Option<Subscription>> {
    SUBSCRIPTION.get(txn, &author)
}

/// Applies the note of a subscription.
pub(crate) fn take(cx: &mut Context<'_>, author: AgentId, it: &Subscription) -> StoreResult<()> {
    HOSTS.put(&mut cx.txn, &(it.host, author), &());
    cx.effects.queue.push_back(Effect::Subscribed(author));
    address_book::remember_older(&mut cx.txn, it.host, &it.addresses).map(drop)
}

/// Whether the link by which we read `author`, or once did, names `host`.
pub(crate) fn is_host_of(txn: &Txn<'_>, host: AgentId, author: AgentId) -> StoreResult<bool> {
    Ok(get(txn, author)?.is_some_and(|it| it.host == host))
}

/// The authors whom `me` follows and asks `host` for, each with its token.
pub(crate) fn at(txn: &Txn<'_>, me: AgentId, host: AgentId) -> StoreResult<Vec<(AgentId, Token)>> {
    let mut authors = Vec::new();
    for entry in HOSTS.scan(txn, host) {
        let ((_, author), ()) = entry?;
        if let Some(subscription) = get(txn, author)?.filter(|it| it.host == host)
            && follow::follows(txn, me, author)?
        {
            authors.push((author, subscription.token));
        }
    }
    Ok(authors)
}

/// Everyone whom a link that we have accepted has named.
pub(crate) fn hosts(txn: &Txn<'_>) -> StoreResult<Vec<AgentId>> {
    HOSTS.scan(txn, ()).map(|entry| Ok(entry?.0.0)).collect()
}

/// The hosts by way of whom the dispatch `slip` could go.
pub(crate) fn hosts_towards(txn: &Txn<'_>, slip: Slip) -> StoreResult<Vec<AgentId>> {
    let echoers = queue::get(txn, slip)?.map(|entry| entry.way.echoers).unwrap_or_default();
    let host = |author| get(txn, author).map(|it| it.map(|it| it.host)).transpose();
    echoers.into_iter().chain([slip.to]).filter_map(host).collect()
}

/// Records what `host` says of our reading `author`, and returns whether it is news.
pub(crate) fn answered(
    txn: &mut Txn<'_>,
    (host, author): (AgentId, AgentId),
    refusal: Option<Lapse>,
) -> StoreResult<bool> {
    let Some(Subscription { token, .. }) = get(txn, author)?.filter(|it| it.host == host) else {
        return Ok(false);
    };
    let is_news = ADMISSIONS.get(txn, &author)? != Some((token, refusal));
    if is_news {
        ADMISSIONS.put(txn, &author, &(token, refusal));
    }
    Ok(is_news)
}

pub(crate) fn view(txn: &Txn<'_>, author: AgentId) -> StoreResult<Option<Reading>> {
    let Some(Subscription { token, host, .. }) = get(txn, author)? else { return Ok(None) };
    let answer = ADMISSIONS.get(txn, &author)?.filter(|it| it.0 == token).map(|it| it.1);
    let via = Some(host).filter(|host| *host != author);
    Ok(Some(Reading { via, admitted: answer == Some(None), refusal: answer.flatten() }))
}
