//! A deterministic simulator for the engine that ships.
//!
//! A [`World`] runs real engines on a made-up clock, network and disk, all driven by one seed.
//! Every step of every engine is mapped onto the paper's abstract protocol, the [`Oracle`], and
//! the world panics at the first that the protocol does not allow.

mod all_to_all;
mod audit;
mod conduct;
mod crowd;
mod eavesdropper;
mod graph;
mod group_life;
mod market;
mod measure;
mod oracle;
mod scenario;
mod world;

pub use crate::conduct::Conduct;
pub use crate::crowd::{Crowd, Spread};
pub use crate::eavesdropper::overhear;
pub use crate::graph::{Graph, GraphError};
pub use crate::measure::{Copies, Cost, Scale, copies, scale};
pub use crate::oracle::{Oracle, Payload, SimpleBlock, Violation};
pub use crate::scenario::{Links, Plot, Run, Summary};
pub use crate::world::{Router, Site, Traffic, Weather, Who, World};
