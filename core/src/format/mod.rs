//! The first layer: ids, times, limits, and the bytes of blocks, bodies, frames and codes. With
//! them are the plain data that every layer passes around: views, errors, events and actions.
//!
//! This layer knows none of the protocol's rules. Nothing here reads the store, so a value is
//! checked only against its own contents.

pub(crate) mod address;
pub(crate) mod beacon;
pub mod block;
pub(crate) mod body;
pub(crate) mod cbor;
pub(crate) mod changes;
pub(crate) mod codec;
pub(crate) mod compression;
pub(crate) mod error;
pub(crate) mod file;
#[cfg(test)]
mod golden;
pub(crate) mod id;
pub(crate) mod identity;
pub(crate) mod invite;
pub(crate) mod io;
mod key_tree;
pub mod limits;
pub(crate) mod phrase;
pub(crate) mod seal;
pub(crate) mod succession;
pub(crate) mod text;
pub(crate) mod time;
pub(crate) mod v1;
pub(crate) mod version;
pub mod view;
pub mod wire;
