//! The paper's All-to-All protocol, as a baseline: every agent obtains every block.
//!
//! This models the protocol's best case. Each block goes once, straight from its author to each
//! other agent, with no loss, no acknowledgement and no index.

/// The storage and traffic that a protocol costs one agent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    /// Blocks held.
    pub blocks: u64,
    /// Bytes of keys and values in the store.
    pub bytes_stored: u64,
    /// Bytes of frames sent.
    pub bytes_sent: u64,
}

/// One agent's local state: how many of each author's blocks it holds.
struct Agent {
    holds: Vec<usize>,
    cost: Cost,
}

/// Runs the protocol to completion, and returns the cost to each agent. `blocks` lists the sizes of
/// each author's blocks.
pub(crate) fn run(blocks: &[Vec<u64>]) -> Vec<Cost> {
    let mut agents: Vec<_> = blocks
        .iter()
        .map(|_| Agent { holds: vec![0; blocks.len()], cost: Cost::default() })
        .collect();
    for (author, sizes) in blocks.iter().enumerate() {
        for receiver in 0..agents.len() {
            // Each block in turn takes the paper's Create transition at its author, and the Receive
            // transition at everyone else.
            while let Some(&size) = sizes.get(agents[receiver].holds[author]) {
                agents[receiver].holds[author] += 1;
                agents[receiver].cost.blocks += 1;
                agents[receiver].cost.bytes_stored += size;
                agents[author].cost.bytes_sent += if receiver == author { 0 } else { size };
            }
        }
    }
    agents.into_iter().map(|agent| agent.cost).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn everyone_stores_everything_and_authors_send_it() {
        let costs = run(&[vec![10, 20], vec![5], vec![]]);
        let cost = |bytes_sent| Cost { blocks: 3, bytes_stored: 35, bytes_sent };
        assert_eq!(costs, [cost(60), cost(10), cost(0)]);
    }
}
