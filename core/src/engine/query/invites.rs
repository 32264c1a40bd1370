//! Reading the invites that we can honour, and the requests that await our answer.

use super::Query;
use crate::chat::Venue;
use crate::engine::joining::lapse_in;
use crate::error::{self, Error};
use crate::id::{AgentId, InviteId, Prefix, SpaceId};
use crate::invite::ledger::{self, Scope};
use crate::invite::request::{self, Origin};
use crate::social::{self, follow, profile};
use crate::store::{StoreError, Stored};
use crate::view::{Invite, PendingRequest, Role};

impl Query<'_> {
    /// The requests to be a friend or to join a group that await an answer, the oldest first.
    pub fn requests(&self) -> Result<Vec<PendingRequest>, StoreError> {
        let mut requests = Vec::new();
        for ((id, group), request::Request { name, lapse, received, origin, .. }) in
            request::all(&self.txn)?
        {
            if let Some(group_name) = self.door(group)? {
                let label = social::label(&self.txn, id, &name)?;
                let through = match origin {
                    Origin::Friend(friend) => Some(profile::party(&self.txn, self.me, friend)?),
                    Origin::Link(_) => None,
                };
                requests.push(PendingRequest {
                    id,
                    label,
                    name,
                    group,
                    group_name,
                    lapse: through.is_none().then_some(lapse),
                    through,
                    received,
                });
            }
        }
        Ok(requests)
    }

    /// The invites that would still admit someone, the first to expire first.
    pub fn invites(&self) -> Result<Vec<Invite>, StoreError> {
        let (txn, now, mut open) = (&self.txn, self.now.wall, Vec::new());
        for invite in ledger::all(txn)? {
            let (id, group, terms) = (invite.id, invite.scope(), invite.terms);
            let lapse = match group.map(|group| Venue::load(txn, group)).transpose()?.flatten() {
                Some(venue) => lapse_in(txn, &venue, &invite, now)?,
                None => invite.lapse(txn, now)?,
            };
            if lapse.is_none()
                && let Some(group_name) = self.door(group)?
            {
                let ledger::Terms { uses, expires, approve, .. } = terms;
                open.push(Invite {
                    id,
                    uses,
                    used_by: invite.used_by(txn)?,
                    expires,
                    group,
                    group_name,
                    approve,
                });
            }
        }
        open.sort_by_key(|invite| invite.expires);
        Ok(open)
    }

    /// The invite that an id, or the start of one, stands for.
    pub fn resolve_invite(&self, given: &str) -> Result<InviteId, Error> {
        let prefix = Prefix::parse(given.trim());
        let ids = ledger::all(&self.txn)?.into_iter().map(|invite| invite.id);
        error::only(
            ids.filter(|id| prefix.is_some_and(|p| p.matches(id.as_bytes()))),
            "invite",
            given,
        )
    }

    /// The request of the person whom `given` stands for: who they are, and the group that they ask
    /// to join, if any. Where they have several, `only` picks one by that group.
    ///
    /// A request that has been answered is still found, so that answering twice is no error.
    pub fn resolve_request(
        &self,
        given: &str,
        only: Option<Option<SpaceId>>,
    ) -> Result<(AgentId, Option<SpaceId>), Error> {
        let is_meant = |scope: Scope| only.is_none_or(|only| only == scope);
        let mut requests = self.requests()?;
        requests.retain(|request| is_meant(request.group));
        let askers =
            social::matching(requests.iter().map(|r| (r.id, r.name.as_str())), given.trim());
        if !askers.is_empty() {
            let asker = error::only(askers, "request", given)?;
            let theirs: Vec<_> = requests.iter().filter(|request| request.id == asker).collect();
            return match theirs[..] {
                [request] => Ok((asker, request.group)),
                _ => Err(Error::SeveralRequests(theirs[0].label.clone())),
            };
        }

        let declined = request::declined(&self.txn)?;
        let names = declined.iter().map(|((agent, _), request)| (*agent, request.name.as_str()));
        let askers = social::matching(names, given.trim());
        let mut answered: Vec<_> = declined.iter().map(|(key, _)| *key).collect();
        answered.retain(|(agent, _)| askers.contains(agent));
        if askers.len() > 1 {
            error::only(askers, "request", given)?;
        }
        if let Ok(agent) = self.resolve_person(given) {
            answered.extend(follow::follows(&self.txn, self.me, agent)?.then_some((agent, None)));
            for invite in ledger::all(&self.txn)?.iter().filter(|invite| invite.scope().is_some()) {
                answered.extend(
                    invite.was_used_by(&self.txn, agent)?.then_some((agent, invite.scope())),
                );
            }
        }
        error::only(answered.into_iter().find(|(_, scope)| is_meant(*scope)), "request", given)
    }

    /// If we may let people into `scope`, the name of its group, if it has one.
    fn door(&self, scope: Scope) -> Stored<Option<Option<String>>> {
        let Some(group) = scope else { return Ok(Some(None)) };
        let chat = self.reader().outline(group)?;
        Ok(chat.filter(|chat| chat.role.is_some_and(Role::manages)).map(|chat| Some(chat.name)))
    }
}
