//! Which links a dispatch goes on.

use crate::format::id::AgentId;
use crate::format::io::LinkId;
use crate::format::wire::Slip;
use crate::lace::store::{StoreResult, Txn};
use crate::peers::links::Links;
use crate::state::Context;
use crate::state::addressed::queue::{Entry, Source, Way};
use crate::state::readers::{self, subscriptions};
use crate::state::social::follow;

/// Whether the block is ours and its addressee follows us, so that our chain takes it to them.
pub(super) fn goes_by_chain(cx: &Context<'_>, slip: Slip, entry: &Entry) -> StoreResult<bool> {
    Ok(matches!(entry.source, Source::Own(_)) && follow::follows(&cx.txn, slip.to, cx.me)?)
}

/// The link with the addressee, or else with the friend who serves us their posts. Failing both, it is each link
/// by which their message can have come to us, or only the one link `among` if that is such a one.
pub(super) fn next_hops(
    cx: &Context<'_>,
    links: &Links,
    (slip, entry): (Slip, &Entry),
    among: Option<LinkId>,
) -> StoreResult<Vec<LinkId>> {
    let (txn, me) = (&cx.txn, cx.me);
    let host = subscriptions::get(txn, slip.to)?.map(|it| it.host);
    let direct =
        [Some(slip.to), host].into_iter().flatten().find_map(|it| links.established_with(it));
    if goes_by_chain(cx, slip, entry)? {
        return Ok(Vec::new());
    } else if let Some((link, _)) = direct {
        return Ok(vec![link]);
    } else if readers::is_hosting(txn, me, slip.to)? {
        // They are sure to come, and a crowd's replies are not for our friends to carry.
        return Ok(Vec::new());
    }
    let from = if let Source::Peer(from, _) = entry.source { from } else { me };
    // The repost by which it came may have been undone since. Any friend may then be on the way.
    let Way { about, echoers, trail } = &entry.way;
    let is_lost =
        from == me && about.is_some() && trail.is_none() && echoers.iter().all(|it| *it == me);
    let mut hops = Vec::new();
    for (id, link) in links.all().filter(|(id, _)| among.is_none_or(|among| among == *id)) {
        if link.is_established()
            && !link.is_reader
            && ![me, from, slip.chain.topic.author].contains(&link.agent)
            && (*trail == Some(link.agent)
                || leads_back(txn, me, link.agent, (slip.to, &entry.way))?
                || is_lost && follow::are_friends(txn, me, link.agent)?)
        {
            hops.push(id);
        }
    }
    Ok(hops)
}

/// Whether `peer` gives `me` the chain of the addressee, or of someone who has echoed their message.
fn leads_back(
    txn: &Txn<'_>,
    me: AgentId,
    peer: AgentId,
    (to, way): (AgentId, &Way),
) -> StoreResult<bool> {
    for source in [to].iter().chain(&way.echoers).filter(|it| **it != me) {
        if peer == *source
            || follow::follows(txn, peer, *source)? && follow::are_friends(txn, me, peer)?
            || subscriptions::is_host_of(txn, peer, *source)?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether we carry a dispatch for `from`. For a friend it is enough that we are on its way. A reader can reach
/// only the authors whom they read here, and the people whom those have echoed.
pub(super) fn carries_for(
    cx: &Context<'_>,
    from: AgentId,
    (to, way): (AgentId, &Way),
) -> StoreResult<bool> {
    let (txn, me) = (&cx.txn, cx.me);
    if follow::are_friends(txn, me, from)? {
        return Ok(!way.echoers.is_empty()
            || way.trail.is_some()
            || follow::follows(txn, me, to)?
            || !readers::authors_of(txn, to)?.is_empty());
    }
    for source in [to].iter().chain(&way.echoers) {
        if readers::may_read(txn, me, (from, *source))? {
            return Ok(true);
        }
    }
    Ok(false)
}
