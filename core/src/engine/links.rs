//! Telling each feature that a link has begun or ended.

use std::net::SocketAddr;

use super::Engine;
use crate::format::address::Address;
use crate::format::changes::Subject;
use crate::format::id::{AgentId, DeviceId};
use crate::format::io::LinkId;
use crate::format::succession::Succession;
use crate::format::wire::{Frame, Hello, PathFrame};
use crate::lace::store::StoreResult;
use crate::peers::links::{Ended, Greeting, Sender};
use crate::peers::recovery::{self, snapshots};
use crate::peers::{
    dialling, friendship, joining, late_deletes, lock_outs, marks, readers, relations,
};
use crate::state::audience::Audiences;
use crate::state::social::{contact_settings, follow};
use crate::state::{Context, devices, lock_out};

impl Engine {
    /// Accepts a new connection. If there are too many links with this peer, or with strangers as a
    /// whole, the oldest of them is closed. Someone who is blocked is handed any deletes that we owe
    /// them, and hears nothing else.
    pub(super) fn connected(
        &mut self,
        cx: &mut Context<'_>,
        link: LinkId,
        (agent, succession): (AgentId, Option<Box<Succession>>),
        address: SocketAddr,
    ) -> StoreResult<()> {
        let is_blocked = contact_settings::is_blocked(&cx.txn, agent)?;
        if is_blocked && !late_deletes::are_owed_to(cx, agent)? {
            self.links.close(cx, link);
            return Ok(());
        } else if !lock_out::is_current(&cx.txn, agent, succession.as_deref())? {
            return self.lock_outs.turn_away(cx, link, agent);
        } else if !is_blocked {
            lock_outs::tell(cx, link, [cx.me])?;
        }
        if let Some(oldest) = relations::link_to_evict(cx, &self.links, agent)? {
            self.links.close(cx, oldest);
        }
        let is_ours = self.dialling.dialer.is_dialling(cx.now.uptime, agent);
        self.links.open(cx, link, (agent, succession), address, (is_ours, is_blocked));
        late_deletes::offer(cx, link, agent)
    }

    pub(super) fn greeted(
        &mut self,
        cx: &mut Context<'_>,
        from: Sender,
        hello: Hello,
    ) -> StoreResult<()> {
        match self.links.greet(cx.now.uptime, from.link, hello) {
            Greeting::Redundant => self.links.close(cx, from.link),
            Greeting::NewDevice => {
                self.replication.sync.change_device(from.link, hello.device);
                cx.changes.note(Subject::Network);
            }
            Greeting::Established { replaces } => {
                let is_stranger = relations::is_stranger(cx, from.agent)?;
                if let Some(replaced) = replaces {
                    self.links.close(cx, replaced);
                    self.route_effects(cx)?;
                }
                if let Some(link) = self.links.get(from.link).filter(|_| !is_stranger) {
                    lock_outs::greet(cx, from.link, link)?;
                    self.own_keys.told_root(cx, from.agent);
                    self.route_effects(cx)?;
                }
                if self.links.get(from.link).is_some() && self.is_working(cx) {
                    self.link_established(cx, from, hello.device)?;
                }
            }
        }
        Ok(())
    }

    fn link_established(
        &mut self,
        cx: &mut Context<'_>,
        from: Sender,
        device: DeviceId,
    ) -> StoreResult<()> {
        let Sender { link, agent, address } = from;
        tracing::info!(link = link.0, ?agent, ?device, "a link is established");
        let Self { links, dialling, gossip, .. } = self;
        let is_stranger = relations::is_stranger(cx, agent)?;
        if !is_stranger {
            dialling::note_addresses(cx, agent, &[Address::Ip(address)])?;
            dialling.found_linked(cx, agent);
            self.presence.note(cx, (agent, Some(device)), cx.now.wall)?;
        }
        cx.changes.note(Subject::Presence);
        cx.tell(link, Frame::Path(PathFrame::Seen(address)));
        if agent == cx.me {
            match device == cx.device {
                true => devices::copy_sighted(cx)?,
                false => devices::sighted(cx, device, cx.now.wall)?,
            }
            recovery::greet_device(cx, link)?;
        }
        snapshots::show(cx, link, agent)?;
        friendship::knock(cx, link, agent)?;
        readers::greet(cx, link, agent)?;
        self.dispatcher.greet(cx, links, from)?;
        joining::ask_to_join(cx, dialling, link, agent, true)?;
        self.member_sync.greet(cx, dialling, gossip, link, agent)?;
        if follow::are_friends(&cx.txn, cx.me, agent)? {
            gossip.compare(link, false);
            self.referrals.consider(cx, links, agent);
            self.mail.outbox.retry_all(cx, links)?;
        }
        self.mail.shelf.deliver(cx, link, agent)?;
        if !is_stranger || self.files.is_wanted_of(cx, agent)? {
            self.files.resume(cx, links)?;
        }
        marks::greet_directly(cx, self.ways(), from)?;
        let audience = Audiences::of(cx.me);
        self.replication.sync.join(cx, &audience, link, agent, device)
    }

    pub(super) fn link_ended(&mut self, cx: &mut Context<'_>, ended: &Ended) -> StoreResult<()> {
        if ended.link.is_established() {
            tracing::info!(link = ended.id.0, lasted = ?ended.lasted, "a link has ended");
            cx.changes.note(Subject::Presence);
        }
        if ended.link.is_sound() {
            self.presence.note(cx, (ended.link.agent, ended.link.device()), cx.now.wall)?;
        }
        self.dialling.link_ended(cx, &self.links, ended)?;
        self.paths.link_ended(cx, &self.links, ended.id)?;
        for space in self.member_sync.link_ended(ended.id) {
            marks::reroute(cx, self.ways(), space, ended.link.agent)?;
        }
        self.dispatcher.link_ended(cx, ended.id)?;
        self.lock_outs.link_ended(ended.id);
        self.mail.link_ended(cx, ended.id);
        self.snapshots.link_ended(ended.id);
        self.files.link_ended(cx, ended.id);
        self.replication.link_ended(cx, ended.id)
    }
}
