//! The life of a link, from the dial to the last frame.

use std::net::SocketAddr;

use super::Action;
use super::step::Step;
use crate::block::Block;
use crate::id::AgentId;
use crate::link::{self, Greeting, LinkId};
use crate::private::roster;
use crate::social::follow;
use crate::store::Stored;
use crate::sync::{Origin, PageSummary};
use crate::wire::{Channel, Frame, Hello};
use crate::{Address, limits};

impl Step<'_> {
    pub(super) fn dial_everyone(&mut self) -> Stored<()> {
        for agent in [follow::ever_followed_by(&self.cx.txn, self.cx.me)?, self.callees()?].concat()
        {
            self.engine.dialer.try_now(self.cx.now.uptime, agent);
        }
        for roster in roster::all(&self.cx.txn)? {
            self.engine.rings.stir(&self.cx, roster.space(), 0, None);
        }
        Ok(())
    }

    /// Makes sure that `agent`, who is no stranger, is linked or being dialled.
    pub(super) fn reach(&mut self, agent: AgentId) -> Stored<()> {
        self.engine.dialer.try_now(self.cx.now.uptime, agent);
        let seen: Vec<_> =
            self.engine.links.with(agent).map(|(_, link)| Address::Ip(link.address)).collect();
        link::remember(&mut self.cx.txn, agent, &seen)
    }

    pub(super) fn run_link_timers(&mut self) -> Stored<()> {
        let now = self.cx.now.uptime;
        while let Some(link) = self.engine.links.overdue(now) {
            self.close(link)?;
        }
        while let Some(agent) = self.engine.dialer.due(now) {
            match self.engine.links.established_with(agent) {
                _ if !self.is_dialled_anyway(agent)? => self.engine.dialer.give_up(agent),
                Some((link, _)) => self.apply_to(link, agent, false)?,
                None if self.engine.links.with(agent).next().is_some() => {}
                None => self.engine.dialer.dial(&mut self.cx, agent)?,
            }
        }
        while let Some(space) = self.engine.rings.due(now) {
            self.link_in(space)?;
        }
        Ok(())
    }

    pub(super) fn connected(
        &mut self,
        link: LinkId,
        agent: AgentId,
        address: SocketAddr,
    ) -> Stored<()> {
        let (rivals, room) = if self.is_stranger(agent)? {
            let mut strangers = Vec::new();
            for (id, link) in self.engine.links.all() {
                strangers.extend(self.is_stranger(link.agent)?.then_some(id));
            }
            (strangers, limits::STRANGER_LINKS)
        } else {
            (self.engine.links.with(agent).map(|(id, _)| id).collect(), limits::LINKS_PER_AGENT)
        };
        if rivals.len() >= room {
            self.close(rivals[0])?;
        }
        let is_ours = self.engine.dialer.is_dialling(self.cx.now.uptime, agent);
        self.engine.links.open(&mut self.cx, link, agent, address, is_ours);
        self.engine.links.say_hello(&mut self.cx, link, self.engine.device);
        Ok(())
    }

    pub(super) fn received(
        &mut self,
        link: LinkId,
        channel: Channel,
        frame: Frame<Block>,
    ) -> Stored<()> {
        let Some(from) = self.engine.links.get(link) else { return Ok(()) };
        let (agent, address, is_established) = (from.agent, from.address, from.is_established());
        let traffic = &mut self.engine.traffic;
        *match channel {
            Channel::Datagram => &mut traffic.blocks_by_datagram,
            _ => &mut traffic.blocks_by_stream,
        } += frame.parcels().len() as u64;

        match frame {
            Frame::Hello(hello) => self.greeted(link, agent, hello),
            _ if !is_established => Ok(()),
            Frame::Knock(knock) => self.knocked(link, agent, address, knock),
            Frame::Answer(answer) => self.answered(agent, answer),
            Frame::Disclosure(topics) => {
                self.note_disclosure(agent, &topics)?;
                self.engine.sync.on_disclosure(&mut self.cx, link, topics)?;
                self.check_farewell(link, agent)
            }
            Frame::Fetch(id, chain, wanted) => {
                self.engine.sync.on_fetch(&mut self.cx, link, id, chain, wanted)
            }
            Frame::Blocks(parcels) => self.take(Origin::Pushed(link), parcels),
            Frame::Group(space, frame) => self.group_frame((link, agent, address), space, frame),
            Frame::Editions { editions, asks } => {
                if asks {
                    self.compare_addresses(link, false);
                }
                self.compared(link, agent, &editions)
            }
            Frame::Addresses(blocks) => self.located(link, agent, blocks),
            Frame::Mail(mail) => self.mail(link, agent, mail),
            Frame::Page(id, parcels) => {
                let page = PageSummary::of(&parcels);
                self.take(Origin::Fetched(link), parcels)?;
                // Whom to ask for the next page depends on how this one was.
                self.spread()?;
                self.engine.sync.on_page(&mut self.cx, link, id, page)
            }
        }
    }

    fn greeted(&mut self, link: LinkId, agent: AgentId, hello: Hello) -> Stored<()> {
        match self.engine.links.greet(self.cx.now.uptime, link, hello) {
            Greeting::Redundant => self.close(link),
            Greeting::NewDevice => {
                self.engine.sync.change_device(link, hello.device);
                Ok(())
            }
            Greeting::Established { replaces } => {
                if let Some(replaced) = replaces {
                    self.close(replaced)?;
                }
                if !self.is_stranger(agent)? {
                    let address = self.engine.links.get(link).map(|link| Address::Ip(link.address));
                    link::remember(&mut self.cx.txn, agent, address.as_slice())?;
                    self.cx.changes.people = true;
                }
                self.knock(link, agent)?;
                self.apply_to(link, agent, true)?;
                self.greet_fellow(link, agent)?;
                if follow::are_friends(&self.cx.txn, self.cx.me, agent)? {
                    self.compare_addresses(link, false);
                    self.engine.outbox.look_again(&self.cx, &self.engine.links)?;
                }
                self.engine.shelf.deliver(&mut self.cx, link, agent)?;
                let audience = self.audience();
                self.engine.sync.join(&mut self.cx, &audience, link, agent, hello.device)
            }
        }
    }

    pub(super) fn close(&mut self, link: LinkId) -> Stored<()> {
        self.cx.actions.push(Action::Close { link });
        self.forget(link)
    }

    pub(super) fn forget(&mut self, link: LinkId) -> Stored<()> {
        let Some((agent, lasted)) = self.engine.links.remove(self.cx.now.uptime, link) else {
            return Ok(());
        };
        if !self.is_stranger(agent)? {
            self.engine.dialer.lost(&mut self.cx, agent, lasted);
            self.cx.changes.people = true;
        }
        self.stir_groups_with(agent)?;
        self.engine.accords.retain(|(_, known), _| *known != link);
        self.engine.shelf.forget(link);
        self.engine.outbox.link_lost(&self.cx, link);
        self.engine.waiting.forget(link);
        self.engine.sync.leave(&mut self.cx, link)
    }

    pub(super) fn stir_groups_with(&mut self, agent: AgentId) -> Stored<()> {
        for (space, size) in self.groups_with(agent)? {
            self.engine.rings.stir(&self.cx, space, size, Some(agent));
        }
        Ok(())
    }

    pub(super) fn is_followed_or_follows(&self, agent: AgentId) -> Stored<bool> {
        let (me, txn) = (self.cx.me, &self.cx.txn);
        Ok(agent != me && (follow::follows(txn, me, agent)? || follow::follows(txn, agent, me)?))
    }

    /// Whether we want a link with `agent` for another reason than a group that we are both in.
    pub(super) fn is_dialled_anyway(&self, agent: AgentId) -> Stored<bool> {
        Ok(self.is_followed_or_follows(agent)? || self.callees()?.contains(&agent))
    }

    pub(super) fn is_stranger(&self, agent: AgentId) -> Stored<bool> {
        Ok(!follow::has_ever_followed(&self.cx.txn, self.cx.me, agent)?
            && self.groups_with(agent)?.is_empty()
            && !self.callees()?.contains(&agent))
    }
}
