//! Links between one person's own devices, and the notes that pass on them.
//!
//! All else is dissemination as between friends, since everyone follows themselves.

use std::time::Duration;

use super::step::Step;
use crate::id::DeviceId;
use crate::invite::Code;
use crate::link::{self, LinkId, whereabouts};
use crate::store::Stored;
use crate::sync::Review;
use crate::time::Timestamp;
use crate::wire::{Channel, Frame, Note};
use crate::{Address, Error, devices, notes};

/// How long after the last sign of it a device is taken to be waiting for read marks.
const IN_USE: Duration = Duration::from_secs(14 * 24 * 60 * 60);

impl Step<'_> {
    /// Accepts a code that another device of ours has made.
    pub(super) fn accept_device(&mut self, code: &Code) -> Stored<()> {
        notes::DEVICE_FORGOTTEN.set(&mut self.cx, &code.device, &false)?;
        self.engine.dialer.try_now(self.cx.now.uptime, code.agent);
        link::remember(&mut self.cx.txn, code.agent, &code.addresses)
    }

    pub(super) fn forget_device(&mut self, device: DeviceId) -> Result<(), Error> {
        if device == self.engine.device {
            return Err(Error::Invalid("that is this computer".into()));
        } else if self.engine.links.with(self.cx.me).any(|(_, link)| link.device() == Some(device))
        {
            let why = "that computer is online now; quit Cordial there first";
            return Err(Error::NotAllowed(why.into()));
        }
        Ok(notes::DEVICE_FORGOTTEN.set(&mut self.cx, &device, &true)?)
    }

    /// Where those of our other devices may be that have no link in order.
    pub(super) fn missing_devices(&self) -> Stored<Vec<Address>> {
        let (txn, me) = (&self.cx.txn, self.cx.me);
        let links = || self.engine.links.with(me).map(|it| it.1).filter(|link| link.is_in_order());
        let mut taken: Vec<_> = links().map(|link| Address::Ip(link.address)).collect();
        let mut wanted = self.engine.dialer.addresses(txn, me)?;
        for block in whereabouts::of(txn, me)? {
            let device = block.edition.device;
            if device == self.engine.device || links().any(|link| link.device() == Some(device)) {
                taken.extend(block.location.addresses);
            } else if !notes::DEVICE_FORGOTTEN.get(txn, &device)? {
                wanted.extend(block.location.addresses);
            }
        }
        let mut missing = Vec::new();
        for address in wanted {
            if !taken.contains(&address) && !missing.contains(&address) {
                missing.push(address);
            }
        }
        Ok(missing)
    }

    pub(super) fn greet_device(&mut self, link: LinkId) -> Stored<()> {
        // From here on, address blocks say where each device is.
        link::forget_addresses(&mut self.cx.txn, self.cx.me);
        let all: Vec<_> = notes::all(&self.cx.txn).collect::<Stored<_>>()?;
        self.send_notes(link, &all);
        Ok(())
    }

    pub(super) fn merge_notes(&mut self, notes: &[Note]) -> Stored<()> {
        let merged = notes::merge(&mut self.cx, notes)?;
        // The keepsake that these came from is about to be replaced by ours, which must have them.
        if !self.cx.noted.is_empty() {
            self.outdate_keepsake(true);
        }
        for agent in merged.to_dial {
            self.engine.dialer.try_now(self.cx.now.uptime, agent);
        }
        let reviews = merged.to_review.into_iter().map(|it| Review { peer: Some(it), topic: None });
        self.reviews.extend(reviews);
        // Whoever forgot this device took it for gone.
        notes::DEVICE_FORGOTTEN.set(&mut self.cx, &self.engine.device, &false)
    }

    /// Passes on the notes that have changed in this step.
    pub(super) fn share_notes(&mut self) -> Stored<()> {
        let (noted, me) = (std::mem::take(&mut self.cx.noted), self.cx.me);
        if noted.is_empty() {
            return Ok(());
        }
        let own = self.engine.links.established().filter(|(_, agent)| *agent == me);
        let own: Vec<_> = own.map(|(link, _)| link).collect();
        own.iter().for_each(|link| self.send_notes(*link, &noted));
        let is_waiting = |(device, seen): (DeviceId, Timestamp)| {
            device != self.engine.device
                && self.cx.now.wall.since(seen) < IN_USE
                && self.engine.links.with(me).all(|(_, link)| link.device() != Some(device))
        };
        let is_urgent = !noted.iter().all(Note::is_read_mark)
            || devices::all(&self.cx.txn, me)?.into_iter().any(is_waiting);
        self.outdate_keepsake(is_urgent);
        Ok(())
    }

    fn send_notes(&mut self, link: LinkId, notes: &[Note]) {
        for page in crate::wire::pages(notes.to_vec(), Note::size) {
            self.cx.send(link, Channel::Control, Frame::Notes(page));
        }
    }
}
