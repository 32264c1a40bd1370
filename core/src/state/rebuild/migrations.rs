//! Reading a store of an earlier version as if it had the current layout.
//!
//! An upgrade rebuilds every table that the blocks determine, so those need no migration.
//! Migrations are only for tables that are copied. One whose keys they change can only be scanned.

use super::reading::readable;
use crate::format::body::private::LockOuts;
use crate::format::error::StoreError;
use crate::format::succession::WorkingKey;
use crate::format::{codec, v1};
use crate::lace::store::{Batch, Bytes, Entries, FORMAT_VERSION, Store, StoreResult, Tag, Txn};
use crate::state::index;

/// Converts a key and its value to the next version's layout, or returns `None` if they are
/// damaged. It may lengthen a key, but must keep the keys in their order.
type Migration = fn(Tag, (Bytes, Bytes)) -> Option<(Bytes, Bytes)>;

/// The migrations in order, starting with the one from version 1 to version 2.
const MIGRATIONS: [Migration; FORMAT_VERSION as usize - 1] = [from_version_1];

/// In version 2, address blocks and envelopes say which format they were signed in, and envelopes
/// come in series. Our own are sealed again, from the blocks. A key says whether it is shared
/// with newcomers, has terms unless it is in format 1, and names its signer and the lock-outs that it
/// allows for.
fn from_version_1(tag: Tag, (key, value): (Bytes, Bytes)) -> Option<(Bytes, Bytes)> {
    Some(match tag {
        Tag::AddressBlocks => (key, codec::encode(&v1::address_blocks(&value)?).into()),
        Tag::Outbox => (key, codec::encode(&v1::outbox_entry(&value)?).into()),
        Tag::Keys => {
            let signer = WorkingKey::of(codec::decode(&value)?, None);
            let rest = codec::encode(&(false, None::<[u8; 32]>, signer, LockOuts::new()));
            (key, [&value[..], &rest].concat().into())
        }
        Tag::ShelfEnvelopes => {
            let envelope = v1::envelope(&value)?;
            let key = [&key[..], &envelope.label.serial.to_be_bytes()].concat();
            (key.into(), codec::encode(&envelope).into())
        }
        _ => (key, value),
    })
}

/// A read-only view of a store of any known version, which migrates each value as it is read.
pub(super) struct Migrated<'a> {
    store: &'a dyn Store,
    migrations: &'static [Migration],
}

impl<'a> Migrated<'a> {
    pub(super) fn new(store: &'a dyn Store, version: u32) -> StoreResult<Self> {
        let migrations = version.checked_sub(1).and_then(|done| MIGRATIONS.get(done as usize..));
        Ok(Self { store, migrations: migrations.ok_or(StoreError::Version(version))? })
    }

    pub(super) fn is_of_this_version(&self) -> bool {
        self.migrations.is_empty()
    }

    /// The last row of the index of arrivals, if that can be read.
    pub(super) fn last_arrival(&self) -> Option<[u64; 2]> {
        if self.migrations.len() < MIGRATIONS.len() {
            return index::last_row(&Txn::new(self)).ok()?;
        }
        // Version 1 had a separate index for chats. In both, a node is two bytes and then whole rows.
        let nodes = [Tag::ByArrival, Tag::ChatArrivalsV1].map(|tag| readable(self.store, tag));
        let last_of = |(_, node): (_, Bytes)| {
            let (rows, _) = node.get(2..)?.as_chunks::<8>().0.as_chunks::<2>();
            rows.iter().map(|row| row.map(u64::from_be_bytes)).max()
        };
        nodes.into_iter().flatten().flatten().filter_map(last_of).max()
    }

    fn migrate(&self, entry: (Bytes, Bytes)) -> StoreResult<(Bytes, Bytes)> {
        let Some(tag) = Tag::of(&entry.0) else { return Ok(entry) };
        let migrated = self.migrations.iter().try_fold(entry, |entry, migrate| migrate(tag, entry));
        migrated.ok_or_else(|| tag.damaged())
    }
}

impl Store for Migrated<'_> {
    fn get(&self, key: &[u8]) -> StoreResult<Option<Bytes>> {
        match self.store.get(key)? {
            Some(value) if !self.is_of_this_version() => {
                Ok(Some(self.migrate((Bytes::copy_from_slice(key), value))?.1))
            }
            value => Ok(value),
        }
    }

    fn range_from(&self, start: &[u8]) -> Entries<'_> {
        Box::new(self.store.range_from(start).map(|entry| self.migrate(entry?)))
    }

    fn apply(&mut self, _: Batch) -> StoreResult<()> {
        Err(StoreError::Backend("a store that is being rebuilt cannot be written".into()))
    }

    fn flush(&mut self) -> StoreResult<()> {
        Ok(())
    }
}
