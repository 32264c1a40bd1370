//! Fuzzes links. The input is a sequence of frames from a friend, and every signature is accepted.

use cordial_core::AgentId;
use cordial_core::block::Verifier;
use cordial_core::wire::Frame;

use crate::harness::{FIXTURE, Harness};

struct AcceptAll;

impl Verifier for AcceptAll {
    fn signed(&self, _: AgentId, _: &[u8], _: &[u8; 64]) -> bool {
        true
    }
}

/// Each frame of a real exchange, by itself and with those that follow it.
pub fn seeds() -> Vec<Vec<u8>> {
    let runs = FIXTURE.frames.chunks(1).chain(FIXTURE.frames.windows(4));
    runs.map(|frames| frames.iter().flat_map(Frame::encode).collect()).collect()
}

/// Tries one input.
pub fn run(data: &[u8]) {
    if let Ok(frame) = Frame::decode(data) {
        assert_eq!(Frame::decode(&frame.encode()).ok(), Some(frame));
        blocks_taken(data);
    }
}

pub(crate) fn blocks_taken(data: &[u8]) -> u64 {
    let (mut harness, mut input) = (Harness::new(), minicbor::Decoder::new(data));
    while let Ok(frame) = input.decode::<Frame>() {
        frame.verify(&AcceptAll).into_iter().for_each(|frame| harness.receive(frame));
    }
    harness.finish()
}
