//! Asking in 21 bytes whether someone is there. An unanswered handshake costs about 20 kB.
//!
//! A probe is a byte and a [password](gate) of the node that it is for. That node sends it back with another
//! first byte, and any other stays silent. An answer proves nothing, and only leads to a handshake.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use cordial_core::AgentId;
use quinn::ConnectionId;
use tokio::sync::oneshot;

use crate::gate;

/// No QUIC packet is this short, and it is too short for quinn to answer with a reset.
pub(crate) const BYTES: usize = 21;
const ASKS: u8 = 0;
const ANSWERS: u8 = 1;

#[derive(Debug)]
pub(crate) struct Probes {
    me: AgentId,
    waiting: Mutex<HashMap<ConnectionId, oneshot::Sender<()>>>,
}

impl Probes {
    pub(crate) fn new(me: AgentId) -> Self {
        Self { me, waiting: Mutex::default() }
    }

    /// A probe for `agent`, and what tells of its answer.
    pub(crate) fn begin(&self, agent: AgentId) -> (Vec<u8>, oneshot::Receiver<()>) {
        let (password, (sender, answered), mut waiting) =
            (gate::password(agent), oneshot::channel(), self.waiting());
        if waiting.len() == waiting.capacity() {
            waiting.retain(|_, sender| !sender.is_closed());
        }
        waiting.insert(password, sender);
        ([&[ASKS], &password[..]].concat(), answered)
    }

    /// Takes in a packet of [`BYTES`], and returns the answer if it asks for us.
    pub(crate) fn take(&self, packet: &[u8]) -> Option<Vec<u8>> {
        let (&kind, password) = packet.split_first()?;
        let password = ConnectionId::new(password);
        if kind == ANSWERS {
            // Whoever has given up needs no answer.
            let _ = self.waiting().remove(&password)?.send(());
        }
        (kind == ASKS && gate::admits(self.me, password))
            .then(|| [&[ANSWERS], &password[..]].concat())
    }

    fn waiting(&self) -> MutexGuard<'_, HashMap<ConnectionId, oneshot::Sender<()>>> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_one_who_is_asked_for_answers_and_nobody_answers_an_answer() {
        let [ann, bob, cat] = [1, 2, 3].map(|byte| Probes::new(AgentId::from_bytes([byte; 32])));
        let (probe, mut answered) = ann.begin(bob.me);
        assert_eq!((probe.len(), cat.take(&probe)), (BYTES, None));
        let answer = bob.take(&probe).unwrap();
        assert!(bob.take(&answer).is_none() && answered.try_recv().is_err());
        assert!(ann.take(&answer).is_none() && answered.try_recv().is_ok());
    }
}
