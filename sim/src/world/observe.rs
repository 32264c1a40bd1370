//! Observing a world from outside: traffic counts, recorded frames, and checks for the end of a
//! run.

use std::time::Duration;

use cordial_core::wire::Frame;
use cordial_core::{SpaceId, Timestamp};

use super::{Traffic, Who, World};
use crate::Conduct;

impl World {
    /// What a computer has sent since the world began.
    pub fn sent(&self, who: Who) -> Traffic {
        self.network.sent.get(&who.0).copied().unwrap_or_default()
    }

    /// Has `who` write a message of 140 bytes after a quiet minute, and returns the bytes that they send
    /// in the minute that follows.
    pub fn message_cost(&mut self, who: Who, chat: SpaceId) -> u64 {
        let minute = Duration::from_secs(60);
        self.pass(minute);
        let before = self.sent(who).bytes;
        self.say(who, chat, &"x".repeat(140));
        self.pass(minute);
        self.sent(who).bytes - before
    }

    /// Whether a computer is running, and holds some chain without its start.
    pub fn has_floor(&self, who: Who) -> bool {
        self.is_running(who) && !self.expect_ok(self.query(who).floors()).is_empty()
    }

    /// What a computer's clock shows.
    pub fn wall_time(&self, who: Who) -> Timestamp {
        self.computers[who.0].now(self.time).wall
    }

    /// Begins to record every frame.
    pub fn tap(&mut self) {
        self.network.tapped = Some(Vec::new());
    }

    /// Every frame that has been recorded.
    pub fn tapped(&self) -> impl Iterator<Item = &Frame> {
        self.tapped_with_ends().map(|(_, frame)| frame)
    }

    /// Every frame that has been recorded, with its sender and its recipient.
    pub fn tapped_with_ends(&self) -> impl Iterator<Item = (&[Who; 2], &Frame)> {
        self.network.tapped.iter().flatten().map(|(ends, frame)| (ends, frame))
    }

    /// The recorded frames that were sent to `who`.
    pub fn tapped_for(&self, who: Who) -> impl Iterator<Item = &Frame> {
        self.tapped_with_ends().filter(move |([_, to], _)| *to == who).map(|(_, frame)| frame)
    }

    /// Whether `from` has sent `to` any of the recorded frames.
    pub fn has_told(&self, from: Who, to: Who) -> bool {
        self.tapped_with_ends().any(|(ends, _)| *ends == [from, to])
    }

    /// Whether two computers have a connection.
    pub fn are_linked(&self, one: Who, other: Who) -> bool {
        self.links(one).iter().any(|(_, peer)| *peer == other)
    }

    /// How many connections a computer has.
    pub fn link_count(&self, who: Who) -> usize {
        self.computers[who.0].links.len()
    }

    /// Checks the store of one computer, chosen by the seed. Checking them all would be slow,
    /// because a check verifies every block in the store.
    pub fn check_some_store(&mut self) {
        self.check_store(Who(self.seed as usize % self.computers.len()));
    }

    /// Lets the world settle, and panics if an honest computer sends another a frame in that time.
    pub fn check_silence(&mut self) {
        let frames = |world: &Self| {
            let honest = |who: &Who| world.computers[who.0].conduct == Conduct::Honest;
            let everyone = world.everyone().into_iter();
            everyone.filter(honest).map(|who| world.sent(who).frames_to_honest).sum::<u64>()
        };
        let before = frames(self);
        self.network.tapped.get_or_insert_default();
        self.settle();
        let sent = frames(self) - before;
        if sent > 0 {
            let all: Vec<_> = self.tapped_with_ends().collect();
            let last = &all[all.len().saturating_sub(sent as usize)..];
            self.fail(format_args!(
                "silence: {sent} frames were sent with all in step, such as {last:?}"
            ));
        }
    }
}
