//! The secrets of all working keys, as the leaves of a tree of hashes.
//!
//! A computer holds the few nodes that cover the generations up to its own. From them it derives
//! every earlier key, even one that it hears of only afterwards, and no later one.

use serde::{Deserialize, Serialize};
use zeroize::{Zeroize, Zeroizing};

use crate::format::succession::Generation;

/// Generations are milliseconds, and this many bits of them last until the year 10889.
const HEIGHT: u8 = 48;

/// The part of the tree that one computer holds.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct KeyTree(Vec<Node>);

/// A node, which covers `1 << height` generations from `first` on.
#[derive(Clone, Serialize, Deserialize)]
struct Node {
    first: u64,
    height: u8,
    secret: [u8; 32],
}

impl Drop for Node {
    fn drop(&mut self) {
        self.secret.zeroize();
    }
}

impl Node {
    fn covers(&self, Generation(number): Generation) -> bool {
        let offset = number.checked_sub(self.first);
        offset.and_then(|offset| offset.checked_shr(self.height.into())) == Some(0)
    }

    /// The two nodes below this one, unless it is a leaf.
    fn children(&self) -> Option<[Self; 2]> {
        let height = self.height.checked_sub(1)?;
        let child = |purpose, first| Self {
            first,
            height,
            secret: blake3::derive_key(purpose, &self.secret),
        };
        Some([
            child("cordial v2 earlier keys", self.first),
            child("cordial v2 later keys", self.first + (1 << height)),
        ])
    }

    /// Walks down to the leaf of `generation`, and returns it after each node on its left.
    fn path_to(mut self, generation: Generation) -> Vec<Self> {
        let mut nodes = Vec::with_capacity(usize::from(HEIGHT) + 1);
        while let Some([earlier, later]) = self.children() {
            self = match earlier.covers(generation) {
                true => earlier,
                false => {
                    nodes.push(earlier);
                    later
                }
            };
        }
        nodes.push(self);
        nodes
    }
}

impl KeyTree {
    /// The nodes for every generation up to `last`.
    pub(super) fn up_to(seed: &[u8; 32], last: Generation) -> Self {
        let secret = blake3::derive_key("cordial v2 working keys", seed);
        Self(Node { first: 0, height: HEIGHT, secret }.path_to(last))
    }

    /// The secret of `generation`, unless that is later than these nodes reach.
    pub(super) fn secret(&self, generation: Generation) -> Option<Zeroizing<[u8; 32]>> {
        let node = self.0.iter().find(|node| node.covers(generation))?;
        Some(Zeroizing::new(node.clone().path_to(generation).last()?.secret))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_tree_gives_each_earlier_secret_and_no_later_one(one in 0..1u64 << HEIGHT, other in 0..1u64 << HEIGHT) {
            for [earlier, later] in [[one.min(other), one.max(other) + 1], [one, one + 1]] {
                let [earlier, later] = [earlier, later].map(Generation);
                let [old, new] = [earlier, later].map(|last| KeyTree::up_to(&[7; 32], last));
                prop_assert!(old.secret(earlier).is_some() && old.secret(earlier) == new.secret(earlier));
                prop_assert!(old.secret(later).is_none());
                // Nor does any node that it holds lie above the later leaf.
                for Node { height, secret, .. } in &old.0 {
                    let relabelled = Node { first: later.0 >> height << height, height: *height, secret: *secret };
                    prop_assert_ne!(KeyTree(vec![relabelled]).secret(later), new.secret(later));
                }
            }
        }
    }
}
