//! The one way to use a node, for the window, the command line and bots alike.
//!
//! A [`Client`] sends a [`Request`] and gets a [`Reply`], whether the node is in this process or
//! behind the profile's socket. It can also wait for the [`Revision`] to change, and then ask again.

mod bundle;
mod client;
mod error;
mod files;
mod original;
mod reply;
mod request;
mod settings;

pub use self::client::{Client, Updates, Watch};
pub use self::error::Error;
pub use self::files::{Gauge, Secrecy};
pub use self::original::Original;
pub use self::reply::{
    Accepted, FileInfo, Id, Invitation, Reply, Report, Revision, Status, Traffic,
};
pub use self::request::{Request, Sought, Wish};
pub use self::settings::{Alerts, Closing, Preferences, Settings, Theme};
pub use crate::export::Exported;
