//! A profile folder on disk: the key file, the store on sled, and the lock over both.
//!
//! | path | what |
//! |---|---|
//! | `key` | the seed of the identity |
//! | `format` | the version of the store's layout |
//! | `store/` | sled's files |
//! | `files/` | attachments and pictures |
//! | `search/` | the sheets that searches scan |
//! | `listen` | the UDP address last used |
//! | `lock` | held by the one process that has the folder open |

mod error;
mod file;
mod files;
mod folder;
mod key;
mod sheets;
mod sled_store;

pub use crate::error::Error;
pub use crate::file::{create_private_dir, write as replace_file};
pub use crate::files::{Files, NewFile};
pub use crate::folder::Folder;
pub use crate::sheets::Sheets;
pub use crate::sled_store::SledStore;
