//! Classifying people, to decide on links and addresses. A dial reveals our address to the other
//! side, so this module decides who may learn our address, and who may learn our friends'.

use crate::format::id::{AgentId, SpaceId};
use crate::format::io::LinkId;
use crate::format::limits;
use crate::format::wire::AddressBlock;
use crate::lace::store::{StoreResult, Txn};
use crate::peers::links::Links;
use crate::state::Context;
use crate::state::contacts::address_blocks;
use crate::state::invite::{introduction, joining};
use crate::state::notes::contact_hints;
use crate::state::private::{Members, Roster, joined, late_deletes, roster};
use crate::state::readers::subscriptions;
use crate::state::social::{contact_settings, follow};

/// Whether `agent` is someone other than ourselves whom we follow.
pub(crate) fn is_followed(cx: &Context<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(agent != cx.me && follow::follows(&cx.txn, cx.me, agent)?)
}

/// Whether we have never followed `agent`, share no group with them, and are not dialling them
/// about a group or for someone's posts.
pub(crate) fn is_stranger(cx: &Context<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(!follow::has_ever_followed(&cx.txn, cx.me, agent)?
        && groups_with(cx, agent)?.is_empty()
        && !dialled_for_groups(cx)?.contains(&agent)
        && !is_a_host(cx, agent)?)
}

/// Whether we read anyone by a follow link that has us dial `agent`.
fn is_a_host(cx: &Context<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(!subscriptions::at(&cx.txn, cx.me, agent)?.is_empty())
}

/// Whether that is our only reason for a link with `agent`.
pub(crate) fn is_only_a_host(cx: &Context<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(is_a_host(cx, agent)?
        && !follow::follows(&cx.txn, agent, cx.me)?
        && introduction::get(&cx.txn, agent)?.is_none()
        && groups_with(cx, agent)?.is_empty()
        && !dialled_for_groups(cx)?.contains(&agent))
}

/// Whether we want a link with `agent` regardless of any group that we are both in. Someone who
/// only follows us is never dialled, since that would reveal our address to them.
pub(crate) fn is_dialled_anyway(cx: &Context<'_>, agent: AgentId) -> StoreResult<bool> {
    Ok(!contact_settings::is_blocked(&cx.txn, agent)?
        && (follow::follows(&cx.txn, cx.me, agent)?
            || dialled_for_groups(cx)?.contains(&agent)
            || is_a_host(cx, agent)?))
}

/// Whether we would dial `agent` at all, and so show them our address.
pub(crate) fn may_see_us(cx: &Context<'_>, agent: AgentId) -> StoreResult<bool> {
    let mut may = is_dialled_anyway(cx, agent)?;
    for roster in roster::all(&cx.txn)? {
        may = may || roster.is_member(agent)? && is_seen_in(cx, &roster)?;
    }
    Ok(may && !contact_settings::is_blocked(&cx.txn, agent)?)
}

/// Everyone whom we dial about a group: the hosts of groups that we are joining, the members
/// through whom we hope to recover a group, and people whose join request we expect.
pub(crate) fn dialled_for_groups(cx: &Context<'_>) -> StoreResult<Vec<AgentId>> {
    let hosts = joining::all(&cx.txn)?.into_iter().flat_map(|(_, joining)| joining.hosts);
    let mut people: Vec<_> = hosts.filter(|host| *host != cx.me).collect();
    people.extend(contact_hints::sought(cx)?.into_iter().map(|(_, member)| member));
    people.extend(joining::expected(cx)?);
    Ok(people)
}

/// The private groups that `agent` is in and that we take part in, with their sizes.
pub(crate) fn groups_with(cx: &Context<'_>, agent: AgentId) -> StoreResult<Vec<(SpaceId, usize)>> {
    let mut groups = Vec::new();
    for roster in roster::all(&cx.txn)? {
        if roster.is_member(agent)? && takes_part_in(cx, &roster)? {
            groups.push((roster.space(), roster.size()));
        }
    }
    Ok(groups)
}

/// Whether we are in a group, or are out of it and still have a leaving or a delete to hand over.
fn takes_part_in(cx: &Context<'_>, roster: &Roster<'_>) -> StoreResult<bool> {
    let me = cx.me;
    Ok(roster.is_member(me)?
        || Members { me }.is_delivering_leave(&cx.txn, roster)?
        || !late_deletes::owed(cx, roster.space())?.is_empty())
}

/// Whether we dial a group's members. Someone who has only been added does not.
pub(crate) fn is_seen_in(cx: &Context<'_>, roster: &Roster<'_>) -> StoreResult<bool> {
    Ok(takes_part_in(cx, roster)? && joined::has_joined(&cx.txn, roster, cx.me)?)
}

/// Decides whose addresses one peer may have.
pub(crate) struct AddressAccess<'t> {
    txn: &'t Txn<'t>,
    me: AgentId,
    peer: AgentId,
    is_friend: bool,
    groups: Vec<Roster<'t>>,
}

impl<'t> AddressAccess<'t> {
    pub(crate) fn new(txn: &'t Txn<'t>, me: AgentId, peer: AgentId) -> StoreResult<Self> {
        let mut groups = Vec::new();
        for roster in roster::all(txn)? {
            if roster.has_both(me, peer)? {
                groups.push(roster);
            }
        }
        Ok(Self { txn, me, peer, is_friend: follow::are_friends(txn, me, peer)?, groups })
    }

    /// Whether the peer is neither a friend nor a fellow member, and so may have nobody's address.
    pub(crate) fn is_denied_all(&self) -> bool {
        !self.is_friend && self.groups.is_empty()
    }

    /// Whether the peer may have `agent`'s address: `agent` is a friend of us both, or has joined
    /// a group that all three of us are in, and has not blocked the peer.
    pub(crate) fn may_locate(&self, agent: AgentId) -> StoreResult<bool> {
        if address_blocks::is_withheld(self.txn, agent, self.peer)?
            || contact_settings::is_blocked(self.txn, self.peer)?
        {
            return Ok(false);
        }
        let are_friends = |other| follow::are_friends(self.txn, agent, other);
        if self.is_friend
            && are_friends(self.peer)?
            && are_friends(self.me)?
            && address_blocks::are_friends_known(self.txn, agent)?
        {
            return Ok(true);
        }
        for roster in &self.groups {
            if joined::is_active(self.txn, roster, agent)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// All the address blocks that the peer may have.
    pub(crate) fn blocks(&self) -> StoreResult<Vec<AddressBlock>> {
        let mut allowed = Vec::new();
        for entry in address_blocks::all(self.txn).take_while(|_| !self.is_denied_all()) {
            let (agent, blocks) = entry?;
            if self.may_locate(agent)? {
                allowed.extend(blocks);
            }
        }
        Ok(allowed)
    }
}

/// The link to close to make room for a new one with `agent`, if a limit has been reached. For a
/// stranger that is the oldest link with any stranger who is no seated reader, and otherwise the oldest link with `agent`.
pub(crate) fn link_to_evict(
    cx: &Context<'_>,
    links: &Links,
    agent: AgentId,
) -> StoreResult<Option<LinkId>> {
    let (rivals, room) = if is_stranger(cx, agent)? {
        let mut strangers = Vec::new();
        for (id, link) in links.all().filter(|(_, link)| !link.is_reader) {
            strangers.extend(is_stranger(cx, link.agent)?.then_some(id));
        }
        (strangers, limits::STRANGER_LINKS)
    } else {
        (links.with(agent).map(|(id, _)| id).collect(), limits::LINKS_PER_AGENT)
    };
    Ok((rivals.len() >= room).then(|| rivals[0]))
}
