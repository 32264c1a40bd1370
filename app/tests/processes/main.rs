//! The `cordial` program, as real processes on loopback.
#![allow(clippy::unwrap_used)]

mod attachments;
mod bundles;
mod chats;
mod club;
mod command_line;
mod friends;
mod invites;
mod messages;
#[cfg(target_os = "linux")]
mod networks;
mod support;
#[cfg(all(feature = "gui", target_os = "linux"))]
mod window;
