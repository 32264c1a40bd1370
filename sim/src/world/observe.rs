//! Watching the network from outside.

use cordial_core::wire::Frame;

use super::{Traffic, Who, World};
use crate::Conduct;

impl World {
    /// What a computer has sent since the world began.
    pub fn sent(&self, who: Who) -> Traffic {
        self.network.sent.get(&who.0).copied().unwrap_or_default()
    }

    /// Begins to record every frame.
    pub fn tap(&mut self) {
        self.network.tapped = Some(Vec::new());
    }

    /// Every frame that has been recorded.
    pub fn tapped(&self) -> impl Iterator<Item = &Frame> {
        self.network.tapped.iter().flatten().map(|(_, frame)| frame)
    }

    /// Those of them that were sent to `who`.
    pub fn tapped_for(&self, who: Who) -> impl Iterator<Item = &Frame> {
        let all = self.network.tapped.iter().flatten();
        all.filter(move |(to, _)| *to == who).map(|(_, frame)| frame)
    }

    /// How many connections a computer has.
    pub fn link_count(&self, who: Who) -> usize {
        self.computers[who.0].links.len()
    }

    /// Checks the store of one computer, which the seed chooses. Each check verifies all its blocks.
    pub fn check_some_store(&mut self) {
        self.check_store(Who(self.seed as usize % self.computers.len()));
    }

    /// Panics if honest computers say anything to each other for as long as settling takes.
    pub fn check_silence(&mut self) {
        let frames = |world: &Self| {
            let honest = |who: &Who| world.computers[who.0].conduct == Conduct::Honest;
            let everyone = world.everyone().into_iter();
            everyone.filter(honest).map(|who| world.sent(who).frames_to_honest).sum::<u64>()
        };
        let before = frames(self);
        self.settle();
        let sent = frames(self) - before;
        if sent > 0 {
            self.fail(format_args!("silence: {sent} frames were sent with all in step"));
        }
    }
}
