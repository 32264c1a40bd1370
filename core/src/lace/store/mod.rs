//! The engine's view of storage: an ordered map of bytes, changed in atomic batches.
//!
//! The engine only reads a [`Store`]. What it wants written comes back as a [`Batch`], which the
//! driver makes durable before it acts on anything else that the engine asked for.

mod memory;
mod overlay;
mod packed;
pub(crate) mod rows;
mod table;
mod tag;
mod txn;

use std::collections::BTreeMap;

pub use bytes::Bytes;

pub use self::memory::MemoryStore;
#[doc(hidden)]
pub use self::overlay::Buffered;
pub(crate) use self::packed::{Order, PackedIndex};
pub(crate) use self::table::Table;
pub(crate) use self::tag::{OnRebuild, Tag};
pub(crate) use self::txn::Txn;
pub use crate::format::error::{Damage, StoreError};

/// The version of the store, which covers the layout of the tables and which kinds of block are
/// understood. A store with a lower version has to be [upgraded](crate::upgrade), and one with a
/// higher version must not be opened.
pub const FORMAT_VERSION: u32 = 2;

/// Whether an entry belongs in a backup. The device's id does not, so that a restored store never
/// continues the old device's chains. Nor does the record of which key that device had.
#[doc(hidden)]
pub fn is_portable(key: &[u8]) -> bool {
    key.first().is_some_and(|&tag| tag != Tag::Device as u8 && tag != Tag::OwnKey as u8)
}

pub(crate) type StoreResult<T> = Result<T, StoreError>;

/// Keys and their values, in the order of the keys.
pub type Entries<'a> = Box<dyn Iterator<Item = Result<(Bytes, Bytes), StoreError>> + 'a>;

/// An ordered key-value store. No key is empty.
pub trait Store {
    /// The value under `key`.
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError>;

    /// The entries from `start` on, in order. The caller stops reading when it has enough.
    fn range_from(&self, start: &[u8]) -> Entries<'_>;

    /// Makes all of `batch` visible, or none of it. A crash may lose the latest batches, but never
    /// keeps a batch while losing an earlier one.
    fn apply(&mut self, batch: Batch) -> Result<(), StoreError>;

    /// Returns once every batch applied so far would survive a loss of power.
    fn flush(&mut self) -> Result<(), StoreError>;
}

/// Writes that take effect together: each key with its new value, or `None` to remove it.
pub type Batch = BTreeMap<Vec<u8>, Option<Vec<u8>>>;
