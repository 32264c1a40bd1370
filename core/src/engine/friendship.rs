//! From an invite to a friendship: the inviter's side, and the side of whoever accepts.

use std::net::SocketAddr;
use std::time::Duration;

use super::step::Step;
use super::{Changes, Outcome};
use crate::block::Block;
use crate::id::{AgentId, InviteId, Topic};
use crate::invite::ledger::{self, Terms};
use crate::invite::request::{self, Origin, Request};
use crate::invite::{Code, CodeError, GroupCode, Token, introduction};
use crate::link::{self, LinkId, whereabouts};
use crate::notes::{self, keepsake, leads};
use crate::private::direct;
use crate::social::{self, farewell, follow, profile, regard, suggestions};
use crate::store::{Stored, Txn};
use crate::sync::Review;
use crate::time::Timestamp;
use crate::wire::{Answer, Channel, Frame, Knock, Lapse};
use crate::{Address, Error};

const REPLY_LIFETIME: Duration = Duration::from_secs(30 * 24 * 60 * 60);

impl Step<'_> {
    pub(super) fn invite(
        &mut self,
        uses: u32,
        lifetime: Duration,
        addresses: Vec<Address>,
    ) -> Result<Outcome, Error> {
        let terms = Terms::new(Some(uses), self.cx.now.wall, lifetime, false)?;
        let token = Token::generate(self.cx.rng);
        ledger::record(&mut self.cx.txn, None, token.invite(), terms, None)?;
        self.cx.changes.people = true;
        let code = self.own_code(Some(token), terms.expires, addresses)?;
        Ok(Outcome::Invited { id: token.invite(), code })
    }

    pub(super) fn accept(&mut self, text: &str, addresses: Vec<Address>) -> Result<Outcome, Error> {
        let code = Code::find(text, self.cx.me, self.engine.device)?;
        if code.expires <= self.cx.now.wall {
            let name = social::tidy_name(&code.name);
            return Err(CodeError::Expired { name, at: code.expires }.into());
        }
        let code = Code { group: code.group.filter(|_| code.agent != self.cx.me), ..code };
        match &code.group {
            _ if code.agent == self.cx.me => self.accept_device(&code)?,
            Some(group) => self.accept_group(&code, group)?,
            None => self.accept_friend(&code)?,
        }
        self.cx.changes.people = true;
        let reply = self.own_code(None, self.cx.now.wall + REPLY_LIFETIME, addresses)?;
        let group = code.group.map(|group| GroupCode { admins: Vec::new(), ..group });
        Ok(Outcome::Accepted { agent: code.agent, reply: Code { group, ..reply } })
    }

    fn accept_friend(&mut self, code: &Code) -> Result<(), Error> {
        let agent = code.agent;
        profile::introduce(&mut self.cx.txn, agent, &code.name)?;
        self.set_following(agent, true)?;
        link::remember(&mut self.cx.txn, agent, &code.addresses)?;
        introduction::begin(&mut self.cx.txn, agent, code.token)?;
        self.reach(agent)?;
        if let Some((link, _)) = self.engine.links.established_with(agent) {
            self.knock(link, agent)?;
        }
        Ok(())
    }

    /// Follows or unfollows. Following someone grants their friend request, and unblocks them.
    pub(super) fn set_following(&mut self, agent: AgentId, following: bool) -> Result<(), Error> {
        let (me, txn) = (self.cx.me, &mut self.cx.txn);
        if following && !follow::follows(txn, me, agent)? {
            if let Some(request) = request::get(txn, agent, None)? {
                profile::introduce(txn, agent, &request.name)?;
                link::remember(txn, agent, &request.addresses())?;
            } else if !profile::is_known(txn, agent)?
                && let Some(name) = suggestions::hearsay(txn, follow::followed_by(txn, me)?, agent)?
            {
                profile::introduce(txn, agent, &name)?;
            }
        }
        let Some((body, time)) = follow::change(txn, me, agent, following, self.cx.now.wall)?
        else {
            return Ok(());
        };
        match following {
            true => notes::BLOCKED.set(&mut self.cx, &agent, &false)?,
            false => leads::unfollowed(&mut self.cx, agent)?,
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
                let request = Request {
                    name,
                    origin: Origin::Link(address),
                    lapse,
                    received,
                    application: None,
                };
                self.cx.changes.people |= request::file(&mut self.cx.txn, agent, None, &request)?;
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
        } else if regard::is_blocked(txn, agent)? {
            return Ok(Err(Lapse::Unknown));
        }
        let invite = match check(txn, knock.token, agent, self.cx.now.wall)? {
            Ok(invite) => invite,
            Err(lapse) => {
                return Ok(if follow::follows(txn, me, agent)? { Ok(()) } else { Err(lapse) });
            }
        };
        profile::introduce(txn, agent, &knock.name)?;
        match self.set_following(agent, true) {
            Ok(()) => {}
            Err(Error::Store(error)) => return Err(error),
            // We follow as many as we can, so a person has to make room.
            Err(_) => return Ok(Err(Lapse::Unknown)),
        }
        ledger::spend(&mut self.cx.txn, None, invite, agent);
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

    pub(super) fn follow_changed(&mut self, block: &Block, followee: AgentId) -> Stored<()> {
        let (me, follower) = (self.cx.me, block.author());
        let topic = Some(Topic::public(followee));
        let following = follow::follows(&self.cx.txn, follower, followee)?;
        if !following {
            // An address block may have been waiting for this.
            self.offer_address(follower, None);
        }
        if following {
            self.consider_referrals(if followee == me { follower } else { followee });
        }
        if follower != me && followee != me {
            self.reviews.insert(Review { peer: Some(follower), topic });
            self.offer_address(follower, Some(followee));
            self.offer_address(followee, Some(follower));
            for agent in [follower, followee] {
                self.engine.meetings.reconsider(self.cx.now.uptime, agent);
            }
            // They may have become a friend in common with someone whom we have written to.
            return match self
                .engine
                .links
                .established_with(follower)
                .or(self.engine.links.established_with(followee))
            {
                Some(_) => self.engine.outbox.look_again(&self.cx, &self.engine.links),
                None => Ok(()),
            };
        }

        let other = if follower == me { followee } else { follower };
        self.reviews.insert(Review { peer: Some(other), topic: None });
        self.cx.changes |= Changes::ALL;
        for (link, _) in
            self.engine.links.established().filter(|(_, agent)| *agent == other).collect::<Vec<_>>()
        {
            self.compare_addresses(link, true);
            self.believe_view(link)?;
            self.note_seen((other, None), self.cx.now.wall)?;
            if follower == me {
                self.show_keepsake(link, other)?;
            }
            self.renew_keepsake();
            self.engine.outbox.look_again(&self.cx, &self.engine.links)?;
        }
        self.engine.meetings.reconsider(self.cx.now.uptime, other);
        if follower != me {
            return if following {
                introduction::followed_back(&mut self.cx.txn, other)
            } else {
                Ok(())
            };
        }
        self.reviews.insert(Review { peer: None, topic });
        direct::open(&mut self.cx.txn, me, other);
        let chat = direct::topics(me, other).map(|it| Review { peer: Some(me), topic: Some(it) });
        self.reviews.extend(chat);
        if following {
            request::forget(&mut self.cx.txn, other, None);
        } else {
            keepsake::discard(&mut self.cx.txn, other);
            introduction::end(&mut self.cx.txn, other);
            farewell::begin(&mut self.cx.txn, other, block);
            whereabouts::unfollowed(&mut self.cx.txn, block);
            self.announce()?;
            self.consider_parting();
        }
        self.reach(other)
    }

    /// Ends our farewell to `agent`, if what they have disclosed on `link` shows that it arrived.
    pub(super) fn check_farewell(&mut self, link: LinkId, agent: AgentId) -> Stored<()> {
        if let Some((chain, unfollow)) = farewell::pending(&self.cx.txn, agent)?
            && self.engine.sync.has_disclosed(&self.cx.txn, link, chain, unfollow)?
        {
            farewell::end(&mut self.cx.txn, agent);
            self.reviews.insert(Review { peer: Some(agent), topic: Some(chain.topic) });
        }
        Ok(())
    }

    pub(super) fn own_code(
        &self,
        token: Option<Token>,
        expires: Timestamp,
        local: Vec<Address>,
    ) -> Stored<Code> {
        let (name, addresses) =
            (profile::get(&self.cx.txn, self.cx.me)?.name, self.own_addresses(&local)?);
        Ok(Code {
            agent: self.cx.me,
            device: self.engine.device,
            token,
            expires,
            name,
            addresses,
            group: None,
        })
    }
}

/// The invite that `token` admits `agent` by, or why there is none. It admits nobody twice.
fn check(
    txn: &Txn<'_>,
    token: Option<Token>,
    agent: AgentId,
    now: Timestamp,
) -> Stored<Result<InviteId, Lapse>> {
    let invite = token.map(|token| ledger::get(txn, None, token.invite())).transpose()?.flatten();
    let Some(invite) = invite else { return Ok(Err(Lapse::Unknown)) };
    let spent_on_them = invite.was_used_by(txn, agent)?.then_some(Lapse::UsedUp);
    Ok(invite.lapse(txn, now)?.or(spent_on_them).map_or(Ok(invite.id), Err))
}
