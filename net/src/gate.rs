//! Ignoring any dialler who does not already know this node's agent id.
//!
//! TLS shows the server's key to any client, so without this check anyone who found a node's port
//! would learn whose node it is. In QUIC the dialler chooses the connection id of the first
//! packets. Here that id must be a nonce, followed by a hash of the nonce and the agent's id.

use cordial_core::AgentId;
use quinn::ConnectionId;

const NONCE_BYTES: usize = 12;
/// With the nonce, this makes 20 bytes, the longest connection id that QUIC allows.
const TAG_BYTES: usize = 8;

pub(crate) fn password(agent: AgentId) -> ConnectionId {
    with_nonce(agent, &rand::random())
}

pub(crate) fn admits(me: AgentId, id: ConnectionId) -> bool {
    id.first_chunk().is_some_and(|nonce| with_nonce(me, nonce) == id)
}

fn with_nonce(agent: AgentId, nonce: &[u8; NONCE_BYTES]) -> ConnectionId {
    let tag = blake3::derive_key("cordial v1 dial", &[&agent.as_bytes()[..], nonce].concat());
    ConnectionId::new(&[nonce, &tag[..TAG_BYTES]].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_new_each_time_and_opens_one_agent_only() {
        let [ann, bob] = [1, 2].map(|byte| AgentId::from_bytes([byte; 32]));
        let first = password(ann);
        assert!(admits(ann, first) && !admits(bob, first));
        assert_ne!(first[NONCE_BYTES..], password(ann)[NONCE_BYTES..]);
        assert!((0..first.len()).all(|end| !admits(ann, ConnectionId::new(&first[..end]))));
    }
}
