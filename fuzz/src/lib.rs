//! What each fuzz target does with its input, and the inputs that it starts from.
//!
//! Random input would never get past a checksum, a seal or a signature. So each target tries its
//! input both as it is and wrapped as a friend would wrap it, and then has an engine act on it.

pub mod backup;
pub mod block;
pub mod bundle;
pub mod frame;
pub mod invite;
pub mod phrase;

mod harness;

/// A target's name, its seeds, and what it does with one input.
pub type Target = (&'static str, fn() -> Vec<Vec<u8>>, fn(&[u8]));

/// Every target.
pub const TARGETS: [Target; 6] = [
    ("backup", backup::seeds, backup::run),
    ("block", block::seeds, block::run),
    ("bundle", bundle::seeds, bundle::run),
    ("frame", frame::seeds, frame::run),
    ("invite", invite::seeds, invite::run),
    ("phrase", phrase::seeds, phrase::run),
];

#[cfg(test)]
mod tests {
    use super::*;

    /// If a target's wrapping stopped matching the real format, every input would be rejected at
    /// once and the target would fuzz nothing.
    #[test]
    fn the_seeds_get_past_every_wrapping() {
        assert!(backup::seeds().iter().any(|seed| backup::restores(seed)));
        assert!(block::seeds().iter().any(|seed| block::blocks_taken(seed) > 0));
        assert!(bundle::seeds().iter().any(|seed| bundle::blocks_taken(seed) > 0));
        assert!(frame::seeds().iter().any(|seed| frame::blocks_taken(seed) > 0));
        assert!(invite::seeds().iter().any(|seed| invite::is_accepted(seed)));
    }
}
