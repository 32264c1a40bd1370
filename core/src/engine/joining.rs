//! From an invite to a group to being in it: the admin's side, and the side of whoever accepts.

use std::net::SocketAddr;
use std::time::Duration;

use super::Outcome;
use super::step::Step;
use crate::block::Block;
use crate::chat::Venue;
use crate::id::{AgentId, InviteId, SpaceId};
use crate::invite::ledger::{self, Invite, Terms};
use crate::invite::request::{self, Application, Origin, Request};
use crate::invite::{Code, CodeError, GroupCode, Token, joining};
use crate::link::{self, LinkId};
use crate::notes::leads;
use crate::private::{Deed, Roster, Standing};
use crate::social::profile;
use crate::social::regard;
use crate::store::{Stored, Table, Tag, Txn};
use crate::time::Timestamp;
use crate::view::Role;
use crate::wire::{Answer, Channel, Consent, Frame, GroupFrame, Lapse};
use crate::{Address, Error, error, limits};

/// People whose reply code we have accepted, and until when we dial them to hear their request.
const EXPECTED: Table<AgentId, Timestamp> = Table::new(Tag::Expected);
/// Each makes a code longer.
const OTHER_ADMINS: usize = 3;
const ADDRESSES_PER_ADMIN: usize = 2;

impl Step<'_> {
    pub(super) fn invite_to(
        &mut self,
        space: SpaceId,
        (uses, lifetime, approve): (Option<u32>, Duration, bool),
        addresses: Vec<Address>,
    ) -> Result<Outcome, Error> {
        let terms = Terms::new(uses, self.cx.now.wall, lifetime, approve)?;
        let venue = self.managed_venue(space, "invite people")?;
        let mut admins = Vec::new();
        for (admin, role) in venue.members(&self.cx.txn, self.cx.me)? {
            if role.manages() && admin != self.cx.me && admins.len() < OTHER_ADMINS {
                let mut known = link::addresses(&self.cx.txn, admin)?;
                known.truncate(ADDRESSES_PER_ADMIN);
                admins.push((admin, known));
            }
        }
        let chat = error::only(self.reader().outline(space)?, "group", &space.to_string())?;
        let token = Token::generate(self.cx.rng);
        let id = token.invite();
        match chat.public {
            true => ledger::record(&mut self.cx.txn, Some(space), id, terms, None)?,
            false => _ = self.act(space, Deed::Invite { id, terms })?,
        }
        self.cx.changes.people = true;
        let group = Some(GroupCode { id: space, name: chat.name, public: chat.public, admins });
        Ok(Outcome::Invited {
            id,
            code: Code { group, ..self.own_code(Some(token), terms.expires, addresses)? },
        })
    }

    pub(super) fn revoke(&mut self, id: InviteId) -> Result<(), Error> {
        let invites = ledger::all(&self.cx.txn)?.into_iter().filter(|invite| invite.id == id);
        let invite = error::only(invites.take(1), "invite", &id.to_string())?;
        match invite.scope().filter(|_| invite.act.is_some()) {
            _ if invite.lapse(&self.cx.txn, self.cx.now.wall)? == Some(Lapse::Revoked) => {}
            None => ledger::revoke(&mut self.cx.txn, invite.scope(), id)?,
            Some(space) => {
                self.managed_venue(space, "withdraw its invites")?;
                self.act(space, Deed::Revoke { id })?;
            }
        }
        Ok(())
    }

    /// Accepts an invite to `group`, or the reply code of someone who has accepted ours.
    pub(super) fn accept_group(&mut self, code: &Code, group: &GroupCode) -> Result<(), Error> {
        let Some(token) = code.token else {
            self.managed_venue(group.id, "let people in")?;
            EXPECTED.put(&mut self.cx.txn, &code.agent, &code.expires);
            return Ok(self.call(code.agent, &code.addresses)?);
        };
        let venue = Venue::load(&self.cx.txn, group.id)?;
        if let Some(Venue::Direct(_)) = venue {
            return Err(CodeError::Altered.into());
        }
        let standing = venue.map(|venue| venue.standing(&self.cx.txn, self.cx.me)).transpose()?;
        if group.public {
            self.set_following(code.agent, true)?;
        }
        profile::introduce(&mut self.cx.txn, code.agent, &code.name)?;
        let others = group.admins.iter().take(OTHER_ADMINS).map(|(admin, at)| (*admin, at));
        let hosts: Vec<_> = [(code.agent, &code.addresses)].into_iter().chain(others).collect();
        if standing.and_then(Standing::role).is_none() {
            joining::begin(
                &mut self.cx,
                group,
                token,
                hosts.iter().map(|(host, _)| *host).collect(),
            );
        }
        self.cx.changes.messages = true;
        hosts.into_iter().try_for_each(|(host, addresses)| Ok(self.call(host, addresses)?))
    }

    fn call(&mut self, agent: AgentId, addresses: &[Address]) -> Stored<()> {
        self.engine.dialer.try_now(self.cx.now.uptime, agent);
        link::remember(&mut self.cx.txn, agent, addresses)
    }

    /// Everyone whom we dial for the sake of somebody's joining, or to find a group again.
    pub(super) fn callees(&self) -> Stored<Vec<AgentId>> {
        let hosts = joining::all(&self.cx.txn)?.into_iter().flat_map(|(_, joining)| joining.hosts);
        let mut callees: Vec<_> = hosts.filter(|host| *host != self.cx.me).collect();
        callees.extend(leads::sought(&self.cx)?.into_iter().map(|(_, member)| member));
        for entry in EXPECTED.scan(&self.cx.txn, ()) {
            let (agent, until) = entry?;
            callees.extend((self.cx.now.wall < until).then_some(agent));
        }
        Ok(callees)
    }

    /// Presents our invites to `host`. That is repeated for a while, since the host may
    /// be about to hear of the invite, or that we had left.
    pub(super) fn apply_to(
        &mut self,
        link: LinkId,
        host: AgentId,
        is_new_link: bool,
    ) -> Stored<()> {
        let Some(profile) = profile::get(&self.cx.txn, self.cx.me)?.into_block() else {
            return Ok(());
        };
        for (space, joining) in joining::all(&self.cx.txn)? {
            let is_unsettled = joining.lapse.is_none_or(|lapse| lapse == Lapse::Unknown);
            if !joining.hosts.contains(&host) || !is_unsettled && !is_new_link {
                continue;
            }
            let roster = Roster::load(&self.cx.txn, space)?;
            let chosen = roster.map(|roster| roster.last_choice(self.cx.me)).transpose()?.flatten();
            let time = self.cx.now.wall.max(chosen.unwrap_or_default().just_after());
            let (token, _) = joining.token_and_name(&self.cx.identity)?;
            let consent = Consent::give(&self.cx.identity, space, time);
            let join = GroupFrame::Join { token, consent, profile: profile.clone().into() };
            self.cx.send(link, Channel::Control, Frame::Group(space, join));
            self.engine.dialer.try_later(&mut self.cx, host, is_new_link);
        }
        Ok(())
    }

    pub(super) fn applied(
        &mut self,
        (link, agent, address): (LinkId, AgentId, SocketAddr),
        space: SpaceId,
        (token, consent, profile): (Token, Consent, Box<Block>),
    ) -> Stored<()> {
        let Some(name) = profile::name_in(&profile) else { return Ok(()) };
        if profile.author() != agent
            || profile.raw().size() > limits::PROFILE_BYTES
            || !consent.is_by(agent, space)
        {
            return Ok(());
        }
        if EXPECTED.contains(&self.cx.txn, &agent)? {
            EXPECTED.remove(&mut self.cx.txn, &agent);
        }
        let application =
            || Application { invite: token.invite(), consent, profile: profile.raw().clone() };
        let lapse = match self.judge(space, agent, token, consent)? {
            Verdict::Member => None,
            Verdict::Refer(lapse) => Some(lapse),
            Verdict::Admit => match self.admit_to(space, agent, Some(application())) {
                Ok(()) => None,
                Err(Error::Store(error)) => return Err(error),
                Err(Error::Limit { .. }) => Some(Lapse::Full),
                Err(_) => Some(Lapse::Unknown),
            },
        };
        // Without a token that we know, knowing a group's id gets nobody even a hearing.
        if let Some(lapse) = lapse.filter(|lapse| *lapse != Lapse::Unknown) {
            let (received, application) = (self.cx.now.wall, Some(application()));
            let request =
                Request { name, origin: Origin::Link(address), lapse, received, application };
            self.cx.changes.people |=
                request::file(&mut self.cx.txn, agent, Some(space), &request)?;
        }
        let answer = GroupFrame::Answer(lapse.map_or(Answer::Welcome, Answer::Waiting));
        self.cx.send(link, Channel::Control, Frame::Group(space, answer));
        Ok(())
    }

    fn judge(
        &self,
        space: SpaceId,
        agent: AgentId,
        token: Token,
        consent: Consent,
    ) -> Stored<Verdict> {
        let txn = &self.cx.txn;
        let (Some(venue), Some(invite)) =
            (Venue::load(txn, space)?, ledger::get(txn, Some(space), token.invite())?)
        else {
            return Ok(Verdict::Refer(Lapse::Unknown));
        };
        let standing = venue.standing(txn, agent)?;
        if let (Venue::Private(roster), Standing::Left) = (&venue, standing)
            && roster.last_choice(agent)? >= Some(consent.time)
        {
            // It would not outweigh their leaving, so adding them would count for nothing.
            return Ok(Verdict::Refer(Lapse::Unknown));
        }
        let is_newer_than_removal = match (&venue, invite.act) {
            (Venue::Private(roster), Some((_, act))) => roster.knows_of_removals(act, agent)?,
            (Venue::Public(group), _) if standing == Standing::Removed => {
                invite.terms.made >= group.last_changed(txn, Some(agent))?
            }
            _ => true,
        };
        Ok(match lapse_in(txn, &venue, &invite, self.cx.now.wall)? {
            _ if !venue.standing(txn, self.cx.me)?.role().is_some_and(Role::manages) => {
                Verdict::Refer(Lapse::Unknown)
            }
            _ if standing.role().is_some() => Verdict::Member,
            _ if !is_newer_than_removal => Verdict::Refer(Lapse::Removed),
            Some(lapse) => Verdict::Refer(lapse),
            None if invite.terms.approve || regard::is_blocked(txn, agent)? => {
                Verdict::Refer(Lapse::Approval)
            }
            None => Verdict::Admit,
        })
    }

    pub(super) fn join_answered(
        &mut self,
        host: AgentId,
        space: SpaceId,
        answer: Answer,
    ) -> Stored<()> {
        if joining::answered(&mut self.cx.txn, host, space, answer)? {
            self.cx.changes.messages = true;
        }
        Ok(())
    }

    /// Lets in someone who has asked to join.
    pub(super) fn approve(&mut self, space: SpaceId, agent: AgentId) -> Result<(), Error> {
        let standing = self.managed_venue(space, "let people in")?.standing(&self.cx.txn, agent)?;
        if standing.role().is_some() {
            request::forget(&mut self.cx.txn, agent, Some(space));
            return Ok(());
        }
        let request = request::get(&self.cx.txn, agent, Some(space))?;
        let request = error::only(request, "request", &agent.to_string())?;
        let addresses = request.addresses();
        self.admit_to(space, agent, request.application)?;
        Ok(link::remember(&mut self.cx.txn, agent, &addresses)?)
    }
}

enum Verdict {
    Member,
    Admit,
    /// It is for a person to decide.
    Refer(Lapse),
}

/// Why an invite to a group admits nobody new. It ends with its maker's authority, since they know
/// its token.
pub(super) fn lapse_in(
    txn: &Txn<'_>,
    venue: &Venue<'_>,
    invite: &Invite,
    now: Timestamp,
) -> Stored<Option<Lapse>> {
    match invite.act {
        Some((maker, _)) if !venue.standing(txn, maker)?.role().is_some_and(Role::manages) => {
            Ok(Some(Lapse::Revoked))
        }
        _ => invite.lapse(txn, now),
    }
}
