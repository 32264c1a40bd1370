//! The engine's view of storage: an ordered map of bytes, changed in atomic batches.
//!
//! The engine only reads a [`Store`]. What it wants written comes back as a [`Batch`], which the
//! driver makes durable before it acts on anything else that the engine asked for.

mod memory;
mod overlay;
mod packed;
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
pub(crate) use self::tag::{Tag, Upkeep};
pub(crate) use self::txn::Txn;

/// The layout of the tables. A store that is marked with a higher one must not be opened.
pub const FORMAT_VERSION: u32 = 1;

/// A failure to read or write the store.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    /// The disk, or the database on it, failed.
    #[error("the store could not be read or written: {0}")]
    Backend(Box<dyn std::error::Error + Send + Sync>),
    /// The disk has no room for what was to be written.
    #[error("the disk is full, so nothing can be saved; free some space and try again")]
    Full,
    /// Another identity wrote it.
    #[error("the store belongs to another identity than the key file")]
    Foreign,
    /// The store holds something that the engine did not write.
    #[error("the store is damaged: {0}")]
    Damaged(String),
}

impl StoreError {
    /// A word for this kind of failure that programs can rely on.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Backend(_) => "store",
            Self::Full => "disk-full",
            Self::Foreign => "damaged-key",
            Self::Damaged(_) => "damaged-profile",
        }
    }
}

/// Whether an entry belongs in a backup. The device's id does not, so that a store which is put
/// back never continues a chain.
#[doc(hidden)]
pub fn is_portable(key: &[u8]) -> bool {
    key.first().is_some_and(|&tag| tag != Tag::Device as u8)
}

pub(crate) type Stored<T> = Result<T, StoreError>;

/// Keys and their values, in the order of the keys.
pub type Entries<'a> = Box<dyn Iterator<Item = Result<(Bytes, Bytes), StoreError>> + 'a>;

/// An ordered key-value store. No key is empty.
pub trait Store {
    /// The value under `key`.
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, StoreError>;

    /// The entries from `start` on, in order. The caller stops reading when it has enough.
    fn range_from(&self, start: &[u8]) -> Entries<'_>;

    /// Makes all of `batch` visible, or none of it. After a crash, the batches that remain are
    /// the earliest ones.
    fn apply(&mut self, batch: Batch) -> Result<(), StoreError>;

    /// Returns once every batch applied so far would survive a loss of power.
    fn flush(&mut self) -> Result<(), StoreError>;
}

/// Writes that take effect together: each key with its new value, or `None` to remove it.
pub type Batch = BTreeMap<Vec<u8>, Option<Vec<u8>>>;
