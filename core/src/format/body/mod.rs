//! What the body of a block can say. The `state` layer decides whether it has any effect.

pub(crate) mod amendment;
pub(crate) mod coins;
pub(crate) mod cut;
pub(crate) mod extra;
pub(crate) mod message;
pub(crate) mod private;
pub(crate) mod public;
pub(crate) mod stub;
