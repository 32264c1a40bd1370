//! Reading the list of one's own computers.

use std::cmp::Reverse;

use super::Query;
use crate::error::{self, Error};
use crate::id::DeviceId;
use crate::store::StoreError;
use crate::view::Device;
use crate::{devices, notes, social};

impl Query<'_> {
    /// This computer, and then one's others, the latest seen first.
    pub fn devices(&self) -> Result<Vec<Device>, StoreError> {
        let (here, now, mut list) = (self.engine.device, self.now.wall, Vec::new());
        let mut devices = devices::all(&self.txn, self.me)?;
        devices.insert(here, now);
        for (device, seen) in devices {
            let connected = self.engine.links.with(self.me).any(|it| it.1.device() == Some(device));
            list.push(Device {
                device,
                name: Some(notes::DEVICE_NAME.get(&self.txn, &device)?).filter(|it| !it.is_empty()),
                this: device == here,
                connected,
                last_seen: if connected { now } else { seen.min(now) },
            });
        }
        list.sort_by_key(|device| Reverse((device.this, device.last_seen)));
        Ok(list)
    }

    /// The device that a name, an id or the start of an id stands for.
    pub fn resolve_device(&self, given: &str) -> Result<DeviceId, Error> {
        let given = given.trim();
        if let Ok(device) = given.parse()
            && notes::DEVICE_FORGOTTEN.get(&self.txn, &device)?
        {
            return Ok(device);
        }
        let is_meant = |it: &Device| {
            it.name.as_ref().is_some_and(|name| social::is_name(name, given))
                || !given.is_empty() && it.device.to_string().starts_with(&given.to_lowercase())
        };
        error::only(
            self.devices()?.into_iter().filter(is_meant).map(|it| it.device),
            "computer",
            given,
        )
    }
}
