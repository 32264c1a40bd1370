//! Link messages, one after another from a friend, with every signature taken for good.

use cordial_core::AgentId;
use cordial_core::block::Verifier;
use cordial_core::wire::Frame;

use crate::stage::{PAST, Stage};

struct Credulous;

impl Verifier for Credulous {
    fn signed(&self, _: AgentId, _: &[u8], _: &[u8; 64]) -> bool {
        true
    }
}

/// Each frame of a real exchange, by itself and with those that follow it.
pub fn seeds() -> Vec<Vec<u8>> {
    let runs = PAST.frames.chunks(1).chain(PAST.frames.windows(4));
    runs.map(|frames| frames.iter().flat_map(Frame::encode).collect()).collect()
}

/// Tries one input.
pub fn run(data: &[u8]) {
    if let Ok(frame) = Frame::decode(data) {
        assert_eq!(Frame::decode(&frame.encode()).ok(), Some(frame));
        blocks_taken(data);
    }
}

pub(crate) fn blocks_taken(mut data: &[u8]) -> u64 {
    let mut stage = Stage::new();
    while let Ok((frame, rest)) = postcard::take_from_bytes::<Frame>(data) {
        frame.verify(&Credulous).into_iter().for_each(|frame| stage.receive(frame));
        data = rest;
    }
    stage.finish()
}
