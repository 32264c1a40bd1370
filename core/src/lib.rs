//! Cordial's protocol, with no I/O: blocks, the blocklace, cordial dissemination and the social
//! rules of Ehud Shapiro's *Grassroots Systems*.
//!
//! Everything happens through an [`Engine`]. It has no clock, socket, file or randomness of its
//! own, so a real node and a simulation of thousands run the very same code.

pub mod block;
pub mod limits;
pub mod store;
pub mod view;
pub mod wire;

mod address;
mod amend;
mod bundle;
mod chat;
mod codec;
mod coins;
mod context;
mod devices;
mod drafts;
mod engine;
mod error;
mod files;
mod id;
mod identity;
mod invite;
mod known;
mod lace;
mod link;
mod message;
mod notes;
mod notifications;
mod phrase;
mod private;
mod rebuild;
mod seal;
mod search;
mod settings;
mod social;
mod sync;
#[cfg(test)]
mod testing;
mod text;
mod time;

pub use crate::address::{Address, Scope};
pub use crate::bundle::{BundleCursor, BundleError, BundlePart};
pub use crate::engine::{
    Action, Changes, Command, Dealing, Download, Engine, Env, Event, Exploration, Finding,
    GroupChange, Outcome, Output, Query, Regard,
};
pub use crate::error::Error;
pub use crate::files::{Enclosure, FileKey, FileRef, Thumbnail};
pub use crate::id::{
    AgentId, BlockId, ChainId, DeviceId, FileId, Index, InviteId, ParseIdError, Position, Space,
    SpaceId, Topic,
};
pub use crate::identity::Identity;
pub use crate::invite::{Code, CodeError, GroupCode, Token};
pub use crate::link::{Beacon, LinkId};
pub use crate::phrase::PhraseError;
pub use crate::rebuild::{Findings, rebuild};
pub use crate::search::{Hits, SheetName, Terms};
pub use crate::settings::Settings;
pub use crate::social::check_name;
pub use crate::social::profile::ProfileChange;
pub use crate::text::{Composition, check_text};
pub use crate::time::{Now, Timestamp, Uptime};
