//! The `cordial` program, as real processes on loopback.
#![allow(clippy::unwrap_used)]

mod attachments;
mod backups;
mod bundles;
mod chats;
mod club;
mod coins;
mod command_line;
mod damage;
mod fixtures;
mod friends;
#[cfg(target_os = "linux")]
mod full_disk;
mod identity;
mod invites;
mod kills;
mod messages;
#[cfg(target_os = "linux")]
mod networks;
#[cfg(target_os = "linux")]
mod rogues;
mod support;
#[cfg(all(feature = "gui", target_os = "linux"))]
mod window;
