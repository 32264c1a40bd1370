//! A profile folder on disk, and the files that carry its contents elsewhere: bundles and backups.
//!
//! It is a part of the `cordial` program, which names its exact version. Its API may change in any.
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
mod sealed;
mod sheets;
mod sled_store;
mod snapshot;
mod witness;

pub use crate::check::Inspection;
pub use crate::error::{BUSY, Error, in_words};
pub use crate::file::{
    create_private_dir, private as private_file, unfinished as unfinished_file,
    write as replace_file,
};
pub use crate::files::{Files, NewFile};
pub use crate::folder::Folder;
pub use crate::key::{KeyFile, Passphrase};
pub use crate::room::is_full;
pub use crate::sealed::{Opener, Sealer};
pub use crate::sheets::Sheets;
pub use crate::sled_store::SledStore;
pub use crate::snapshot::Snapshot;
