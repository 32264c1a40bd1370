//! Keeping friends' keepsakes, and leaving ours with them.
//!
//! A keepsake is replaced only by a device that has read it. So one that has just been restored, or
//! has been off for a month, never wipes out what the others have noted.

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;

use super::step::Step;
use crate::id::AgentId;
use crate::limits;
use crate::link::LinkId;
use crate::notes::keepsake;
use crate::social::follow;
use crate::store::Stored;
use crate::time::Uptime;
use crate::wire::{Channel, Digest, Frame, KeepsakeFrame};

/// How long further changes may join one.
const SOON: Duration = Duration::from_millis(200);
/// The same for read marks, when no other device is waiting for them. Friends then cannot tell from
/// a new keepsake when we read.
const AT_LEISURE: Duration = Duration::from_secs(2 * 60);
/// The most that new keepsakes take of the line, over time.
const BYTES_A_SECOND: f64 = 8192.0;

#[derive(Default)]
pub(super) struct Keepsakes {
    /// Ours, until a note changes. One that lacks only read marks serves until it `expires`.
    own: Option<(Digest, Bytes)>,
    expires: Option<Uptime>,
    keepers: BTreeMap<LinkId, Keeper>,
    due: Option<Uptime>,
    not_before: Uptime,
}

struct Keeper {
    holds: Option<Digest>,
    /// Whether every note in that is known here.
    is_read: bool,
}

impl Keepsakes {
    pub(super) fn deadline(&self) -> Option<Uptime> {
        self.due.into_iter().chain(self.expires).min()
    }

    pub(super) fn forget(&mut self, link: LinkId) {
        self.keepers.remove(&link);
    }
}

impl Step<'_> {
    /// Tells `agent`, if we follow them, which keepsake of theirs we hold.
    pub(super) fn show_keepsake(&mut self, link: LinkId, agent: AgentId) -> Stored<()> {
        if self.is_followed(agent)? {
            let digest = keepsake::kept_digest(&self.cx.txn, agent)?;
            self.tell_keepsake(link, KeepsakeFrame::Holds(digest));
        }
        Ok(())
    }

    pub(super) fn keepsake_frame(
        &mut self,
        link: LinkId,
        peer: AgentId,
        frame: KeepsakeFrame,
    ) -> Stored<()> {
        match frame {
            KeepsakeFrame::Holds(holds) => {
                let (own, keepers) = (self.own_keepsake()?.0, &mut self.engine.keepsakes.keepers);
                let is_read = holds.is_none_or(|digest| digest == own)
                    || keepers.values().any(|other| other.is_read && other.holds == holds);
                keepers.insert(link, Keeper { holds, is_read });
                match is_read {
                    true => self.renew_keepsake(),
                    false => self.tell_keepsake(link, KeepsakeFrame::Asks),
                }
            }
            KeepsakeFrame::Here(sealed) => {
                let holds = Some(keepsake::digest(&sealed));
                self.engine.keepsakes.keepers.insert(link, Keeper { holds, is_read: true });
                self.merge_notes(&keepsake::open(&self.cx.identity, &sealed).unwrap_or_default())?;
                self.renew_keepsake();
            }
            KeepsakeFrame::Asks => {
                if let Some(sealed) = keepsake::kept(&self.cx.txn, peer)? {
                    self.tell_keepsake(link, KeepsakeFrame::Here(sealed));
                }
            }
            KeepsakeFrame::Keep { over, sealed } => {
                if sealed.len() > limits::KEEPSAKE_BYTES || !self.is_followed(peer)? {
                    return Ok(());
                }
                if over != keepsake::kept_digest(&self.cx.txn, peer)? {
                    return self.show_keepsake(link, peer);
                }
                keepsake::keep(&mut self.cx.txn, peer, &sealed);
                let others =
                    self.engine.links.established().filter(|it| it.1 == peer && it.0 != link);
                for (other, _) in others.collect::<Vec<_>>() {
                    self.show_keepsake(other, peer)?;
                }
            }
        }
        Ok(())
    }

    /// A note has changed.
    pub(super) fn outdate_keepsake(&mut self, is_urgent: bool) {
        let keepsakes = &mut self.engine.keepsakes;
        if is_urgent {
            (keepsakes.own, keepsakes.expires) = (None, None);
            self.renew_keepsake();
        } else {
            keepsakes.expires.get_or_insert(self.cx.after(AT_LEISURE));
        }
    }

    /// Some friend may hold another keepsake than ours.
    pub(super) fn renew_keepsake(&mut self) {
        let keepsakes = &mut self.engine.keepsakes;
        let at = self.cx.after(SOON).max(keepsakes.not_before);
        if !keepsakes.keepers.is_empty() {
            keepsakes.due = Some(keepsakes.due.map_or(at, |due| due.min(at)));
        }
    }

    /// Hands ours to each friend who holds an older one, if it is time to.
    pub(super) fn leave_keepsakes(&mut self) -> Stored<()> {
        if self.engine.keepsakes.expires.is_some_and(|at| at <= self.cx.now.uptime) {
            self.outdate_keepsake(true);
        }
        if self.engine.keepsakes.due.take_if(|due| *due <= self.cx.now.uptime).is_none() {
            return Ok(());
        }
        let ((digest, sealed), mut bytes) = (self.own_keepsake()?, 0);
        for (link, peer) in self.engine.links.established().collect::<Vec<_>>() {
            if let Some(keeper) = self.engine.keepsakes.keepers.get_mut(&link)
                && keeper.is_read
                && keeper.holds != Some(digest)
                && follow::are_friends(&self.cx.txn, self.cx.me, peer)?
            {
                let over = keeper.holds.replace(digest);
                self.tell_keepsake(link, KeepsakeFrame::Keep { over, sealed: sealed.clone() });
                bytes += sealed.len();
            }
        }
        let pause = Duration::from_secs_f64(bytes as f64 / BYTES_A_SECOND);
        self.engine.keepsakes.not_before = self.cx.after(pause);
        Ok(())
    }

    fn own_keepsake(&mut self) -> Stored<(Digest, Bytes)> {
        if let Some(own) = &self.engine.keepsakes.own {
            return Ok(own.clone());
        }
        let sealed = keepsake::seal(&self.cx.txn, &self.cx.identity)?;
        Ok(self.engine.keepsakes.own.insert((keepsake::digest(&sealed), sealed)).clone())
    }

    fn tell_keepsake(&mut self, link: LinkId, frame: KeepsakeFrame) {
        self.cx.send(link, Channel::Control, Frame::Keepsake(frame));
    }
}
