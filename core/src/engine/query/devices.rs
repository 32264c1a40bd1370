//! Reading the list of one's own computers.

use std::cmp::Reverse;

use super::Query;
use crate::format::error::{Error, StoreError, Thing};
use crate::format::id::DeviceId;
use crate::format::view::{Device, DialOutcome};
use crate::state::contacts::address_blocks;
use crate::state::{devices, notes};

impl Query<'_> {
    /// This computer, and then one's others, the most recently seen first.
    pub fn devices(&self) -> Result<Vec<Device>, StoreError> {
        let (here, now, mut list) = (self.engine.device, self.now.wall, Vec::new());
        let mut devices = devices::all(&self.txn, self.me)?;
        devices.insert(here, now);
        let (tried, located) =
            (self.engine.dialling.dialer.failure(self.me), address_blocks::of(&self.txn, self.me)?);
        for (device, seen) in devices {
            let theirs = located.iter().filter(|block| block.edition.device == device);
            let mut addresses = theirs.flat_map(|block| &block.addresses);
            let incompatible =
                addresses.any(|at| tried.contains(&(at.clone(), DialOutcome::Incompatible)));
            let connected = self.engine.links.with(self.me).any(|it| it.1.device() == Some(device));
            list.push(Device {
                device,
                name: Some(notes::DEVICE_NAME.get(&self.txn, &device)?).filter(|it| !it.is_empty()),
                this: device == here,
                connected,
                incompatible: incompatible && !connected && device != here,
                last_seen: if connected { now } else { seen.min(now) },
            });
        }
        list.sort_by_key(|device| Reverse((device.this, device.last_seen)));
        Ok(list)
    }

    /// The device that a name, an id or the start of an id stands for.
    pub fn resolve_device(&self, given: &str) -> Result<DeviceId, Error> {
        let given = self.given(given);
        if let Ok(device) = given.text.parse()
            && notes::DEVICE_FORGOTTEN.get(&self.txn, &device)?
        {
            return Ok(device);
        }
        let is_meant = |it: &Device| {
            it.name.as_ref().is_some_and(|name| given.is(name))
                || given.prefix.is_some()
                    && it.device.to_string().starts_with(&given.text.to_lowercase())
        };
        given
            .only(self.devices()?.into_iter().filter(is_meant).map(|it| it.device), Thing::Computer)
    }
}
