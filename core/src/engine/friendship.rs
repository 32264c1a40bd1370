//! From an invite to a friendship: the inviter's side, and the side of whoever accepts.

use std::net::SocketAddr;
use std::time::Duration;

use super::Outcome;
use super::step::Step;
use crate::id::AgentId;
use crate::invite::request::{self, Request};
use crate::invite::{Code, CodeError, Token, introduction, ledger};
use crate::link::{self, LinkId};
use crate::social::{self, follow, profile};
use crate::store::Stored;
use crate::time::Timestamp;
use crate::wire::{Answer, Channel, Frame, Knock, Lapse};
use crate::{Address, Error, Settings, limits};

const REPLY_LIFETIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

impl Step<'_> {
    pub(super) fn invite(
        &mut self,
        uses: u32,
        lifetime: Duration,
        addresses: Vec<Address>,
    ) -> Result<Outcome, Error> {
        if uses == 0 || lifetime.is_zero() {
            return Err(Error::Invalid("an invite needs at least one use, and some time".into()));
        }
        let expires = self.cx.now.wall + lifetime;
        let (id, token) = ledger::issue(&mut self.cx.txn, self.cx.rng, uses, expires);
        self.cx.changes.people = true;
        Ok(Outcome::Invited { id, code: self.own_code(Some(token), expires, addresses)? })
    }

    pub(super) fn accept(&mut self, text: &str, addresses: Vec<Address>) -> Result<Outcome, Error> {
        let code = Code::find(text, self.cx.me)?;
        let agent = code.agent;
        if code.expires <= self.cx.now.wall {
            return Err(CodeError::Expired {
                name: social::tidy_name(&code.name),
                at: code.expires,
            }
            .into());
        }
        self.set_following(agent, true)?;
        profile::introduce(&mut self.cx.txn, agent, &code.name)?;
        link::remember(&mut self.cx.txn, agent, &code.addresses)?;
        introduction::begin(&mut self.cx.txn, agent, code.token)?;
        self.cx.changes.people = true;

        self.reach(agent)?;
        if let Some((link, _)) = self.engine.links.established_with(agent) {
            self.knock(link, agent)?;
        }
        let reply = self.own_code(None, self.cx.now.wall + REPLY_LIFETIME, addresses)?;
        Ok(Outcome::Accepted { agent, reply })
    }

    /// Follows or unfollows. Following someone grants their friend request, if they made one.
    pub(super) fn set_following(&mut self, agent: AgentId, following: bool) -> Result<(), Error> {
        let change = follow::change(&self.cx.txn, self.cx.me, agent, following, self.cx.now.wall)?;
        let Some((body, time)) = change else { return Ok(()) };
        if following && let Some(request) = request::grant(&mut self.cx.txn, agent)? {
            profile::introduce(&mut self.cx.txn, agent, &request.name)?;
            link::remember(&mut self.cx.txn, agent, &[Address::Ip(request.address)])?;
        }
        self.write(&body, time)?;
        Ok(())
    }

    /// Presents our introduction to `agent`, if we have one.
    pub(super) fn knock(&mut self, link: LinkId, agent: AgentId) -> Stored<()> {
        if let Some(introduction) = introduction::get(&self.cx.txn, agent)? {
            let name = profile::get(&self.cx.txn, self.cx.me)?.name;
            self.cx.send(
                link,
                Channel::Control,
                Frame::Knock(Knock { token: introduction.token, name }),
            );
        }
        Ok(())
    }

    pub(super) fn knocked(
        &mut self,
        link: LinkId,
        agent: AgentId,
        address: SocketAddr,
        knock: Knock,
    ) -> Stored<()> {
        let answer = match self.admit(agent, &knock)? {
            Ok(()) => Answer::Welcome,
            Err(lapse) => {
                let (name, received) = (social::tidy_name(&knock.name), self.cx.now.wall);
                self.cx.changes.people |= request::file(
                    &mut self.cx.txn,
                    agent,
                    &Request { name, address, lapse, received },
                )?;
                Answer::Waiting(lapse)
            }
        };
        self.cx.send(link, Channel::Control, Frame::Answer(answer));
        Ok(())
    }

    /// Follows `agent` back if their token is good. The use and the follow are written together,
    /// so a knock that is repeated finds them followed already.
    fn admit(&mut self, agent: AgentId, knock: &Knock) -> Stored<Result<(), Lapse>> {
        let (me, txn) = (self.cx.me, &mut self.cx.txn);
        if follow::are_friends(txn, me, agent)? {
            return Ok(Ok(()));
        }
        let invite = match ledger::check(txn, knock.token, agent, self.cx.now.wall)? {
            Ok(invite) => invite,
            Err(lapse) => {
                return Ok(if follow::follows(txn, me, agent)? { Ok(()) } else { Err(lapse) });
            }
        };
        match self.set_following(agent, true) {
            Ok(()) => {}
            Err(Error::Store(error)) => return Err(error),
            // We follow as many as we can, so a person has to make room.
            Err(_) => return Ok(Err(Lapse::Unknown)),
        }
        ledger::spend(&mut self.cx.txn, invite, agent)?;
        profile::introduce(&mut self.cx.txn, agent, &knock.name)?;
        self.cx.changes.people = true;
        Ok(Ok(()))
    }

    pub(super) fn answered(&mut self, agent: AgentId, answer: Answer) -> Stored<()> {
        self.cx.changes.people |= introduction::answered(&mut self.cx.txn, agent, answer)?;
        if answer == Answer::Welcome && follow::follows(&self.cx.txn, agent, self.cx.me)? {
            introduction::followed_back(&mut self.cx.txn, agent)?;
        }
        Ok(())
    }

    fn own_code(
        &self,
        token: Option<Token>,
        expires: Timestamp,
        local: Vec<Address>,
    ) -> Stored<Code> {
        let public =
            Settings::load(&self.cx.txn)?.public_address.and_then(|address| address.parse().ok());
        let addresses = public.into_iter().chain(local).take(limits::ADDRESSES).collect();
        let name = profile::get(&self.cx.txn, self.cx.me)?.name;
        Ok(Code { agent: self.cx.me, token, expires, name, addresses })
    }
}
