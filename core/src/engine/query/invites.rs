//! Reading the invites that we can honour, and the requests that await our answer.

use super::Query;
use crate::format::error::{Error, StoreError, Thing};
use crate::format::id::{AgentId, InviteId, SpaceId};
use crate::format::invite::Terms;
use crate::format::view::{Invite, PendingRequest, Role};
use crate::lace::store::StoreResult;
use crate::peers::joining::lapse_in;
use crate::state::chat::ChatKind;
use crate::state::invite::issued::{self, Scope};
use crate::state::invite::request::{self, Origin};
use crate::state::readers::follow_links::{self, FollowLink};
use crate::state::social::{self, follow, profile};

impl Query<'_> {
    /// The requests to be a friend or to join a group that await an answer, the oldest first.
    pub fn requests(&self) -> Result<Vec<PendingRequest>, StoreError> {
        let mut requests = Vec::new();
        for ((id, group), request::Request { name, lapse, received, origin, .. }) in
            request::all(&self.txn)?
        {
            if let Some(group_name) = self.name_if_managed(group)? {
                let label = social::label(&self.txn, id, &name)?;
                let through = match origin {
                    Origin::Friend(friend) => Some(profile::party(&self.txn, self.me, friend)?),
                    Origin::Link(_) | Origin::Group(_) => None,
                };
                let met_in = match origin {
                    Origin::Group(group) => self.reader().outline(group)?.map(|chat| chat.name),
                    Origin::Link(_) | Origin::Friend(_) => None,
                };
                requests.push(PendingRequest {
                    id,
                    label,
                    name,
                    group,
                    group_name,
                    lapse: matches!(origin, Origin::Link(_)).then_some(lapse),
                    met_in,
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
        for invite in issued::all(txn)? {
            let (id, group, terms) = (invite.id, invite.scope(), invite.terms);
            let lapse = match group.map(|group| ChatKind::load(txn, group)).transpose()?.flatten() {
                Some(chat_kind) => lapse_in(txn, &chat_kind, &invite, now)?,
                None => invite.lapse(txn, now)?,
            };
            if lapse.is_none()
                && let Some(group_name) = self.name_if_managed(group)?
            {
                let Terms { uses, expires, approve, .. } = terms;
                open.push(Invite {
                    id,
                    uses,
                    used_by: invite.used_by(txn)?,
                    expires,
                    group,
                    group_name,
                    approve,
                    follow: false,
                    via: None,
                    unserved: false,
                });
            }
        }
        for FollowLink { token, expires, via, .. } in follow_links::open(txn, now)? {
            let unserved = via
                .map_or(Ok(false), |host| follow_links::serves(txn, self.me, host).map(|it| !it))?;
            let via = via.map(|host| profile::party(txn, self.me, host)).transpose()?;
            let (uses, used_by, group, group_name, approve) = Default::default();
            let id = token.invite();
            open.push(Invite {
                id,
                uses,
                used_by,
                expires,
                group,
                group_name,
                approve,
                follow: true,
                via,
                unserved,
            });
        }
        open.sort_by_key(|invite| invite.expires);
        Ok(open)
    }

    /// The invite that an id, or the start of one, stands for.
    pub fn resolve_invite(&self, given: &str) -> Result<InviteId, Error> {
        let given = self.given(given);
        let ids = issued::all(&self.txn)?.into_iter().map(|invite| invite.id);
        let ids = ids.chain(follow_links::all(&self.txn)?.into_iter().map(|it| it.token.invite()));
        given.only(ids.filter(|id| given.fit_of_id(id.as_bytes()).is_some()), Thing::Invite)
    }

    /// Finds the request from the person whom `given` identifies. Returns who they are, and the
    /// group that they ask to join, if any. If they have several requests, `only` picks one by its
    /// group.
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
        let (given, names) = (self.given(given), requests.iter().map(|it| (it.id, &*it.name)));
        if let Some(asker) = self.resolve_asker(&given, names)? {
            let theirs: Vec<_> = requests.iter().filter(|request| request.id == asker).collect();
            return match theirs[..] {
                [request] => Ok((asker, request.group)),
                _ => Err(Error::SeveralRequests(theirs[0].label.clone())),
            };
        }

        let declined = request::declined(&self.txn)?;
        let names = declined.iter().map(|((agent, _), request)| (*agent, request.name.as_str()));
        let asker = self.resolve_asker(&given, names)?;
        let mut answered: Vec<_> = declined.iter().map(|(key, _)| *key).collect();
        answered.retain(|(agent, _)| asker == Some(*agent));
        if let Ok(agent) = self.resolve_person(given.text) {
            answered.extend(follow::follows(&self.txn, self.me, agent)?.then_some((agent, None)));
            for invite in issued::all(&self.txn)?.iter().filter(|invite| invite.scope().is_some()) {
                answered.extend(
                    invite.was_used_by(&self.txn, agent)?.then_some((agent, invite.scope())),
                );
            }
        }
        given.only(answered.into_iter().find(|(_, scope)| is_meant(*scope)), Thing::Request)
    }

    /// Returns `None` if we may not admit people to `scope`. Otherwise it returns the group's name,
    /// which for a friendship is `Some(None)`.
    fn name_if_managed(&self, scope: Scope) -> StoreResult<Option<Option<String>>> {
        let Some(group) = scope else { return Ok(Some(None)) };
        let chat = self.reader().outline(group)?;
        Ok(chat.filter(|chat| chat.role.is_some_and(Role::manages)).map(|chat| Some(chat.name)))
    }
}
