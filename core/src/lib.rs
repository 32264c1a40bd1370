//! Cordial's protocol, with no I/O: blocks, the blocklace, cordial dissemination and the social
//! rules of Ehud Shapiro's *Grassroots Systems*.
//!
//! Everything happens through an [`Engine`]. It has no clock, socket, file or randomness of its
//! own, so a real node and a simulation of thousands run the very same code.
//!
//! Its driver applies each batch, and carries out each action. Here Ann and Bob follow each other,
//! and the wire between them is a queue:
//!
//! ```
//! use std::collections::VecDeque;
//! use std::time::Duration;
//!
//! use cordial_core::block::Strict;
//! use cordial_core::rand::{SeedableRng, rngs::StdRng};
//! use cordial_core::store::{MemoryStore, Store};
//! use cordial_core::view::FeedQuery;
//! use cordial_core::{Action, Command, Engine, Env, Event, Identity, LinkId, Now, Timestamp, Uptime};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let rng = &mut StdRng::seed_from_u64(1);
//! let mut now = Now { wall: Timestamp::from_millis(1_800_000_000_000), uptime: Uptime::default() };
//! let (ann, bob) = (Identity::generate(rng), Identity::generate(rng));
//! let (link, address) = (LinkId(1), "127.0.0.1:4040".parse()?);
//!
//! let (mut nodes, mut events) = (Vec::new(), VecDeque::new());
//! for (me, friend, post) in [(&ann, bob.id(), "The plums are ripe"), (&bob, ann.id(), "Hello")] {
//!     let mut store = MemoryStore::default();
//!     let (mut engine, output) = Engine::start(me.clone(), Env { store: &store, now, rng })?;
//!     store.apply(output.batch)?;
//!     for command in [Command::Follow(friend), Command::Post(vec![post.into()])] {
//!         let (_, output) = engine.execute(Env { store: &store, now, rng }, command)?;
//!         store.apply(output.batch)?;
//!     }
//!     events.push_back((nodes.len(), Event::Connected { link, agent: friend, address }));
//!     nodes.push((engine, store));
//! }
//!
//! for _ in 0..30 {
//!     while let Some((at, event)) = events.pop_front() {
//!         let (engine, store) = &mut nodes[at];
//!         let output = engine.handle(Env { store, now, rng }, event)?;
//!         store.apply(output.batch)?;
//!         for action in output.actions {
//!             if let Action::Send { channel, frame, .. } = action {
//!                 let frame = frame.verify(&Strict)?;
//!                 events.push_back((1 - at, Event::Received { link, channel, frame }));
//!             }
//!         }
//!     }
//!     // A real driver would sleep until `Engine::deadline`.
//!     let tick = Duration::from_millis(100);
//!     now = Now { wall: now.wall + tick, uptime: now.uptime + tick };
//!     events.extend([(0, Event::Deadline), (1, Event::Deadline)]);
//! }
//!
//! let (engine, store) = &nodes[1];
//! let hers = FeedQuery::newest(1).by(ann.id());
//! assert_eq!(engine.query(store, now).feed(hers)?.messages[0].text, "The plums are ripe");
//! # Ok(())
//! # }
//! ```
#![cfg_attr(not(test), warn(unused_crate_dependencies))]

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

/// The version whose generators the engine takes.
#[doc(no_inline)]
pub use rand;

pub use crate::address::{Address, Scope};
pub use crate::bundle::{BundleCursor, BundleError, BundlePart};
pub use crate::engine::{
    Action, Changes, Command, Dealing, Download, Engine, Env, Event, Exploration, Finding,
    GroupChange, Outcome, Output, Query, Regard,
};
pub use crate::error::Error;
pub use crate::files::{Enclosure, FileKey, FileRef, Thumbnail};
pub use crate::id::{
    AgentId, BlockId, ChainId, DealKey, DeviceId, FileId, Index, InviteId, ParseIdError, Position,
    Space, SpaceId, Topic,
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
