//! A deterministic simulator that runs the same engine as a real node.
//!
//! A [`World`] runs real engines on a simulated clock, network and disk, all driven by one seed.
//! Every step of every engine is mapped onto the paper's abstract protocol, the [`Oracle`], and the
//! world panics at the first step that the protocol does not allow.

mod all_to_all;
mod audience;
mod audit;
mod conduct;
mod correspondence;
mod crowd;
mod eavesdropper;
mod graph;
mod group_life;
mod haystack;
mod key_file;
mod market;
mod measure;
mod oracle;
mod runs;
mod scenario;
mod theft;
mod world;

pub use crate::all_to_all::Cost;
pub use crate::audience::{Audience, Reach};
pub use crate::conduct::Conduct;
pub use crate::crowd::{Crowd, Spread};
pub use crate::eavesdropper::overhear;
pub use crate::graph::{Graph, GraphError};
pub use crate::haystack::{contains, occurrences};
pub use crate::key_file::forge_lock_out;
pub use crate::measure::{Copies, Scale, copies, scale};
pub use crate::oracle::{Oracle, Payload, SimpleBlock, Violation};
pub use crate::runs::{Links, Summary};
pub use crate::scenario::{Run, Workload};
pub use crate::world::{Conditions, Router, Site, Traffic, Who, World};
