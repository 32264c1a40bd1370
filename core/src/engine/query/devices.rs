//! Reading the list of one's own computers.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::Query;
use crate::format::error::{Error, StoreError, Thing};
use crate::format::id::DeviceId;
use crate::format::succession::Succession;
use crate::format::view::{Custody, Device, DialOutcome, OwnLockOuts};
use crate::state::contacts::address_blocks;
use crate::state::lock_out::{self, own};
use crate::state::social::profile;
use crate::state::{devices, notes};

impl Query<'_> {
    /// This computer, and then one's others, the most recently seen first.
    pub fn devices(&self) -> Result<Vec<Device>, StoreError> {
        let (here, now, mut list) = (self.engine.device, self.now.wall, Vec::new());
        let mut devices = devices::all(&self.txn, self.me)?;
        devices.insert(here, now);
        let (tried, located) =
            (self.engine.dialling.dialer.failure(self.me), address_blocks::of(&self.txn, self.me)?);
        let has_locked_out = self.engine.identity.succession().is_some();
        for (device, seen) in devices {
            let is_located = located.iter().any(|block| block.edition.device == device);
            let theirs = located.iter().filter(|block| block.edition.device == device);
            let mut addresses = theirs.flat_map(|block| &block.addresses);
            let incompatible =
                addresses.any(|at| tried.contains(&(at.clone(), DialOutcome::Incompatible)));
            let connected = self.engine.links.with(self.me).any(|it| it.1.device() == Some(device));
            list.push(Device {
                device,
                name: devices::name(&self.txn, device)?,
                this: device == here,
                connected,
                incompatible: incompatible && !connected && device != here,
                locked_out: has_locked_out && device != here && !connected && !is_located,
                last_seen: if connected { now } else { seen.min(now) },
            });
        }
        list.sort_by_key(|device| Reverse((device.this, device.last_seen)));
        Ok(list)
    }

    /// How things stand with one's own key, and with the computers that have it.
    pub fn custody(&self) -> Result<Custody, StoreError> {
        let (txn, identity) = (&self.txn, &self.engine.identity);
        let locked_out = own::is_locked_out(txn, self.me, identity.generation())?;
        let mut unheard = Vec::new();
        if identity.succession().is_some() && !locked_out {
            for agent in own::unheard(txn, self.me, identity.generation())? {
                unheard.push(profile::party(txn, self.me, agent)?);
            }
            unheard.sort_by_cached_key(|party| party.label.to_lowercase());
        }
        Ok(Custody {
            has_phrase: identity.seed().is_some(),
            locked_out,
            last_lock_out: lock_out::latest(txn, self.me)?.map(|heard| heard.at),
            unheard,
            sightings: devices::sightings(txn)?,
        })
    }

    /// Whether the person has typed their recovery phrase on any computer, so that this one should erase
    /// its seed.
    pub fn is_phrase_confirmed(&self) -> Result<bool, StoreError> {
        notes::PHRASE_CONFIRMED.get(&self.txn, &())
    }

    /// What this store knows of one's own lock-outs, for [`Identity::lock_out`](crate::Identity::lock_out)
    /// and [`Identity::under`](crate::Identity::under).
    pub fn own_lock_outs(&self) -> Result<OwnLockOuts, StoreError> {
        let (latest, key) =
            (lock_out::latest(&self.txn, self.me)?.map(|it| it.succession), own::key(&self.txn)?);
        let is_unaware =
            |it: &Succession| it.generation > key.generation && it.after < key.generation;
        Ok(OwnLockOuts {
            is_overtaken: key.is_made_here && latest.as_ref().is_some_and(is_unaware),
            latest,
        })
    }

    /// The device that a name, an id or the start of an id stands for.
    pub fn resolve_device(&self, given: &str) -> Result<DeviceId, Error> {
        let given = self.given(given);
        if let Ok(device) = given.text.parse()
            && notes::DEVICE_FORGOTTEN.get(&self.txn, &device)?
        {
            return Ok(device);
        }
        let has_the_id = |it: &DeviceId| {
            given.prefix.is_some() && it.to_string().starts_with(&given.text.to_lowercase())
        };
        let is_meant = |it: &Device| {
            it.name.as_ref().is_some_and(|name| given.is(name)) || has_the_id(&it.device)
        };
        // A computer can be sighted before it is listed.
        let sighted =
            devices::sightings(&self.txn)?.into_iter().map(|it| it.device).filter(has_the_id);
        let listed = self.devices()?.into_iter().filter(is_meant).map(|it| it.device);
        given.only(listed.chain(sighted).collect::<BTreeSet<_>>(), Thing::Computer)
    }
}
