//! A profile folder on disk, and the files that carry its contents elsewhere: bundles and backups.
//!
//! | path | what |
//! |---|---|
//! | `key` | the seed of the identity, perhaps under a passphrase |
//! | `format` | the version of the store's layout |
//! | `store/` | sled's files, and the count of its flushes |
//! | `files/` | attachments and pictures |
//! | `search/` | the sheets that searches scan |
//! | `listen` | the UDP address last used |
//! | `reserve` | room that is given up when the disk is full |
//! | `lock` | held by the one process that has the folder open |
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

pub mod backup;
pub mod bundle;

mod check;
mod error;
mod file;
mod files;
mod folder;
mod key;
mod log;
mod new_store;
mod portable;
mod privacy;
mod room;
mod sheets;
mod sled_store;
mod snapshot;
mod witness;

pub use crate::check::Inspection;
pub use crate::error::Error;
pub use crate::file::{create_private_dir, private as private_file, write as replace_file};
pub use crate::files::{Files, NewFile};
pub use crate::folder::Folder;
pub use crate::key::{KeyFile, Passphrase};
pub use crate::room::is_full;
pub use crate::sheets::Sheets;
pub use crate::sled_store::SledStore;
pub use crate::snapshot::Snapshot;
