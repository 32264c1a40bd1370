//! Everything that can be asked of a node: a struct for each request, which names the type of its
//! reply through [`Ask`](super::Ask).
//!
//! A person or a group is identified by an id, a name or an id prefix. A message or an invite is
//! identified by an id or an id prefix, and a chat by its group or by the other person. In a
//! request that writes, a prefix must have at least 8 digits.

mod commands;
mod jobs;
mod questions;

pub use self::commands::*;
pub use self::jobs::*;
pub use self::questions::*;
