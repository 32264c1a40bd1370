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
mod bundle;
mod chat;
mod codec;
mod context;
mod drafts;
mod engine;
mod error;
mod id;
mod identity;
mod invite;
mod known;
mod lace;
mod link;
mod private;
mod seal;
mod settings;
mod social;
mod sync;
#[cfg(test)]
mod testing;
mod time;

pub use crate::address::{Address, Scope};
pub use crate::bundle::{BundleCursor, BundleError, BundlePart};
pub use crate::engine::{
    Action, Changes, Command, Engine, Env, Event, Exploration, Finding, GroupChange, Outcome,
    Output, Query,
};
pub use crate::error::Error;
pub use crate::id::{
    AgentId, BlockId, ChainId, DeviceId, Index, InviteId, ParseIdError, Position, Space, SpaceId,
    Topic,
};
pub use crate::identity::Identity;
pub use crate::invite::{Code, CodeError, GroupCode, Token};
pub use crate::link::{Beacon, LinkId};
pub use crate::settings::Settings;
pub use crate::social::{check_name, check_text};
pub use crate::time::{Now, Timestamp, Uptime};
