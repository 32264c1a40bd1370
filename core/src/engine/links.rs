//! The life of a link, from its opening to its last frame.

use std::net::SocketAddr;

use super::Action;
use super::step::Step;
use crate::block::Block;
use crate::id::{AgentId, DeviceId};
use crate::link::{Greeting, Link, LinkId, last_seen};
use crate::social::follow;
use crate::store::Stored;
use crate::sync::{Origin, PageSummary};
use crate::time::Timestamp;
use crate::wire::{Channel, Frame, Hello, PathFrame};
use crate::{Address, devices, limits};

impl Step<'_> {
    /// Notes that everyone with a sound link was there at `time`.
    pub(super) fn note_who_is_linked(&mut self, time: Timestamp) -> Stored<()> {
        for (link, agent) in self.engine.links.sound().collect::<Vec<_>>() {
            self.note_seen((agent, self.engine.links.get(link).and_then(Link::device)), time)?;
        }
        Ok(())
    }

    pub(super) fn note_seen(
        &mut self,
        (agent, device): (AgentId, Option<DeviceId>),
        time: Timestamp,
    ) -> Stored<()> {
        if let Some(device) = device.filter(|_| agent == self.cx.me) {
            devices::note_seen(&mut self.cx.txn, device, time);
        }
        if follow::has_ever_followed(&self.cx.txn, self.cx.me, agent)? {
            last_seen::note(&mut self.cx.txn, agent, time);
            self.engine.roll_call.get_or_insert(self.cx.after(last_seen::BETWEEN_NOTES));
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
            Frame::Hello(hello) => self.greeted((link, agent, address), hello),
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
            Frame::Path(frame) => self.path_frame((link, agent, address), frame),
            Frame::File(frame) => self.file_frame(link, agent, frame),
            Frame::Referrals(askers) => self.referred(agent, askers),
            Frame::Notes(notes) if agent == self.cx.me => self.merge_notes(&notes),
            Frame::Notes(_) => Ok(()),
            Frame::Keepsake(frame) => self.keepsake_frame(link, agent, frame),
            Frame::Page(id, parcels) => {
                let page = PageSummary::of(&parcels);
                self.take(Origin::Fetched(link), parcels)?;
                // Whom to ask for the next page depends on how this one was.
                self.spread()?;
                self.engine.sync.on_page(&mut self.cx, link, id, page)
            }
        }
    }

    fn greeted(
        &mut self,
        (link, agent, address): (LinkId, AgentId, SocketAddr),
        hello: Hello,
    ) -> Stored<()> {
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
                    self.locate(agent, &[Address::Ip(address)])?;
                    self.found_linked(agent);
                    self.note_seen((agent, Some(hello.device)), self.cx.now.wall)?;
                    self.cx.changes.people = true;
                }
                self.tell_path(link, PathFrame::Seen(address));
                if agent == self.cx.me {
                    self.greet_device(link)?;
                }
                self.show_keepsake(link, agent)?;
                self.knock(link, agent)?;
                self.apply_to(link, agent, true)?;
                self.greet_fellow(link, agent)?;
                if follow::are_friends(&self.cx.txn, self.cx.me, agent)? {
                    self.compare_addresses(link, false);
                    self.consider_referrals(agent);
                    self.engine.outbox.look_again(&self.cx, &self.engine.links)?;
                }
                self.engine.shelf.deliver(&mut self.cx, link, agent)?;
                self.resume_files()?;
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
        let Some((ended, lasted)) = self.engine.links.remove(self.cx.now.uptime, link) else {
            return Ok(());
        };
        let agent = ended.agent;
        if ended.is_sound() {
            self.note_seen((agent, ended.device()), self.cx.now.wall)?;
        }
        self.engine.meetings.forget(self.cx.now.uptime, link);
        if self.engine.links.established_with(agent).is_none() {
            self.retract_introductions(agent);
        }
        self.engine.situation.forget(link);
        self.ask_for_test()?;
        if !self.is_stranger(agent)? {
            self.engine.dialer.lost(&mut self.cx, agent, lasted);
            self.cx.changes.people = true;
        }
        self.stir_groups_with(agent)?;
        self.engine.accords.retain(|(_, known), _| *known != link);
        self.engine.shelf.forget(link);
        self.engine.keepsakes.forget(link);
        self.engine.outbox.link_lost(&self.cx, link);
        self.engine.waiting.forget(link);
        if self.engine.transfers.forget(link) {
            self.review_files();
        }
        self.engine.sync.leave(&mut self.cx, link)
    }

    pub(super) fn stir_groups_with(&mut self, agent: AgentId) -> Stored<()> {
        for (space, size) in self.groups_with(agent)? {
            self.engine.rings.stir(&self.cx, space, size, Some(agent));
        }
        Ok(())
    }

    pub(super) fn is_followed(&self, agent: AgentId) -> Stored<bool> {
        Ok(agent != self.cx.me && follow::follows(&self.cx.txn, self.cx.me, agent)?)
    }

    pub(super) fn is_stranger(&self, agent: AgentId) -> Stored<bool> {
        Ok(!follow::has_ever_followed(&self.cx.txn, self.cx.me, agent)?
            && self.groups_with(agent)?.is_empty()
            && !self.callees()?.contains(&agent))
    }
}
